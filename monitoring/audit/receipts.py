"""Checks a receipt or an evidence bundle that someone brings to this instance."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace

from django.core.exceptions import ValidationError

from ledger import checkpoints, keys, tlog, tree
from ledger.tlog.notes import encode
from ledger.tlog.verifier import read_receipt, tidied

MAX_SIZE = 20_000_000


@dataclass(frozen=True)
class Finding:
    """`entry` is that of a valid receipt. `is_ours` if this instance's ledger was meant."""

    verdict: tlog.Verdict
    is_ours: bool
    entry: tlog.Entry | None = None


def check(data: bytes, *, key: str = "", entry: bytes | None = None) -> Finding:
    """Under `key` if there is one; otherwise under our keys, and against our ledger as it is."""
    if len(data) > MAX_SIZE:
        raise ValidationError(
            {"receipt": f"This takes {MAX_SIZE:,} bytes at most. The command has no limit."}
        )
    ours = keys.verifier_keys()
    try:
        given = [tlog.VerifierKey.parse(word) for word in tidied(key.encode()).split()]
    except tlog.Unusable as error:
        raise ValidationError({"key": str(error)}) from None
    try:
        verdict = tlog.verify(io.BytesIO(data), given or ours, entry=entry)
    except tlog.Unusable as error:
        raise ValidationError({"receipt": str(error)}) from None
    finding = Finding(
        _compared(verdict) if set(given) <= set(ours) else verdict, set(given) <= set(ours)
    )
    if finding.verdict.valid:
        # A bundle has no one entry, and another kind of log has entries of its own format.
        with suppress(ValueError):
            logged = entry or read_receipt(data).extra or b""
            return replace(finding, entry=tlog.Entry.from_bytes(logged))
    return finding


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
