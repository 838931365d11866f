import logging
import threading

from celery import shared_task
from django.conf import settings

from ledger.anchors.errors import Busy, ChainError
from ledger.anchors.models import Station

logger = logging.getLogger(__name__)

# A node that trickles its answers outlasts the lease, and would tie up thread after thread.
_running = threading.Lock()


@shared_task(name="anchors.sweep")
def sweep() -> None:
    if not settings.ACCORDATA_CHAIN_URL or not _running.acquire(blocking=False):
        return
    try:
        _sweep()
    finally:
        _running.release()


def _sweep() -> None:
    from ledger.anchors import worker

    before = Station.objects.values_list("error", flat=True).first()
    try:
        worker.run()
    except Busy:
        pass
    except ChainError as failure:
        if str(failure) != before:
            logger.error("Anchoring is failing. %s", failure)
