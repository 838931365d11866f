"""Our witnesses' cosignatures, and the choice of a checkpoint that has many."""

from collections import defaultdict
from dataclasses import dataclass

from django.utils import timezone

from core.db import serialised
from ledger import keys, tlog
from ledger.models import Checkpoint, Cosignature
from ledger.tlog.notes import MAX_SIGNATURES, Note

# For each witness. A receipt holds its own cosignatures, so none is harmed when older ones go.
KEPT = 20


@dataclass(frozen=True)
class Cosigned:
    checkpoint: Checkpoint
    cosignatures: list[Cosignature]

    @property
    def size(self) -> int:
        return self.checkpoint.size

    @property
    def note(self) -> str:
        lines = (each.line for each in self.cosignatures[: MAX_SIGNATURES - 1])
        return self.checkpoint.note + "".join(lines)


@serialised()
def keep(checkpoint: Checkpoint, key: tlog.VerifierKey, line: str) -> Cosignature:
    """Replaces that witness's earlier one on the checkpoint."""
    own = Cosignature.objects.filter(witness=key.name)
    own.filter(size=checkpoint.size).delete()
    newest = list(own.order_by("-received_at").values_list("id", flat=True)[: KEPT - 1])
    own.exclude(id__in=newest).delete()
    return Cosignature.objects.create(
        size=checkpoint.size,
        root=checkpoint.root,
        witness=key.name,
        key=str(key),
        line=line,
        received_at=timezone.now(),
    )


def on(checkpoint: Checkpoint) -> Cosigned:
    found = Cosignature.objects.filter(size=checkpoint.size, root=checkpoint.root)
    return Cosigned(checkpoint, list(found))


def last() -> Cosigned | None:
    return max(_from(0), key=lambda each: each.size, default=None)


def best(size: int) -> Cosigned | None:
    """Of those with at least `size` entries under the current key: the most cosigned, or newest."""
    if not (found := _from(size)):
        return None
    key = keys.current().verifier
    found.sort(key=lambda each: (len(each.cosignatures), each.size), reverse=True)
    return next((each for each in found if _signer(each.checkpoint) == key.id), None)


def _signer(checkpoint: Checkpoint) -> bytes | None:
    try:
        return Note.parse(checkpoint.note).signatures[0].key_id
    except tlog.Tampered:
        return None


def _from(size: int) -> list[Cosigned]:
    by_tree = defaultdict(list)
    for each in Cosignature.objects.filter(size__gte=size):
        by_tree[each.size, bytes(each.root)].append(each)
    return [
        Cosigned(checkpoint, found)
        for checkpoint in Checkpoint.objects.filter(size__in={size for size, _ in by_tree})
        if (found := by_tree.get((checkpoint.size, bytes(checkpoint.root))))
    ]
