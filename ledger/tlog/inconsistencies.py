"""A witness's evidence against a log: two checkpoints that it signed, and that did not agree."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ledger.tlog import files
from ledger.tlog.checkpoints import Checkpoint
from ledger.tlog.faults import Tampered, Unusable
from ledger.tlog.merkle import verify_consistency
from ledger.tlog.notes import VerifierKey, decode, encode

KIND = "inconsistency"


def document(
    fault: str,
    held: str,
    shown: str,
    proof: Sequence[str],
    prefix_root: bytes,
    successions: Sequence[str],
) -> dict[str, Any]:
    return {
        "accordata": KIND,
        "format": files.FORMAT,
        "fault": fault,
        "held": held,
        "checkpoint": shown,
        "proof": list(proof),
        "prefix_root": encode(prefix_root),
        "successions": list(successions),
    }


def check(found: Mapping[str, Any], keys: Iterable[VerifierKey]) -> tuple[Checkpoint, Checkpoint]:
    """Raises Tampered if it proves a fault. Otherwise returns the checkpoints, smaller first.

    Anyone can make a proof that fails. What convicts is one that holds: that the larger tree
    begins with another tree than the one that was signed for that size.
    """
    keys = list(keys)
    try:
        pair = [
            files.checkpoint_in({**found, "checkpoint": found.get(name)}, keys)
            for name in ("held", "checkpoint")
        ]
    except Tampered as error:
        raise Unusable(f"This evidence proves nothing under that key. {error}") from None
    try:
        proof, prefix = [decode(each) for each in found["proof"]], decode(found["prefix_root"])
    except (ValueError, TypeError, LookupError):
        raise Unusable("The proof in this evidence is malformed.") from None
    old, new = sorted(pair, key=lambda each: each.size)
    if old.origin != new.origin:
        raise Unusable("This evidence proves nothing: its checkpoints are of two logs.")
    if old.size == new.size and old.root != new.root:
        raise Tampered(
            "rewritten",
            f"This proves that {old.origin} forked its ledger: "
            f"it signed two different trees of size {old.size:,}.",
        )
    if prefix != old.root and verify_consistency(old.size, prefix, new.size, new.root, proof):
        raise Tampered(
            "rewritten",
            f"This proves that {old.origin} rewrote its ledger: the tree that it signed at size "
            f"{new.size:,} does not begin with the one that it signed at size {old.size:,}.",
        )
    return old, new
