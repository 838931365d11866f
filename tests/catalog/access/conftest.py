import pytest

from tests.support import odrl
from tests.support.odrl import may, policy


@pytest.fixture
def third(party):
    return party("third")


@pytest.fixture
def published(owner):
    return owner.publish(odrl.APPROVAL, usage=policy(may("use")))
