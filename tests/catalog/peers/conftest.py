import pytest

from tests.support.dsp import Counterpart


@pytest.fixture
def far():
    with Counterpart() as running:
        yield running
    assert running.faults == []


@pytest.fixture
def instance(far, operator):
    return far.join_as_instance(operator)


@pytest.fixture
def connector(far, operator):
    return far.join_as_connector(operator, credential="Bearer ours")


@pytest.fixture(params=["instance", "connector"])
def peer(request):
    return request.getfixturevalue(request.param)
