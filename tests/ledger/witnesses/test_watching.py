import json

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from core.accounts.models import Account
from core.errors import Conflict
from core.outbound import FetchError
from ledger import keys
from ledger.models import Entry
from ledger.tlog.checkpoints import succession
from ledger.witnesses import calls, logs, watching
from ledger.witnesses.models import Log
from ledger.witnesses.watching import Inconsistent, audit, observe
from tests.support.logs import Tree, entries_of, verdict_on
from tests.support.source import dripping
from tests.support.witnesses import signer_of

CHECKPOINT, PROOF = "/ledger/checkpoint", "/api/v1/ledger/consistency/"


def test_an_honest_log_is_followed_and_an_old_receipt_does_not_move_the_head(log, other):
    for size in (0, 1, 4, 4, 11):
        other.become(size)
        assert audit(log, other.url).size == Log.objects.get().size == size
    for size, held in [(3, 11), (11, 11), (14, 14)]:
        other.become(20)
        assert observe(log, other.url, Tree(entries_of(size)).checkpoint(other.signer)).size == size
        assert Log.objects.get().size == held
    assert not Entry.objects.exists()


@pytest.mark.parametrize(
    ("size", "mark", "fault", "words"),
    [
        (5, "x", "fork", "two different histories of size 5"),
        (9, "x", "rewritten", "its 9 entries do not begin with the 5"),
        (3, "", "cut", "cut from 5 entries to 3"),
    ],
)
def test_a_fault_is_flagged_once_and_mailed(
    log, other, auditor, mailoutbox, size, mark, fault, words
):
    Account.objects.update(email="auditor@example.org")
    audit(log, other.url)
    held = other.note
    other.become(size, mark)
    for check in (audit, audit, lambda *where: observe(*where, held)):
        with pytest.raises(Inconsistent, match=words):
            check(log, other.url)
    found = log.evidence.get()
    assert (found.fault, found.held, found.shown, log.note) == (fault, held, other.note, held)
    assert found.entry == Entry.objects.get(kind="log.flagged")
    assert [words in each.body for each in mailoutbox] == [True]
    page = auditor.browser.get(f"/ledger/entries/{found.entry_id}/").text
    assert "The ledger other.example/ledger contradicted" in page


@pytest.mark.parametrize("size", [2, 4, 5, 7])
def test_a_receipt_from_another_history_is_caught(log, other, size):
    audit(log, other.url)
    if size > 5:
        other.become(size, "x")
    with pytest.raises(Inconsistent):
        observe(log, other.url, Tree(entries_of(size, "x")).checkpoint(other.signer))
    verdict = verdict_on(json.dumps(log.evidence.get().as_json()), [other.key])
    assert (verdict.fault, verdict.message[:11]) == ("rewritten", "This proves")


def test_rubbish_silence_and_wrong_signatures_flag_nothing(log, other, monkeypatch):
    audit(log, other.url)
    other.become(9, "x")
    unasked = {"first": 4, "second": 9, "proof": [], "first_root": "A" * 43 + "="}
    for path, answer, cause in [
        (CHECKPOINT, (503, ""), "answered 503"),
        (CHECKPOINT, (200, b"<html>\xff"), "cannot be accepted"),
        (CHECKPOINT, (200, "x" * 70_000), "larger than"),
        (CHECKPOINT, (200, other.note.replace("\n9\n", "\n5\n")), "is wrong"),
        (CHECKPOINT, (200, other.tree.checkpoint(signer_of("other", "x"))), "No trusted key"),
        (PROOF, (429, ""), "answered 429"),
        *((PROOF, (200, body), "not the consistency") for body in ["", "[]", "[" * 9999]),
        (PROOF, (200, json.dumps(unasked)), "not the consistency"),
        (PROOF, (200, json.dumps(unasked | {"first": 5, "proof": [1]})), "not the consistency"),
    ]:
        other.answers = {path: answer}
        with pytest.raises(FetchError, match=cause):
            audit(log, other.url)
    monkeypatch.setattr(calls, "SECONDS", 0.1)
    with dripping() as url, pytest.raises(FetchError, match="in time"):
        audit(log, url)
    assert Log.objects.values_list("size", "flagged_at").get() == (5, None)


@pytest.mark.parametrize("mark", ["", "x"])
def test_a_push_during_an_audit_is_no_cut_and_is_compared_too(log, other, push, monkeypatch, mark):
    audit(log, other.url)
    fetched = Tree(entries_of(7, mark, after=entries_of(5)))
    other.tree, real = fetched, watching.call

    def overtaken(url, path):
        answer = real(url, path)
        if path.startswith(PROOF) and other.tree is fetched:
            other.become(9)
            assert push(other.submission(5)).status_code == 200
        return answer

    monkeypatch.setattr(watching, "call", overtaken)
    if mark:
        with pytest.raises(Inconsistent, match="9 entries do not begin with the 7"):
            audit(log, other.url)
    else:
        assert audit(log, other.url).size == 7
    assert Log.objects.get().size == 9


def test_only_the_newest_key_extends_accuses_or_names_a_successor(log, other, push):
    audit(log, other.url)
    first, second, thief = other.signer, signer_of("other", "2"), signer_of("other", "thief")
    other.signer = second
    other.become(9)
    with pytest.raises(FetchError, match="No trusted key"):
        audit(log, other.url)
    notes = [succession(first, second.key), succession(first, thief.key)]
    for _ in range(2):
        logs.learn(log, [*notes, succession(second, first.key)])
    assert Log.objects.get().verifier_keys == [first.key, second.key]
    with pytest.raises(FetchError, match="damaged"):
        logs.learn(log, ["rubbish"])
    assert observe(log, other.url, Tree(entries_of(7)).checkpoint(first)).size == 7
    for forged in (entries_of(12), entries_of(9, "x"), entries_of(3, "x")):
        with pytest.raises(FetchError, match="retired key"):
            observe(log, other.url, Tree(forged).checkpoint(first))
    assert push(f"old 9\n\n{other.tree.checkpoint(first)}").status_code == 403
    other.become(9, "x")
    with pytest.raises(Inconsistent):
        audit(log, other.url)
    assert "forked" in verdict_on(json.dumps(log.evidence.get().as_json()), [first.key]).message
    again = logs.follow(thief.key.for_cosigning)
    assert (again.verifier_keys, again.size, bool(again.flagged_at)) == ([thief.key], 9, True)


def test_an_operator_forgives_and_the_evidence_stays(log, other, operator, auditor):
    with pytest.raises(Conflict):
        logs.forgive(log, actor=operator.account)
    audit(log, other.url)
    other.become(2)
    with pytest.raises(Inconsistent):
        audit(log, other.url)
    assert logs.witness_keys() == []
    with pytest.raises(PermissionDenied):
        logs.forgive(log, actor=auditor.account)
    logs.forgive(log, actor=operator.account)
    assert (audit(log, other.url).size, log.evidence.count()) == (2, 1)
    assert (Entry.objects.first().kind, logs.witness_keys()) == ("log.forgiven", [other.key])


def test_we_cannot_follow_ourselves(db):
    with pytest.raises(ValidationError, match="own ledger"):
        logs.follow(keys.current().verifier)
