"""Follows the ledger and stores its facts. Any number of workers and readers may do so at once."""

import json
import logging
import time
from datetime import datetime

from django.db import transaction
from django.db.models import F

from ledger import tlog
from ledger.checkpoints import ledger_size
from ledger.models import Entry
from monitoring.timeline.batch import Batch
from monitoring.timeline.facts.model import micros
from monitoring.timeline.models import Progress, Span, StoredFact
from monitoring.timeline.rules import RULES

# A batch is stored in one transaction, for which an append on SQLite has to wait.
MAX_ENTRIES, MAX_FACTS = 500, 2000
# How long a reader derives before it answers from what there is.
PATIENCE = 2.0
logger = logging.getLogger(__name__)


def progress() -> Progress:
    return Progress.objects.filter(pk=1).first() or Progress.objects.get_or_create(pk=1)[0]


def catch_up(seconds: float | None = None, *, batches: int = 1) -> int:
    """With the ledger as it is now, or for so long. Returns how many entries are left.

    Storing many `batches` at once is quicker, if no append is waiting.
    """
    last, began = ledger_size() - 1, time.monotonic()
    while (done := progress()).index < last:
        if seconds is not None and time.monotonic() - began >= seconds:
            return last - done.index
        commit(derive(done, batches), done)
    return 0


def rebuild() -> int:
    """Returns the number of facts. Meanwhile readers are told how far behind they are."""
    progress()
    with transaction.atomic():
        Progress.objects.update(index=-1, time=0, generation=F("generation") + 1)
        StoredFact.objects.all().delete()
        Span.objects.all().delete()
    catch_up()
    return StoredFact.objects.count()


def derive(done: Progress, batches: int = 1) -> Batch:
    """Outside any transaction. If another worker gets ahead meanwhile, `commit` drops it."""
    batch = Batch(done.index, done.time)
    news = Entry.objects.filter(index__gt=done.index).order_by("index")
    for index, encoded in news.values_list("index", "bytes")[: MAX_ENTRIES * batches]:
        # Each entry has an instant of its own, in the ledger's order, whatever its clock said.
        batch.index, batch.time = index, batch.time + 1
        try:
            entry = _parsed(bytes(encoded))
            batch.time = max(batch.time, micros(entry.time))
            if rule := RULES.get(entry.kind):
                rule(entry, batch)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            # One entry that was tampered with must not stop the timeline for good.
            logger.warning("The facts of entry %s are incomplete: %r", index, error)
        if len(batch.facts) >= MAX_FACTS * batches:
            break
    return batch


def commit(batch: Batch, done: Progress) -> bool:
    unmoved = Progress.objects.filter(index=done.index, generation=done.generation)
    with transaction.atomic():
        if is_first := bool(unmoved.update(index=batch.index, time=batch.time)):
            batch.store()
    return is_first


def _parsed(encoded: bytes) -> tlog.Entry:
    """Whether the bytes are canonical is the self-check's business, and costs more than this."""
    members = json.loads(encoded)
    del members["format"]
    return tlog.Entry(**members | {"time": datetime.fromisoformat(members["time"])})
