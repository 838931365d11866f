"""What pages, the API and the self-check know of anchors. Only `heads` touches the chain."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from ledger import tree
from ledger.anchors.chain import read_anchors
from ledger.anchors.models import Anchor, AnchorStatus, Station
from ledger.checkpoints import ledger_size
from ledger.tlog import TreeHead

NO_CONTRACT = "There is no contract to anchor in yet: run `accordata anchor deploy`."
_SILENCE = timedelta(minutes=5)

State = Literal["not-anchored", "waiting", "anchored", "failing"]


@dataclass(frozen=True)
class Status:
    """It is "waiting" until the first anchor is mined; `unanchored` counts what came after."""

    state: State
    chain_id: int | None
    contract: str | None
    sender: str | None
    last: Anchor | None
    pending: Anchor | None
    unanchored: int
    error: str


def status() -> Status:
    station = _station()
    current = _current(station)
    last = current.exclude(status=AnchorStatus.PENDING).first()
    state: State = "not-anchored"
    error = ""
    if settings.ACCORDATA_CHAIN_URL:
        error = _error(station)
        state = "failing" if error else "anchored" if last else "waiting"
    return Status(
        state=state,
        chain_id=station.chain_id,
        contract=station.contract or settings.ACCORDATA_CHAIN_CONTRACT or None,
        sender=station.sender or None,
        last=last,
        pending=current.filter(status=AnchorStatus.PENDING).first(),
        unanchored=max(ledger_size() - (last.size if last else 0), 0),
        error=error,
    )


def covering(index: int) -> Anchor | None:
    """The first anchor on the chain that includes this entry, else the one on its way there."""
    including = _current(_station()).filter(size__gt=index).order_by("size")
    found = including.exclude(status=AnchorStatus.PENDING).first() or including.first()
    # After a rewrite, the anchor is of entries that are no longer these.
    with suppress(tree.Damaged):
        if found and tree.root(found.size) == bytes(found.root):
            return found
    return None


def anchors() -> QuerySet[Anchor]:
    """Newest first, with those of earlier chains, contracts and senders."""
    return Anchor.objects.order_by("-size", "-id")


def heads() -> list[TreeHead]:
    """From the chain, because whoever can rewrite the ledger can rewrite our table of anchors."""
    station = _station()
    url, contract = settings.ACCORDATA_CHAIN_URL, settings.ACCORDATA_CHAIN_CONTRACT
    if not url or not (contract := contract or station.contract):
        return []
    # A change of key must not hide what the earlier one anchored.
    senders = {
        station.sender,
        *Anchor.objects.order_by().values_list("sender", flat=True).distinct(),
    }
    if settings.ACCORDATA_CHAIN_KEY:
        from ledger.anchors import senders as keys

        senders.add(keys.given().address)
    found = [
        head
        for sender in sorted(senders - {""})
        for head in read_anchors(url, contract, sender, chain_id=station.chain_id)
    ]
    return sorted(found, key=lambda head: head.size)


def _station() -> Station:
    return Station.objects.first() or Station()


def _current(station: Station) -> QuerySet[Anchor]:
    """An anchor on a chain that was left, such as a trial node, vouches for nothing here."""
    if station.chain_id is None:
        return anchors()
    return anchors().filter(
        chain_id=station.chain_id, contract=station.contract, sender=station.sender
    )


def _error(station: Station) -> str:
    if station.ran_at and timezone.now() - station.ran_at > _SILENCE:
        silent = f"The worker has not run since {station.ran_at:%Y-%m-%d %H:%M} UTC."
        return f"{silent} {station.error}".strip()
    if station.error:
        return station.error
    if not station.contract and not settings.ACCORDATA_CHAIN_CONTRACT:
        return NO_CONTRACT
    return "" if station.ran_at else "The worker has not run yet."
