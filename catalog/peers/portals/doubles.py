"""A portal that becomes a peer would have its datasets listed twice."""

from collections.abc import Callable

from django.db.models import Exists, OuterRef

from catalog.access.models import Offer
from catalog.datasets.importing.jobs import UPDATE_BATCH
from catalog.datasets.models import Source, Status
from catalog.peers.harvesting import withdraw
from catalog.peers.models import Peer
from catalog.peers.portals.models import Harvest
from catalog.peers.portals.schedule import pause_for_peer
from core.db import serialised


def give_way_to(peer: Peer, hold: Callable[[], None]) -> None:
    """A copy stays if the peer does not list that dataset, or if it has an offer made here."""
    listed = peer.source.datasets.filter(status=Status.PUBLISHED).values("source_iri")
    offered = Exists(Offer.objects.on_offer().filter(dataset=OuterRef("pk")))
    for source in Source.objects.filter(origin=peer.source.origin, owner__is_remote=False):
        with serialised():
            for harvest in Harvest.objects.filter(source=source, paused=False):
                pause_for_peer(harvest)
        copies = source.datasets.filter(~offered, status=Status.PUBLISHED, source_iri__in=listed)
        ids = list(copies.values_list("id", flat=True))
        for start in range(0, len(ids), UPDATE_BATCH):
            hold()
            batch = source.datasets.filter(~offered, id__in=ids[start : start + UPDATE_BATCH])
            withdraw(batch, source, actor=None)
