import pytest

from ledger.models import Entry
from monitoring.audit import replay, selfcheck


@pytest.fixture(autouse=True)
def audited(request):
    """Whatever a test here decides must replay the same, and pass the self-check."""
    if "party" in request.fixturenames:
        request.getfixturevalue("party")
    yield
    if "party" in request.fixturenames and Entry.objects.filter(kind="decision").exists():
        tally = replay.replay_all()
        assert tally.findings == []
        assert (verdict := selfcheck.run()).valid, verdict.message
