"""Asks a log for proof that it has only grown. Never call this under the write lock."""

import json
from collections.abc import Sequence
from contextlib import suppress

from core.db import serialised
from core.outbound import FetchError
from ledger import tlog
from ledger.tlog.merkle import EMPTY_ROOT, HASH_SIZE
from ledger.tlog.notes import decode
from ledger.tlog.witnessing import MAX_PROOF
from ledger.witnesses import heads, logs
from ledger.witnesses.calls import call
from ledger.witnesses.heads import Head
from ledger.witnesses.models import Fault, Log

ATTEMPTS = 3


class Inconsistent(Exception):
    """The log is flagged. The message is the sentence of its `evidence`."""

    def __init__(self, log: Log) -> None:
        self.evidence = log.evidence.latest("id")
        super().__init__(self.evidence.text)


def audit(log: Log, url: str) -> tlog.Checkpoint:
    """Checks its newest checkpoint. Raises Inconsistent, or FetchError if there is no verdict."""
    # Read first: a head that is pushed during the fetch can be larger than an honest answer.
    _reload(log)
    body = _get(url, "/ledger/checkpoint", "checkpoint")
    try:
        head = _opened(body.decode(errors="replace"), [log.key])
    except FetchError:
        _follow_rotation(log, url)
        head = _opened(body.decode(errors="replace"), [log.key])
    if head.checkpoint.size < log.size:
        heads.flag(log, Fault.CUT, log.note, head.note)
        raise Inconsistent(log)
    return _reconcile(log, url, head)


def _follow_rotation(log: Log, url: str) -> None:
    with suppress(ValueError, TypeError, RecursionError):
        notes = json.loads(call(url, "/ledger/successions").body)
        logs.learn(log, [each for each in notes if isinstance(each, str)])


def observe(log: Log, url: str, note: str) -> tlog.Checkpoint:
    """As `audit`, for a signed checkpoint of any age, such as a receipt's."""
    _reload(log)
    head = _opened(note, log.verifier_keys)
    if head.key != log.key and head.checkpoint.size > log.size:
        audit(log, url)
    return _reconcile(log, url, head)


def _reconcile(log: Log, url: str, head: Head) -> tlog.Checkpoint:
    for _ in range(ATTEMPTS):
        compared = (log.note, log.key)
        _compare(log, url, head)
        if head.checkpoint.size < log.size or head.key != log.key:
            return head.checkpoint
        with serialised():
            _reload(log)
            if (log.note, log.key) == compared:
                heads.advance(log, head)
                return head.checkpoint
    raise FetchError("The peer's ledger moved on each time that it was checked.")


def _compare(log: Log, url: str, head: Head) -> None:
    # A retired key may have leaked, so what it signs can neither extend the log nor accuse it.
    is_retired, shown = head.key != log.key, head.checkpoint
    unbacked = FetchError("A retired key signed the checkpoint, and the peer's ledger lacks it.")
    if is_retired and shown.size > log.size:
        raise unbacked
    old, new = sorted([(log.size, bytes(log.root)), (shown.size, shown.root)])
    if old[0] == 0 or old == new:
        return
    proof, prefix_root = ([], b"") if old[0] == new[0] else _proof(url, old[0], new[0])
    if tlog.verify_consistency(*old, *new, proof):
        return
    if is_retired:
        raise unbacked
    fault = Fault.FORK if old[0] == new[0] else Fault.REWRITTEN
    heads.flag(log, fault, log.note, head.note, proof, prefix_root)
    raise Inconsistent(log)


def _reload(log: Log) -> None:
    log.refresh_from_db()
    if log.flagged_at:
        raise Inconsistent(log)


def _opened(note: str, keys: Sequence[tlog.VerifierKey]) -> Head:
    try:
        head = Head.open(note, keys)
    except (tlog.Tampered, tlog.Unusable) as error:
        raise FetchError(f"The peer's checkpoint cannot be accepted. {error}") from None
    if head.checkpoint.size == 0 and head.checkpoint.root != EMPTY_ROOT:
        raise FetchError("The peer's checkpoint has no entries, but the root of some.")
    return head


def _proof(url: str, first: int, second: int) -> tuple[list[bytes], bytes]:
    """With the root that the peer gives for its first `first` entries."""
    body = _get(url, f"/api/v1/ledger/consistency/?first={first}&second={second}", "proof")
    try:
        answer = json.loads(body)
        proof, root = [decode(each) for each in answer["proof"]], decode(answer["first_root"])
        is_asked = (answer["first"], answer["second"]) == (first, second)
        if is_asked and len(proof) <= MAX_PROOF and {*map(len, [root, *proof])} == {HASH_SIZE}:
            return proof, root
    except (ValueError, TypeError, LookupError, RecursionError):
        pass
    raise FetchError("The peer's answer is not the consistency proof that was asked for.")


def _get(url: str, path: str, what: str) -> bytes:
    if (answer := call(url, path)).status != 200:
        raise FetchError(f"Asked for its ledger's {what}, the peer answered {answer.status}.")
    return answer.body
