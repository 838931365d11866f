"""Counting cosignatures, and judging a witness's evidence."""

import json

import pytest

from ledger import tlog
from ledger.tlog import inconsistencies
from ledger.tlog.notes import Note, Signer, encode
from ledger.tlog.witnessing import cosigners
from tests.support import needs
from tests.support.logs import SIGNER, Tree, entries_of, verdict_on
from tests.support.witnesses import signer_of

TREE = Tree(entries_of(5))
TEXT = Note.parse(TREE.checkpoint()).text
ONE, TWO = signer_of("one"), signer_of("two")


def receipt(*witnesses):
    return TREE.receipt(2) + "".join(each.cosign(TEXT, 1_800_000_000) for each in witnesses)


@pytest.mark.parametrize("form", ["published_vkey", "cosignature_vkey"])
def test_real_witnesses_count_under_either_form_of_their_key(form):
    vector = json.loads(needs.shared("data/ledger/witness-cosignature/vector.json").read_text())
    keys = [tlog.VerifierKey.parse(each[form]) for each in vector["witnesses"]]
    assert cosigners(vector["note"], [], keys, 2) == tuple(key.name for key in keys)


def test_the_quorum_counts_given_witnesses_whose_cosignature_holds():
    def verdict(text, quorum):
        return verdict_on(text, witnesses=[ONE.key, TWO.key], quorum=quorum)

    assert verdict(receipt(TWO, ONE), 2).witnesses == (ONE.key.name, TWO.key.name)
    assert "none of the given witnesses" in verdict(receipt(), 0).message
    assert verdict(receipt(ONE, ONE, signer_of("stranger")), 2).fault == "unwitnessed"
    assert verdict(receipt() + ONE.sign(TEXT).rpartition("\n\n")[2], 1).fault == "unwitnessed"
    assert verdict(receipt() + ONE.cosign("another\n", 1), 0).fault == "changed"
    for quorum in (-1, 3):
        with pytest.raises(tlog.Unusable):
            verdict(receipt(ONE, TWO), quorum)


@pytest.mark.parametrize(
    "double",
    [
        SIGNER,
        Signer(SIGNER.key.name, bytes(32)),
        Signer("alias", bytes(range(32))),
        signer_of("one", "rotated"),
        signer_of("alias", "one"),
    ],
    ids=["the log", "its next key", "its key renamed", "a second key", "a second name"],
)
def test_nobody_counts_twice(double):
    witnesses = [ONE.key, double.key, TWO.key]
    assert verdict_on(receipt(ONE, double), witnesses=witnesses, quorum=2).fault == "unwitnessed"
    assert verdict_on(receipt(ONE, double, TWO), witnesses=witnesses, quorum=2).valid


def evidence(held, shown, /, fault="rewritten", **changes):
    old, new = sorted([len(held.entries), len(shown.entries)])
    larger = held if len(held.entries) == new else shown
    proof = list(map(encode, larger.consistency(old, new)))
    notes = (held.checkpoint(), shown.checkpoint())
    return inconsistencies.document(fault, *notes, proof, larger.root(old), []) | changes


@pytest.mark.parametrize("size", [1, 4, 5, 8, 9])
def test_evidence_proves_a_rewrite_however_it_was_saved(size):
    found = evidence(TREE, Tree(entries_of(size, "x")))
    indented = json.dumps(found, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    for saved in (json.dumps(found), *map(indented.encode, ["utf-8", "utf-8-sig", "utf-16"])):
        verdict = verdict_on(saved)
        assert (verdict.valid, verdict.fault) == (False, "rewritten")
        assert verdict.message.startswith("This proves that example.org/ledger")
    with pytest.raises(tlog.Unusable, match="not sound JSON"):
        verdict_on(indented[:-1])


def test_an_honest_log_cannot_be_framed():
    later, junk = Tree(entries_of(9)), encode(bytes(32))
    for changes in [{}, {"proof": [junk]}, {"prefix_root": junk}, {"fault": "fork"}]:
        framed = json.dumps(evidence(TREE, later, **changes))
        with pytest.raises(tlog.Unusable, match="witness's word alone"):
            verdict_on(framed)
        assert "proves no fault" in verdict_on(framed, prover=later.consistency).message
    assert verdict_on(json.dumps(evidence(TREE, TREE, "fork"))).valid
    forged = Tree(entries_of(5, "x"))
    for changes in [
        {"checkpoint": forged.checkpoint(Signer(SIGNER.key.name, bytes(32)))},
        {"checkpoint": forged.checkpoint(ONE)},
        {"held": None},
        {"proof": 7},
    ]:
        with pytest.raises(tlog.Unusable):
            verdict_on(json.dumps(evidence(TREE, forged, **changes)), [SIGNER.key, ONE.key])
