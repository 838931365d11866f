"""The one checkpoint that is held of each log, and what happens when another contradicts it."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Self

from django.urls import reverse
from django.utils import timezone

from core.db import serialised
from ledger import tlog
from ledger.alarms import raise_alarm
from ledger.services import append
from ledger.tlog.notes import Note, encode
from ledger.witnesses.logs import update
from ledger.witnesses.models import Evidence, Fault, Log

# What the database can hold.
MAX_SIZE = 2**63 - 1


@dataclass(frozen=True)
class Head:
    """A checkpoint that `key` signed. `note` has no other signature, as anyone can add those."""

    checkpoint: tlog.Checkpoint
    key: tlog.VerifierKey
    note: str

    @classmethod
    def open(cls, signed: str, keys: Sequence[tlog.VerifierKey]) -> Self:
        """Raises Tampered unless one of the keys signed it. The last of them is preferred."""
        checkpoint, note = tlog.Checkpoint.open(signed, keys), Note.parse(signed)
        if checkpoint.size > MAX_SIZE:
            raise tlog.Unusable(f"A log can have at most {MAX_SIZE:,} entries.")
        key = max(note.signers(keys), key=keys.index)
        return cls(checkpoint, key, f"{note.text}\n{note.line_of(key)}")


def advance(log: Log, head: Head) -> None:
    """Call it under the write lock, once `head` is known to extend the one held."""
    size, root = head.checkpoint.size, head.checkpoint.root
    update(log, size=size, root=root, note=head.note, seen_at=timezone.now())


def flag(
    log: Log,
    fault: Fault,
    held: str,
    shown: str,
    proof: Sequence[bytes] = (),
    prefix_root: bytes = b"",
) -> None:
    """Once, however many find the fault. Call it outside the write lock: it sends mail."""
    with serialised():
        log.refresh_from_db()
        if log.flagged_at:
            return
        data = {"origin": log.origin, "fault": fault.value}
        data |= {"held": _digest(held), "shown": _digest(shown)}
        evidence = Evidence.objects.create(
            log=log,
            fault=fault,
            held=held,
            shown=shown,
            proof=list(map(encode, proof)),
            prefix_root=prefix_root,
            successions=log.successions,
            entry=append("log.flagged", actor=None, parties=[], data=data),
        )
        update(log, flagged_at=evidence.created_at)
    path = reverse("entry-detail", args=[evidence.entry_id])
    raise_alarm("A peer's ledger is flagged", evidence.text, path)


def _digest(note: str) -> str:
    return sha256(note.encode()).hexdigest()
