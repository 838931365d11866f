import pytest

from ledger.witnesses import logs
from tests.support.witnesses import OtherLog


@pytest.fixture
def other():
    with OtherLog() as running:
        yield running


@pytest.fixture
def log(db, other):
    return logs.follow(other.key)


@pytest.fixture
def push(client, log):
    client.handler.enforce_csrf_checks = True
    return lambda body: client.post("/ledger/witness/add-checkpoint", body, "text/plain")
