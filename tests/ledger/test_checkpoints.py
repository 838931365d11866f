from base64 import b64decode

import pytest
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from ledger import checkpoints, keys, tlog, tree
from ledger.models import Checkpoint, Entry, Node, SigningKey
from ledger.services import append
from ledger.verification import verify
from tests.support.logs import Tree, key_of, verdict_on
from tests.support.tampering import delete, tamper


def grow(count):
    for _ in range(count):
        append("check", actor=None, parties=[])


def receipt_of(party, index, query=""):
    response = party.send(
        "GET", f"ledger/entries/{index}/receipt/{query}", headers={"Accept": "text/plain"}
    )
    assert response.status_code == 200, response.content
    return response.text


def test_the_stored_tree_is_the_tree_of_the_entries_however_it_grew(db, monkeypatch):
    monkeypatch.setattr(checkpoints, "_BATCH", 4)
    for step in (0, 1, 1, 2, 11, 1, 5):
        grow(step)
        assert checkpoints.covering().size == tree.size() == Entry.objects.count()
    model = Tree([bytes(each.bytes) for each in Entry.objects.order_by("index")])
    assert all(bytes(each.root) == model.root(each.size) for each in Checkpoint.objects.all())
    assert Node.objects.count() == len(model.nodes)
    with CaptureQueriesContext(connection) as queries:
        assert tree.inclusion_proof(6, 21) == model.inclusion(6, 21)
        assert tree.consistency_proof(6, 21) == model.consistency(6, 21)
    assert len(queries) == 2


def test_anyone_gets_the_key_and_a_checkpoint_of_all_there_is(stranger):
    key = key_of(stranger)
    for size in (0, 3):
        grow(size)
        response = stranger.browser.get("/ledger/checkpoint")
        assert response["Content-Type"] == "text/plain; charset=utf-8"
        assert tlog.Checkpoint.open(response.text, [key]).size == size
    stranger.browser.get("/ledger/checkpoint")
    assert Checkpoint.objects.count() == 2


def test_anyone_gets_a_consistency_proof_between_any_two_sizes(stranger):
    grow(9)
    for second in range(1, 10):
        for first in range(1, second + 1):
            answer = stranger.get(f"ledger/consistency/?first={first}&second={second}")
            old, new = b64decode(answer["first_root"]), b64decode(answer["second_root"])
            proof = [b64decode(each) for each in answer["proof"]]
            assert tlog.verify_consistency(first, old, second, new, proof)
    assert stranger.get("ledger/consistency/?first=0&second=9")["proof"] == []
    for query, cause in {
        "first=1&second=10": "only 9 entries",
        "first=3&second=2": "cannot be larger",
        "first=x&second=2": "first",
        f"first=1&second={10**30}": "second",
    }.items():
        assert cause in stranger.get(f"ledger/consistency/?{query}", 400)["detail"]


def test_a_receipt_is_for_the_parties_and_signs_a_checkpoint_if_it_needs_one(
    owner, consumer, outsider
):
    index = consumer.request(owner.publish())["entry"]
    assert not Checkpoint.objects.exists()
    text = receipt_of(consumer, index)
    receipt = tlog.Receipt.parse(text)
    assert receipt.extra == b64decode(consumer.get(f"ledger/entries/{index}/")["bytes"])
    size = receipt.verify([key_of(consumer)]).size
    assert owner.browser.get(f"/ledger/entries/{index}/receipt/").text == text
    outsider.get(f"ledger/entries/{index}/receipt/", 404)
    grow(2)
    checkpoints.covering()
    assert receipt_of(consumer, index) != text == receipt_of(consumer, index, f"?size={size}")
    consumer.get(f"ledger/entries/{index}/receipt/?size={size + 1}", 400)


def test_rotating_the_key_spoils_no_receipt_and_an_export_follows_it(operator, auditor):
    old, before = key_of(auditor), receipt_of(auditor, 0)
    auditor.post("ledger/rotate-key/", 403)
    new = tlog.VerifierKey.parse(operator.post("ledger/rotate-key/", 200)["key"])
    assert old != new == key_of(auditor)
    assert auditor.browser.get("/ledger/keys").text == f"{old}\n{new}\n"
    assert verdict_on(before, [old]).valid
    assert auditor.post("ledger/verify-receipt/", 200, receipt=before)["valid"]
    assert verdict_on(receipt_of(auditor, 0), [new]).valid
    export = auditor.send("GET", "ledger/export/").body
    assert [verdict_on(export, [key]).valid for key in (old, new)] == [True, True]
    assert auditor.entries("kind=key")[0]["data"]["retired"] == str(old)
    assert SigningKey.objects.first().secret == ""
    assert verify().valid


def test_a_lost_secret_stops_signing_but_no_decision_until_the_key_is_rotated(
    owner, consumer, operator, settings
):
    old = key_of(operator)
    settings.SECRET_KEY = "another"
    index = consumer.request(owner.publish())["entry"]
    assert "cannot be decrypted" in consumer.get(f"ledger/entries/{index}/receipt/", 409)["detail"]
    assert operator.post("ledger/rotate-key/", 200)["succession"] == ""
    assert verdict_on(receipt_of(consumer, index), [keys.current().verifier]).valid
    assert verdict_on(operator.send("GET", "ledger/export/").body, [old]).fault == "unsigned"


def test_no_checkpoint_is_signed_over_a_fork(db):
    grow(5)
    checkpoints.covering()
    with pytest.raises(DatabaseError, match="is immutable"), transaction.atomic():
        Node.objects.all().delete()
    tamper()
    delete(4)
    assert (verify().fault, verify().first_bad_entry) == ("cut", 4)
    grow(2)
    with pytest.raises(tree.Damaged, match="entry 5 does not follow"):
        checkpoints.covering()
    Node.objects.all().delete()
    with pytest.raises(tree.Damaged, match="does not extend the last checkpoint"):
        checkpoints.covering()
    assert (Checkpoint.objects.count(), verify().fault) == (1, "rewritten")


@pytest.mark.parametrize(
    ("attack", "cause"),
    [
        (lambda: Node.objects.filter(position=3).update(hash=bytes(32)), "stored tree"),
        (lambda: Node.objects.filter(position=2).delete(), "stored tree"),
        (lambda: Checkpoint.objects.update(root=bytes(32)), "wrong size or root"),
        (lambda: Checkpoint.objects.update(note="x\n5\n\n"), "signature"),
    ],
)
def test_a_damaged_tree_or_checkpoint_is_found(db, attack, cause):
    grow(5)
    checkpoints.covering()
    tamper()
    attack()
    assert cause in verify().message
