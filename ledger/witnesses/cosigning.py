"""The witness's side of C2SP tlog-witness v1.0: `add-checkpoint`."""

from django.utils import timezone

from core.db import serialised
from ledger import keys, tlog
from ledger.tlog.merkle import EMPTY_ROOT
from ledger.tlog.notes import Note
from ledger.tlog.witnessing import Submission
from ledger.witnesses import heads
from ledger.witnesses.heads import Head
from ledger.witnesses.logs import update
from ledger.witnesses.models import Fault, Log


class Declined(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Stale(Exception):
    """The proof must start from `size`."""

    def __init__(self, size: int) -> None:
        self.size = size


def add_checkpoint(body: bytes) -> str:
    """Returns our cosignature's line. It makes no entry, or two logs would feed each other."""
    try:
        asked = Submission.parse(body)
        note = Note.parse(asked.note)
        origin = tlog.Checkpoint.claimed_by(note).origin
    except (tlog.Tampered, tlog.Unusable) as error:
        raise Declined(400, str(error)) from None
    # Once before the write lock, so that strangers cannot hold it.
    _admit(origin, asked)
    with serialised():
        log, head = _admit(origin, asked)
        size, root, held = head.checkpoint.size, head.checkpoint.root, log.note
        if not (0 < size == log.size and root != bytes(log.root)):
            _require_extension(log, asked, head.checkpoint)
            heads.advance(log, head)
            update(log, cosigned_at=(now := timezone.now()))
            return keys.signer().cosign(note.text, int(now.timestamp()))
    heads.flag(log, Fault.FORK, held, head.note)
    if asked.old != size:
        raise Stale(size)
    raise Declined(409, "This log has signed another tree of that size.")


def _admit(origin: str, asked: Submission) -> tuple[Log, Head]:
    if not (log := Log.objects.filter(origin=origin, is_followed=True).first()):
        raise Declined(404, "This witness does not follow that log.")
    try:
        head = Head.open(asked.note, [log.key])
    except tlog.Tampered as error:
        raise Declined(403, str(error)) from None
    except tlog.Unusable as error:
        raise Declined(400, str(error)) from None
    if log.flagged_at:
        raise Declined(403, "This witness has flagged that log, and cosigns it no more.")
    if asked.old > head.checkpoint.size:
        raise Declined(400, "The old size is larger than the checkpoint's.")
    return log, head


def _require_extension(log: Log, asked: Submission, new: tlog.Checkpoint) -> None:
    if asked.old != log.size:
        raise Stale(log.size)
    if log.size == 0:
        holds = not asked.proof and (new.size > 0 or new.root == EMPTY_ROOT)
    else:
        holds = tlog.verify_consistency(log.size, bytes(log.root), new.size, new.root, asked.proof)
    if not holds:
        # No flag: anyone can send a genuine checkpoint with a wrong proof.
        raise Declined(422, "The proof does not lead from the last checkpoint to this one.")
