"""Decides which datasets are due, and hands each to one task."""

import threading
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db import DatabaseError, connection
from django.db.models import F, Q
from django.utils import timezone

from catalog.access.models import Agreement
from catalog.datasets.models import Dataset, Distribution, Origin
from core import outbound
from core.db import serialised
from ledger.models import Entry
from monitoring.compliance.models import Bookmark, State, Watch

# How long a queued task has to start, and a running one to show life, before it is taken for lost.
QUEUE_PATIENCE, LEASE = timedelta(seconds=30), timedelta(seconds=10)
CHECKS_A_HOST = 4
_BATCH = 500
_WAKING_KINDS = (
    "offer.published",
    "offer.withdrawn",
    "agreement.made",
    "agreement.revoked",
    "agreement.superseded",
    "agreement.expired",
    "dataset.published",
    "dataset.withdrawn",
    "distribution.added",
    "distribution.updated",
    "version.added",
    "version.purged",
)


@dataclass(frozen=True)
class Outcome:
    due_at: datetime | None
    failures: int
    is_slow: bool
    # False if it was broken off, to be done again with more patience.
    is_done: bool = True


def wake(dataset: UUID, *, by_owner: bool = False) -> None:
    """Call it under the write lock. A check that is under way is followed by another."""
    watch = Watch.objects.filter(dataset=dataset).first() or Watch(dataset_id=dataset)
    sources = Distribution.objects.current().filter(dataset=dataset).exclude(download_url="")
    url, watch.host = sources.values_list("download_url", flat=True).first(), ""
    with suppress(outbound.FetchError):
        watch.host = outbound.parse_url(url).netloc.decode()[-300:] if url else ""
    watch.wakes, watch.owner_asked = watch.wakes + 1, watch.owner_asked or by_owner
    if watch.ticket is None:
        watch.due_at = min(timezone.now(), watch.due_at or timezone.now())
    watch.save()


def follow_ledger() -> None:
    """The catalogue cannot call monitoring, which is above it; the ledger tells what it did."""
    bookmark = Bookmark.objects.first() or Bookmark(pk=1)
    news = Entry.objects.filter(index__gt=bookmark.index, kind__in=_WAKING_KINDS)
    if not (entries := list(news.order_by("index")[:_BATCH])):
        return
    # A check that found new content has judged it already.
    fresh = [e for e in entries if e.content.data.get("origin") != Origin.CHECK]
    # An agreement on an offer as published promises nothing new.
    changed = {e.dataset for e in fresh if e.dataset and e.content.data.get("negotiated", True)}
    changed |= _owing_news([e for e in fresh if e.kind == "agreement.made"])
    # An imported link has neither a promise nor a file.
    concerned = {
        id
        for has in ("offers__isnull", "distributions__versions__isnull")
        for id in Dataset.objects.filter(id__in=changed, **{has: False})
        .values_list("id", flat=True)
        .distinct()
    }
    with serialised():
        if not Bookmark.objects.filter(index__gt=bookmark.index).exists():
            for dataset in concerned:
                wake(dataset)
            bookmark.index = entries[-1].index
            bookmark.save()


def _owing_news(made: list[Entry]) -> set[UUID]:
    """A new consumer must learn of an open breach, and one at a peer sees only its own checks."""
    new = Agreement.objects.filter(id__in=[UUID(e.content.agreements[0]) for e in made])
    uninformed = Q(dataset__compliance=State.BREACHED) | Q(consumer__is_remote=True)
    return set(new.filter(uninformed).values_list("dataset", flat=True)) if made else set()


def issue_tickets() -> list[tuple[UUID, UUID]]:
    """Each dataset that is due and has room, with the ticket for its task.

    A host takes only a few checks at once, and so do all slow datasets together.
    """
    if not _with_room():
        return []
    with serialised():
        tickets = [(dataset, uuid.uuid4()) for dataset in _with_room()]
        until = timezone.now() + QUEUE_PATIENCE
        for dataset, ticket in tickets:
            Watch.objects.filter(dataset=dataset).update(ticket=ticket, due_at=until)
    return tickets


def _with_room() -> list[UUID]:
    now = timezone.now()
    # The time is compared here, or the database might read every watch that is not yet due.
    held = Watch.objects.filter(ticket__isnull=False).values_list("host", "is_slow", "due_at")
    running = [(host, is_slow) for host, is_slow, until in held if until and until > now]
    hosts, slow = Counter(host for host, _ in running), sum(is_slow for _, is_slow in running)
    due, chosen = Watch.objects.filter(due_at__lte=now).order_by("due_at"), list[UUID]()
    for dataset, host, is_slow in due.values_list("dataset", "host", "is_slow"):
        if len(running) + len(chosen) >= _BATCH:
            break
        if (host and hosts[host] >= CHECKS_A_HOST) or (
            is_slow and slow >= settings.ACCORDATA_SLOW_CHECKS
        ):
            continue
        hosts[host], slow = hosts[host] + 1, slow + is_slow
        chosen.append(dataset)
    return chosen


@serialised()
def start(dataset: UUID, ticket: UUID) -> Watch | None:
    """None if the ticket is spent."""
    return _lease(Watch.objects.filter(dataset=dataset, ticket=ticket).first())


def _lease(watch: Watch | None) -> Watch | None:
    if watch:
        watch.ticket, watch.due_at = uuid.uuid4(), timezone.now() + LEASE
        watch.save(update_fields=["ticket", "due_at"])
    return watch


def is_held(watch: Watch) -> bool:
    return Watch.objects.filter(dataset=watch.dataset_id, ticket=watch.ticket).exists()


@contextmanager
def heartbeat(watch: Watch) -> Iterator[None]:
    """Keeps the lease for as long as this process lives, so that a killed one is soon replaced."""
    is_over = threading.Event()

    def beat() -> None:
        held = Watch.objects.filter(dataset=watch.dataset_id, ticket=watch.ticket)
        while not is_over.wait(LEASE.total_seconds() / 3):
            with suppress(DatabaseError), serialised():
                held.update(due_at=timezone.now() + LEASE)
            connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


@serialised()
def finish(watch: Watch, outcome: Outcome, *, go_on: bool) -> Watch | None:
    """With `go_on`, its place on the host passes to the next one due there, which it returns."""
    held, now = Watch.objects.filter(dataset=watch.dataset_id, ticket=watch.ticket), timezone.now()
    answered = watch.wakes if outcome.is_done else 0
    waiting = held.filter(wakes__gt=answered).exists()
    is_ours = held.update(
        ticket=None,
        due_at=now if waiting else outcome.due_at,
        failures=outcome.failures,
        is_slow=outcome.is_slow,
        wakes=F("wakes") - answered,
        owner_asked=F("owner_asked") if waiting else False,
    )
    if not (is_ours and go_on and watch.host):
        return None
    due = Watch.objects.filter(host=watch.host, due_at__lte=now, is_slow=False)
    return _lease(due.order_by("due_at").first())
