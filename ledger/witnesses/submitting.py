"""Asks a peer to cosign our checkpoint. Never call this under the write lock."""

import re

from core.db import serialised
from core.outbound import Answer, FetchError
from ledger import checkpoints, cosignatures, tlog, tree
from ledger.models import Checkpoint, Cosignature
from ledger.tlog.checkpoints import NUMBER
from ledger.tlog.notes import Note
from ledger.tlog.witnessing import SIZE_TYPE, Submission
from ledger.witnesses.calls import call
from ledger.witnesses.logs import update
from ledger.witnesses.models import Log

ATTEMPTS = 3
_OTHER_HISTORY = "This ledger may have been rewritten, or restored from a backup."
_REFUSALS = {
    403: "The peer refuses to cosign: it has flagged this ledger, or does not know its key.",
    404: "The peer does not witness this ledger. Its operator must add this instance as a peer.",
    409: f"The peer has seen another tree of the same size from this ledger. {_OTHER_HISTORY}",
    422: f"The peer refuses the proof that this ledger extends what it has seen. {_OTHER_HISTORY}",
}


def submit(log: Log, url: str, size: int) -> Cosignature | None:
    """`size` is a signed checkpoint's. None if the peer has seen a later one. Raises FetchError."""
    checkpoint = Checkpoint.objects.get(size=size)
    log.refresh_from_db()
    old = log.witnessed_size if log.witnessed_size <= size else 0
    for _ in range(ATTEMPTS):
        asked = Submission(old, tuple(tree.consistency_proof(old, size)), checkpoint.note)
        answer = call(url, "/ledger/witness/add-checkpoint", bytes(asked))
        if answer.status == 200:
            return _keep(log, checkpoint, answer.body)
        if (seen := _size_in(answer)) is None or seen == old:
            other = f"Asked to cosign, the peer answered {answer.status}."
            raise FetchError(_REFUSALS.get(answer.status, other))
        if seen > (ours := checkpoints.ledger_size()):
            raise FetchError(
                f"The peer has seen {seen:,} entries of this ledger, which has only {ours:,}. "
                f"{_OTHER_HISTORY}"
            )
        if seen > size:
            return None
        old = seen
    raise FetchError("Asked to cosign, the peer named another size each time.")


def _size_in(answer: Answer) -> int | None:
    if answer.status != 409 or not answer.headers.get("content-type", "").startswith(SIZE_TYPE):
        return None
    if not (match := re.fullmatch(rf"{NUMBER}\n", answer.body.decode(errors="replace"))):
        raise FetchError("Asked to cosign, the peer named a size that is no number.")
    return int(match[1])


def _keep(log: Log, checkpoint: Checkpoint, lines: bytes) -> Cosignature:
    key = log.key.for_cosigning
    try:
        note = Note.parse(f"{Note.parse(checkpoint.note).text}\n{lines.decode(errors='replace')}")
        # An answer with an empty line would move the end of the text.
        if note.text != Note.parse(checkpoint.note).text:
            raise FetchError("The peer's answer is not a cosignature.")
        note.require_signer([key])
    except tlog.Tampered as error:
        raise FetchError(f"The peer's cosignature cannot be accepted. {error}") from None
    with serialised():
        kept = cosignatures.keep(checkpoint, key, note.line_of(key))
        update(log, witnessed_size=checkpoint.size, witnessed_at=kept.received_at)
    return kept
