"""Every test in tests/catalog also replays its decisions. These are about what can differ."""

import pytest

from catalog.access.models import Agreement
from catalog.datasets.models import Dataset
from core.db import serialised
from ledger import erasures
from ledger.models import Entry, SealedField
from monitoring.audit import inspections
from policies.odrl import engine
from tests.support import odrl
from tests.support.tampering import rewrite, tamper

IN_FRANCE = odrl.policy(odrl.may("read", odrl.when("spatial", "eq", '"FR"')))
EXCLUSIVE = odrl.policy(odrl.may("read", odrl.duty("ensureExclusivity")))


def replayed(party, index):
    return party.post(f"ledger/entries/{index}/replay/", 200)


def all_replayed(auditor):
    asked = auditor.post("ledger/inspections/", 202, kind="replay")
    for job in list(inspections.due()):
        inspections.run(*job)
    return auditor.get(f"ledger/inspections/{asked['id']}/")


@pytest.fixture
def decisions(owner, consumer, outsider, operator, time_machine):
    """One of each ground that a decision can have, with the outcome that it had."""
    time_machine.move_to("2030-01-01", tick=False)
    found = {}

    def note(ground, outcome):
        entry = Entry.objects.filter(kind="decision").first()
        assert (ground, entry.outcome) == (ground, outcome)
        found[ground] = entry.index

    counted, research = owner.publish(odrl.at_most(1)), owner.publish(odrl.RESEARCH)
    agreement = consumer.agree(counted)
    note("request", "permit")
    consumer.request(counted)
    note("already held", "permit")
    consumer.download(agreement)
    note("first use", "permit")
    consumer.download(agreement)
    note("used up", "deny")
    outsider.decide(counted, "read")
    note("no agreement", "deny")
    owner.decide(counted, "read")
    note("own data", "permit")
    agreement = consumer.agree(research, purpose="research")
    consumer.decide(research, "read", context={"purpose": "marketing"})
    note("other purpose", "deny")
    needs = odrl.policy(odrl.may("distribute"))
    outsider.post(
        "access-requests/", offer=research.offer, context={"purpose": "research"}, policy=needs
    )
    note("asks too much", "deny")
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Misuse")
    consumer.download(agreement)
    note("revoked", "deny")
    waiting = consumer.request(research, purpose="research")
    note("after a revocation", "pending")
    owner.answer(waiting, "approve")
    note("approval", "permit")
    exclusive = owner.publish(EXCLUSIVE)
    agreement = consumer.agree(exclusive)
    note("exclusive", "permit")
    outsider.request(exclusive)
    note("taken", "deny")
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Over")
    outsider.agree(exclusive)
    note("free again", "permit")
    regional = owner.publish(IN_FRANCE)
    consumer.request(regional)
    note("unverified", "deny")
    operator.post(f"organisations/{consumer.id}/verify/", 200, country="FR")
    consumer.agree(regional)
    note("verified", "permit")
    consumer.decide(owner.publish(odrl.OPEN), "read")
    note("open", "permit")
    return found


def test_decisions_come_out_the_same_after_the_world_has_moved_on(
    decisions, consumer, operator, auditor, time_machine
):
    operator.post(f"organisations/{consumer.id}/verify/", 200, country="US")
    Dataset.objects.update(measurements={"rowCount": "1"})
    time_machine.shift(10**8)
    size, total = Entry.objects.count(), Entry.objects.filter(kind="decision").count()
    assert {replayed(auditor, index)["result"] for index in decisions.values()} == {"same"}
    done = all_replayed(auditor)
    assert (done["status"], done["processed"], done["result"]["same"]) == ("passed", total, total)
    assert Entry.objects.count() == size


def test_an_outcome_that_the_inputs_do_not_give_is_found_on_every_ground(decisions, auditor):
    for index in decisions.values():
        logged = Entry.objects.get(index=index).outcome
        rewrite(index, outcome="deny" if logged == "permit" else "permit")
        answer = replayed(auditor, index)
        assert (answer["result"], answer["replayed"]) == ("different", logged)
    done = all_replayed(auditor)
    assert done["status"] == "failed"
    assert [each["index"] for each in done["result"]["findings"]] == sorted(decisions.values())


def test_an_engine_that_decides_otherwise_is_shown(owner, consumer, monkeypatch):
    index = consumer.request(owner.publish())["entry"]
    decide = engine.Engine.decide
    monkeypatch.setattr(
        engine.Engine, "decide", lambda _, *asked: decide(engine.Engine([]), *asked)
    )
    answer = replayed(consumer, index)
    assert answer["message"] == f"Entry {index} was logged as permit, and comes out as deny."
    assert answer["engine_then"] == engine.ENGINE_VERSION


def test_erased_inputs_are_told_from_tampered_ones(owner, consumer, auditor):
    published = owner.publish()
    agreement = consumer.agree(published, purpose="a thesis")
    erased, changed, removed, terms = (
        consumer.decide(published, "read")["entry"] for _ in range(4)
    )
    purposes = SealedField.objects.filter(name="purpose")
    with serialised():
        erasures.erase(
            purposes.filter(entry=erased),
            actor=None,
            party=consumer.account.organisation_id,
            data={},
        )
    purposes.filter(entry=changed).update(value=["research"])
    purposes.filter(entry=removed).delete()
    results = [replayed(auditor, index)["result"] for index in (erased, changed, removed, terms)]
    assert results == ["erased", "tampered", "tampered", "same"]
    assert "Erased" in auditor.browser.get(f"/ledger/entries/{erased}/").text
    assert auditor.get(f"ledger/entries/{removed}/")["erased"] == {"purpose": None}
    tamper()
    Agreement.objects.filter(id=agreement).update(confirmed_duties=["any"])
    assert "no longer those whose hash" in replayed(auditor, terms)["message"]


def test_a_damaged_entry_is_tampered_with_and_the_rest_are_replayed(owner, consumer, auditor):
    published = owner.publish()
    emptied, edited, _ = (consumer.decide(published, "read")["entry"] for _ in range(3))
    rewrite(emptied, data={})
    data = bytes(Entry.objects.get(index=edited).bytes).replace(b'"time":"2', b'"time":"1')
    Entry.objects.filter(index=edited).update(bytes=data)
    result = all_replayed(auditor)["result"]
    assert (result["tampered"], result["same"]) == (2, 1)


def test_who_may_replay_what(owner, consumer, outsider):
    index = consumer.request(owner.publish())["entry"]
    assert "comes out the same: permit" in owner.browser.post(f"/ledger/entries/{index}/").text
    outsider.post(f"ledger/entries/{index}/replay/", 404)
    assert "not a decision" in owner.post(f"ledger/entries/{index + 1}/replay/", 409)["detail"]
    consumer.post("ledger/inspections/", 403, kind="replay")
    consumer.get("ledger/inspections/", 403)
