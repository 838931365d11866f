import logging

from celery import shared_task

from core.errors import Conflict
from ledger import checkpoints

logger = logging.getLogger(__name__)


@shared_task(name="ledger.sign")
def sign() -> None:
    try:
        checkpoints.covering()
    except Conflict as refusal:
        logger.error("No checkpoint was signed. %s", refusal)
