"""Reads the ledger for what has happened here that a peer must be told."""

import logging
from uuid import UUID

from django.db import transaction

from catalog.access.models import AccessRequest
from catalog.peers.dsp import states
from catalog.peers.models import Place, Process
from catalog.peers.provider import negotiations, transfers
from core import outages
from core.db import serialised
from ledger import tlog
from ledger.models import Entry

BATCH = 200
_STEPS = "proposed countered accepted refused withdrawn expired".split()
KINDS = (
    *(f"request.{each}" for each in _STEPS),
    *("agreement.revoked", "agreement.expired", "agreement.superseded"),
    *("breach.opened", "breach.closed", "log.flagged"),
)

logger = logging.getLogger(__name__)


def follow_ledger() -> None:
    if not (place := Place.objects.first()):
        return
    news = Entry.objects.filter(kind__in=KINDS).order_by("index")
    if not news.filter(index__gt=place.index).exists():
        return
    with serialised():
        place.refresh_from_db()
        for entry in news.filter(index__gt=place.index)[:BATCH]:
            try:
                with transaction.atomic():
                    _act_on(entry.content)
            except Exception as error:
                if outages.cause_of(error):
                    # The place stays, so the peer is told afterwards.
                    raise
                # The entries after it are about other parties, who must not wait for this one.
                logger.exception("A peer could not be told of entry %s.", entry.index)
            place.index = entry.index
        place.save()


def _act_on(entry: tlog.Entry) -> None:
    if entry.kind.startswith(("request.", "log.")):
        # First, so that the entry leads to no offer to such a peer.
        negotiations.deny_flagged()
    own = Process.objects.filter(role=states.PROVIDER, state__in=states.OPEN)
    if entry.kind.startswith("request."):
        id = UUID(entry.data["request"])
        for process in own.filter(request=id):
            negotiations.advance(process)
        if request := AccessRequest.objects.filter(id=id, consumer__is_remote=True).first():
            negotiations.invite(request)
        return
    for process in own.filter(agreement__in=list(map(UUID, entry.agreements))):
        side = transfers if process.protocol == states.TRANSFER else negotiations
        side.advance(process)
