import json
from base64 import b64decode

import pytest

from ledger import tlog
from ledger.tlog import merkle
from tests.support.logs import Tree
from tests.support.needs import shared

# Its roots are placeholders that are not 32 bytes long, as the folder's SOURCE.md says.
PLACEHOLDERS = "sizes-are-equal-one-and-proof-is-empty.json"


def vectors(kind):
    paths = sorted(shared(f"data/ledger/transparency-dev-merkle/{kind}").rglob("*.json"))
    assert len(paths) == 98
    for path in paths:
        case = json.loads(path.read_text())
        yield path, case, [b64decode(each) for each in case["proof"] or []]


def test_the_inclusion_vectors_get_their_verdicts():
    for path, case, proof in vectors("inclusion"):
        leaf, root = b64decode(case["leafHash"] or ""), b64decode(case["root"] or "")
        accepted = tlog.verify_inclusion(leaf, case["leafIdx"], case["treeSize"], proof, root)
        assert accepted != case["wantErr"], path


def test_the_consistency_vectors_get_their_verdicts():
    for path, case, proof in vectors("consistency"):
        first, second = b64decode(case["root1"] or ""), b64decode(case["root2"] or "")
        accepted = tlog.verify_consistency(case["size1"], first, case["size2"], second, proof)
        assert accepted == (not case["wantErr"] and path.name != PLACEHOLDERS), path


def test_roots_and_proofs_are_those_of_the_vectors():
    known = json.loads(shared("data/ledger/transparency-dev-merkle/roots.json").read_text())
    tree = Tree([bytes.fromhex(each) for each in known["leaf_inputs_hex"]])
    assert [tree.root(size).hex() for size in range(9)] == known["roots_hex_by_size"]
    made = [
        (tree.inclusion(case["leafIdx"], case["treeSize"]), proof)
        for path, case, proof in vectors("inclusion")
        if path.name == "happy-path.json" and path.parent.parent.name == "inclusion"
    ] + [
        (tree.consistency(case["size1"], case["size2"]), proof)
        for path, case, proof in vectors("consistency")
        if path.name == "happy-path.json"
    ]
    assert len(made) >= 8
    assert all(ours == theirs for ours, theirs in made)


def test_tesseras_checkpoints_and_tiles_are_those_of_its_entries():
    folder = shared("data/ledger/tessera-log")
    key = tlog.VerifierKey.parse((folder / "log.vkey").read_text().strip())
    for size in range(16):
        bundle = (folder / f"tile/entries/000.p/{size}").read_bytes() if size else b""
        entries = []
        while bundle:
            end = 2 + int.from_bytes(bundle[:2], "big")
            entries, bundle = [*entries, bundle[2:end]], bundle[end:]
        signed = tlog.Checkpoint.open((folder / f"checkpoint.{size}").read_text(), [key])
        assert signed == tlog.Checkpoint(key.name, size, Tree(entries).root())
        if size:
            tile = (folder / f"tile/0/000.p/{size}").read_bytes()
            assert tile == b"".join(map(tlog.leaf_hash, entries))


def test_every_proof_in_a_small_tree_holds_and_only_for_its_own_place():
    tree = Tree([bytes([n]) for n in range(34)])
    for size in range(1, 35):
        root = tree.root(size)
        for index in range(size):
            proof, leaf = tree.inclusion(index, size), tlog.leaf_hash(bytes([index]))
            places = [n for n in range(size) if tlog.verify_inclusion(leaf, n, size, proof, root)]
            assert places == [index]
            proof, first = tree.consistency(index + 1, size), index + 1
            assert tlog.verify_consistency(first, tree.root(first), size, root, proof)
            assert not tlog.verify_consistency(first, tree.root(index), size, root, proof)


@pytest.mark.parametrize("size", [2**40 - 1, 2**40 + 1, 10**12])
def test_a_proof_reads_a_logarithmic_number_of_nodes(size):
    for spans in (merkle.inclusion_spans(5, size), merkle.consistency_spans(12345, size)):
        assert sum(len(list(merkle.subtrees(*span))) for span in spans) <= 2 * size.bit_length()
