import hypothesis
import pytest
from django.core.cache import cache
from django.db import connection

from core.immutability import drop_triggers
from tests.support import loopback
from tests.support.source import Source

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest first, so that no process is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "end_to_end")


@pytest.fixture(scope="session", autouse=True)
def loopback_only():
    with loopback.confined():
        yield


@pytest.fixture
def party(db):
    from tests.support.parties import Party

    cache.clear()
    return Party.create


@pytest.fixture
def owner(party):
    return party("owner", role="admin")


@pytest.fixture
def consumer(party):
    return party("consumer")


@pytest.fixture
def outsider(party):
    return party("outsider")


@pytest.fixture
def auditor(party):
    return party("auditor", role="auditor")


@pytest.fixture
def operator(party):
    return party("operator", role="operator")


@pytest.fixture
def stranger(db):
    from tests.support.parties import Party

    return Party()


@pytest.fixture
def real_commits(transactional_db):
    yield
    # Django empties the tables after such a test, and then puts the triggers back.
    drop_triggers()
    # The index is no model's table, so Django would leave its rows for the next test.
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM datasets_index")


@pytest.fixture
def source():
    with Source() as running:
        yield running
