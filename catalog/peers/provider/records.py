"""The entries about a peer's agreements, each with its receipt."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from catalog.access.models import Agreement
from catalog.peers.dsp import messages
from catalog.peers.dsp.messages import Json
from catalog.peers.models import Peer
from ledger import checkpoints, tlog
from ledger.models import Entry
from ledger.tlog.notes import Note

PATH = "/ledger/shared-receipts"
MAX_AGREEMENTS, MAX_RECEIPTS = 100, 100
KINDS = (
    *("check", "breach.opened", "breach.closed"),
    *("agreement.revoked", "agreement.expired", "agreement.superseded"),
)


def shared_with(peer: Peer, after: Any) -> Json:
    """`after` maps each agreement's IRI to the last index that the peer has."""
    if not isinstance(after, dict) or len(after) > MAX_AGREEMENTS:
        raise messages.malformed(
            f"It needs after: up to {MAX_AGREEMENTS} agreements with an index."
        )
    asked: dict[UUID, int] = {}
    for iri, index in after.items():
        with suppress(ValueError):
            asked |= {UUID(iri): index} if type(index) is int and abs(index) < 2**62 else {}
    found: list[tuple[UUID, Entry]] = []
    held = Agreement.objects.filter(id__in=asked, consumer__guest__peer=peer)
    for id in held.values_list("id", flat=True):
        later = Entry.objects.filter(mentions__subject=id, mentions__entry__gt=asked[id])
        rows = later.filter(kind__in=KINDS).order_by("index").prefetch_related("sealed_fields")
        found += [(id, entry) for entry in rows[: MAX_RECEIPTS - len(found)]]
    size = _size_for(max((entry for _, entry in found), key=lambda e: e.index)) if found else None
    receipts = [
        {
            "agreement": id.urn,
            "receipt": str(checkpoints.receipt(entry, size)),
            "sealed": {
                field.name: {"value": field.value, "salt": bytes(field.salt).hex()}
                for field in entry.sealed_fields.all()
            },
        }
        for id, entry in found
    ]
    return {"receipts": receipts, "more": len(found) == MAX_RECEIPTS}


def _size_for(last: Entry) -> int:
    """One checkpoint for all, so that the peer has only one to hold against our log."""
    return tlog.Checkpoint.claimed_by(Note.parse(checkpoints.receipt(last).checkpoint)).size
