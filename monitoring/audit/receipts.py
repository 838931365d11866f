"""Checks a receipt or an evidence bundle that someone brings to this instance."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace

from django.core.exceptions import ValidationError

from ledger import checkpoints, keys, tlog, tree
from ledger.tlog.notes import encode
from ledger.tlog.verifier import read_receipt, tidied
from ledger.witnesses import logs

MAX_SIZE = 20_000_000
MAX_WITNESS_TEXT = 20_000


@dataclass(frozen=True)
class Finding:
    """`entry` is that of a valid receipt. `is_ours` if this instance's ledger was meant."""

    verdict: tlog.Verdict
    is_ours: bool
    entry: tlog.Entry | None = None


def check(
    data: bytes,
    *,
    key: str = "",
    entry: bytes | None = None,
    witnesses: str = "",
    cosignatures: int = 0,
) -> Finding:
    """Under `key` if there is one; otherwise under our keys, and against our ledger as it is.

    Without the keys of `witnesses`, our peers are the witnesses of our own ledger.
    """
    if len(data) > MAX_SIZE:
        raise ValidationError(
            {"receipt": f"This takes {MAX_SIZE:,} bytes at most. The command has no limit."}
        )
    ours, given = keys.verifier_keys(), _keys("key", key)
    is_ours = set(given) <= set(ours)
    trusted = _keys("witnesses", witnesses) or (logs.witness_keys() if is_ours else [])
    try:
        verdict = tlog.verify(
            io.BytesIO(data), given or ours, entry=entry, witnesses=trusted, quorum=cosignatures
        )
    except tlog.Unusable as error:
        raise ValidationError({"receipt": str(error)}) from None
    finding = Finding(_compared(verdict) if is_ours else verdict, is_ours)
    if finding.verdict.valid:
        # A bundle has no one entry, and another kind of log has entries of its own format.
        with suppress(ValueError):
            logged = entry or read_receipt(data).extra or b""
            return replace(finding, entry=tlog.Entry.from_bytes(logged))
    return finding


def _keys(field: str, text: str) -> list[tlog.VerifierKey]:
    try:
        return [tlog.VerifierKey.parse(word) for word in tidied(text.encode()).split()]
    except tlog.Unusable as error:
        raise ValidationError({field: str(error)}) from None


def _compared(verdict: tlog.Verdict) -> tlog.Verdict:
    """A receipt that our key signed, for a tree that ours does not extend, proves a fault."""
    if verdict.size is None:
        return verdict
    signed = "This instance signed it, but its ledger"
    if verdict.size > checkpoints.ledger_size():
        return tlog.Verdict(False, f"{signed} has lost entries since. Keep the file.", fault="cut")
    checkpoints.covering(verdict.size)
    if encode(tree.root(verdict.size)) != verdict.root:
        text = f"{signed} has been rewritten since. Keep the file."
        return tlog.Verdict(False, text, fault="rewritten")
    return verdict
