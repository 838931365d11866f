import json

import pytest

from ledger import tlog
from ledger.tlog.checkpoints import succession, with_successors
from ledger.tlog.notes import Note, Signer
from tests.support.logs import SIGNER, Tree, entries_of
from tests.support.needs import shared


@pytest.mark.parametrize(("folder", "count"), [("c2sp-signed-note", 1), ("golang-sumdb-note", 12)])
def test_the_vectors_get_their_verdicts(folder, count):
    cases = json.loads(shared(f"data/ledger/{folder}/vectors.json").read_text())
    assert len(cases) == count
    for case in cases:
        try:
            signers = Note.parse(case["note"]).require_signer(
                map(tlog.VerifierKey.parse, case["vkeys"])
            )
        except tlog.Tampered:
            signers = []
        assert bool(signers) == case["valid"], case["desc"]


def test_real_cosignatures_verify_but_do_not_stand_in_for_the_log():
    vector = json.loads(shared("data/ledger/witness-cosignature/vector.json").read_text())
    keys = [tlog.VerifierKey.parse(each["cosignature_vkey"]) for each in vector["witnesses"]]
    note = Note.parse(vector["note"])
    assert set(note.signers(keys)) == set(keys)
    assert {int.from_bytes(each.value[:8], "big") for each in note.signatures[1:]} == {
        each["timestamp"] for each in vector["witnesses"]
    }
    with pytest.raises(tlog.Tampered, match="is wrong"):
        Note.parse(vector["note"].replace("611", "612")).signers(keys)
    with pytest.raises(tlog.Tampered, match="No trusted key"):
        tlog.Checkpoint.open(vector["note"], keys)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda key: "", "not a verifier key"),
        (lambda key: key.replace("example", "exemple"), "mistyped"),
        (lambda key: key[:-4], "cut short"),
        (lambda key: key.replace("+", " "), "not a verifier key"),
    ],
)
def test_a_bad_key_is_named(change, cause):
    assert tlog.VerifierKey.parse(str(SIGNER.key)) == SIGNER.key
    with pytest.raises(tlog.Unusable, match=cause):
        tlog.VerifierKey.parse(change(str(SIGNER.key)))


def test_a_trusted_key_vouches_only_for_its_own_log():
    text = tlog.Checkpoint("elsewhere.example/log", 0, Tree([]).root()).text
    with pytest.raises(tlog.Tampered, match="another log"):
        tlog.Checkpoint.open(SIGNER.sign(text), [SIGNER.key])


@pytest.mark.parametrize(("old", "new"), [("\n3\n", "\n03\n"), ("\n3\n", "\n-3\n"), ("=\n", "\n")])
def test_a_signed_note_that_is_no_checkpoint_is_refused(old, new):
    text = Note.parse(Tree(entries_of(3)).checkpoint()).text
    assert tlog.Checkpoint.open(SIGNER.sign(text + "an extension\n"), [SIGNER.key]).size == 3
    with pytest.raises(tlog.Tampered, match="not an origin"):
        tlog.Checkpoint.open(SIGNER.sign(text.replace(old, new)), [SIGNER.key])


def test_trust_passes_to_successors_and_never_back_or_to_strangers():
    second, third, thief = (Signer(SIGNER.key.name, bytes([n]) * 32) for n in (2, 3, 4))
    other_log = Signer("elsewhere.example/log", bytes(32))
    notes = [
        succession(SIGNER, second.key),
        succession(second, third.key),
        succession(thief, thief.key),
        succession(third, other_log.key),
    ]
    assert with_successors([SIGNER.key], notes) == [SIGNER.key, second.key, third.key]
    assert with_successors([second.key], notes) == [second.key, third.key]
