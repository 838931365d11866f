"""Addresses that are no portal to harvest."""

from django.conf import settings

from catalog.datasets.services.origins import origin_of
from catalog.peers.models import Peer
from core import outbound

_LOOPBACK = {"localhost", "127.0.0.1", "::1"}


def is_peer(url: str) -> bool:
    return Peer.objects.current().filter(source__origin=origin_of(url)).exists()


def is_this_instance(url: str) -> bool:
    """Under any other name it is not known, but then each of its datasets is skipped."""
    given, own = outbound.parse_url(url), outbound.parse_url(settings.ACCORDATA_URL)
    same_host = given.host.rstrip(".") == own.host or {given.host, own.host} <= _LOOPBACK
    return same_host and given.port == own.port
