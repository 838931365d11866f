"""Checks and keeps a peer's receipts."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from catalog.peers.dsp.messages import Invalid, objects, text
from catalog.peers.models import KeptReceipt, Peer
from ledger import tlog
from ledger.tlog.verifier import MAX_TEXT
from ledger.witnesses import watching

BATCH = 50


def opened(peer: Peer, receipt: Any, sealed: Any = None) -> KeptReceipt:
    """Not yet saved. Raises Invalid unless the peer's key signed a tree that has its entry."""
    assert peer.log is not None
    try:
        parsed = tlog.Receipt.parse(text(receipt, MAX_TEXT))
        parsed.verify(peer.log.verifier_keys)
        entry = tlog.Entry.from_bytes(parsed.extra or b"")
    except (tlog.Tampered, tlog.Unusable, ValueError) as error:
        raise Invalid("bad-receipt", f"Its receipt proves nothing: {error}") from None
    if entry.index != parsed.index or not entry.kind.isprintable():
        raise Invalid("bad-receipt", "Its receipt is for an entry that is out of place.")
    kept = KeptReceipt(peer=peer, index=entry.index, kind=entry.kind[:40], text=str(parsed))
    for name, field in next(iter(objects(sealed)), {}).items():
        kept.sealed[name] = _unsealed(field, entry.sealed.get(name))
    return kept


def _unsealed(field: Any, logged: str | None) -> Any:
    with suppress(ValueError, TypeError, LookupError):
        if tlog.commitment(bytes.fromhex(field["salt"]), field["value"]) == logged:
            return field["value"]
    raise Invalid("bad-receipt", "A sealed field is not the one that its entry commits to.")


def compare_kept(peer: Peer, hold: Callable[[], None]) -> None:
    """A receipt that came in a message could be from a history made for us alone."""
    assert peer.log is not None
    for kept in peer.receipts.filter(is_compared=False)[:BATCH]:
        hold()
        watching.observe(peer.log, peer.url, tlog.Receipt.parse(kept.text).checkpoint)
        peer.receipts.filter(pk=kept.pk).update(is_compared=True)
