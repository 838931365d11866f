import gc
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from django.core.cache import cache

from tests.guards.world import World, undone
from tests.support import loopback
from tests.support.dsp import Counterpart
from tests.support.portal import Portal


@pytest.fixture(scope="package")
def built_world(django_db_setup, django_db_blocker):
    """Made once, in a transaction that is never committed."""
    cache.clear()
    with ExitStack() as stack:
        peers = [stack.enter_context(Counterpart(name)) for name in ("peer", "rival", "flagged")]
        site, transaction = stack.enter_context(Portal()), ExitStack()
        try:
            with django_db_blocker.unblock():
                transaction.enter_context(undone())
                world = World(*peers, site)
            # Over thousands of requests, the collector would keep rereading all that is imported.
            gc.freeze()
            stack.callback(gc.unfreeze)
            yield world
        finally:
            with django_db_blocker.unblock():
                transaction.close()


@pytest.fixture
def world(built_world, db):
    """Whatever address is typed or generated, only the world's own servers can be reached."""
    servers = (built_world.peer, built_world.rival, built_world.flagged, built_world.site)
    with loopback.confined(ports={urlsplit(each.url).port for each in servers}):
        yield built_world
