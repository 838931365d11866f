"""Signs checkpoints, and gives receipts and consistency proofs under them."""

from django.core.exceptions import ValidationError
from django.db.models import Max

from core.accounts.models import Account
from core.db import serialised
from ledger import cosignatures, keys, tlog, tree
from ledger.models import Checkpoint, Entry, SigningKey

# Entries taken into the tree at a time, so that decisions do not wait behind a large import.
_BATCH = 2000


def ledger_size() -> int:
    last: int | None = Entry.objects.aggregate(last=Max("index"))["last"]
    return 0 if last is None else last + 1


def covering(size: int | None = None) -> Checkpoint:
    """The newest, signed now if it has fewer than `size` entries. By default, all there are."""
    size = ledger_size() if size is None else size
    while not (newest := _newest()) or newest.size < size:
        if signed := _advance(size):
            return signed
    return newest


def _newest() -> Checkpoint | None:
    return Checkpoint.objects.order_by("size").last()


@serialised()
def _advance(size: int) -> Checkpoint | None:
    """A log must never sign two trees of which neither extends the other."""
    newest, before = _newest(), tree.size()
    if newest and newest.size >= size:
        return newest
    edge = tree.grow(_BATCH)
    if edge.size < size:
        if edge.size == before:
            raise tree.Damaged("its last entries are missing")
        return None
    if newest and newest.size:
        proof = tree.consistency_proof(newest.size, edge.size)
        if not tlog.verify_consistency(
            newest.size, bytes(newest.root), edge.size, edge.root, proof
        ):
            raise tree.Damaged("its tree does not extend the last checkpoint")
    signer = keys.signer()
    note = signer.sign(tlog.Checkpoint(signer.key.name, edge.size, edge.root).text)
    return Checkpoint.objects.create(size=edge.size, root=edge.root, note=note)


def rotate_key(*, actor: Account | None) -> SigningKey:
    """Signs at once, so that every receipt from now on verifies under the new key."""
    key = keys.rotate(actor=actor)
    covering()
    return key


def most_cosigned(size: int) -> cosignatures.Cosigned:
    """Of those with at least `size` entries. The newest, if no witness has cosigned one yet."""
    return cosignatures.best(size) or cosignatures.Cosigned(covering(size), [])


def receipt(entry: Entry, size: int | None = None) -> tlog.Receipt:
    """Under the checkpoint of that size; by default, under the most cosigned."""
    if size is None:
        checkpoint = most_cosigned(entry.index + 1)
    elif size > entry.index and (found := Checkpoint.objects.filter(size=size).first()):
        checkpoint = cosignatures.on(found)
    else:
        raise ValidationError({"size": f"No checkpoint of that size covers entry {entry.index}."})
    proof = tree.inclusion_proof(entry.index, checkpoint.size)
    return tlog.Receipt(entry.index, tuple(proof), checkpoint.note, bytes(entry.bytes))


def consistency_proof(first: int, second: int) -> list[bytes]:
    if second > (size := ledger_size()):
        raise ValidationError({"second": f"The ledger has only {size:,} entries."})
    if first > second:
        raise ValidationError({"first": "It cannot be larger than the second size."})
    covering(second)
    return tree.consistency_proof(first, second)
