"""Starts the harvests that are due, and notes how they ended. The runs themselves are imports."""

from django.db.models import QuerySet
from django.utils import timezone

from catalog.datasets.importing import jobs
from catalog.datasets.models import Import, ImportStatus
from catalog.peers.portals import known
from catalog.peers.portals.models import Harvest
from catalog.peers.portals.services import IS_A_PEER, log, next_run_of
from core.db import serialised
from core.notifications.services import notify

# Each holds a worker's thread for as long as its portal takes.
MAX_RUNNING, MAX_OF_ONE_OWNER, MAX_FAILING = 4, 2, 2
# A portal that has been read before may only be restarting.
TOLD_AFTER = 3
KEPT_REPORTS = 10


def sweep() -> None:
    """Takes the write lock only if there is something to do."""
    harvests = Harvest.objects.select_related("source")
    if (ended := harvests.filter(run__finished_at__isnull=False)).exists():
        with serialised():
            for harvest in ended.select_related("run"):
                _conclude(harvest)
    if _startable(harvests):
        with serialised():
            for harvest in _startable(harvests):
                _start(harvest)


def _startable(harvests: QuerySet[Harvest]) -> list[Harvest]:
    """The longest overdue that there is room for, and one at a time from a host."""
    due = harvests.filter(next_run_at__lte=timezone.now(), run=None).order_by("next_run_at")
    if not due.exists():
        return []
    # Counted by their imports, which outlast a harvest that is removed or given a new address.
    running = jobs.unfinished().filter(source__origin__gt="", url__gt="")
    taken = list(running.values_list("source__owner", "source__origin"))
    failing = harvests.filter(run__isnull=False, failures__gt=0).count()
    chosen: list[Harvest] = []
    if len(taken) >= MAX_RUNNING:
        return chosen
    for harvest in due.exclude(source__in=jobs.unfinished().values("source")):
        owner, origin = harvest.source.owner_id, harvest.source.origin
        if (
            len(taken) < MAX_RUNNING
            and sum(owner == each for each, _ in taken) < MAX_OF_ONE_OWNER
            and all(origin != each for _, each in taken)
            and not (harvest.failures and failing >= MAX_FAILING)
        ):
            chosen.append(harvest)
            taken.append((owner, origin))
            failing += bool(harvest.failures)
    return chosen


def _start(harvest: Harvest) -> None:
    if known.is_peer(harvest.url):
        pause_for_peer(harvest)
        return
    harvest.run = harvest.source.imports.create(
        url=harvest.catalogue_url or harvest.url,
        discovers=not harvest.catalogue_url,
        drafts=harvest.drafts,
    )
    harvest.next_run_at = None
    harvest.save()


def pause_for_peer(harvest: Harvest) -> None:
    """Its portal has become a peer. Call it under the write lock."""
    was_paused = harvest.paused
    harvest.paused, harvest.error, harvest.next_run_at = True, IS_A_PEER, None
    harvest.save()
    if not was_paused:
        log("harvest.updated", harvest, None, fields=["paused"])
        text = f"The harvest of “{harvest}” is paused. What would be listed twice is withdrawn."
        _tell(harvest, "harvest.paused", "peer", text)


def _conclude(harvest: Harvest) -> None:
    run, harvest.run = harvest.run, None
    if run is None:
        return
    harvest.last_run_at, harvest.error = run.finished_at, _error_of(run)
    if run.status == ImportStatus.DONE:
        harvest.catalogue_url = run.url
    if harvest.error:
        harvest.failures += 1
        harvest.failing_since = harvest.failing_since or run.finished_at
        if harvest.failures >= TOLD_AFTER or not harvest.catalogue_url:
            text = f"The harvest of “{harvest}” is failing."
            _tell(harvest, "harvest.failing", f"{harvest.failing_since:%Y%m%d%H%M%S%f}", text)
    else:
        harvest.failures, harvest.failing_since = 0, None
    harvest.next_run_at = next_run_of(harvest)
    harvest.save()
    _forget_reports(harvest)


def _error_of(run: Import) -> str:
    """Of the catalogue or one of its pages. A bad record is no reason to back off."""
    errors = (p["message"] for p in run.problems if p["severity"] == "error" and not p["record"])
    return str(next(errors, ""))


def _tell(harvest: Harvest, kind: str, occasion: str, text: str) -> None:
    notify(
        [harvest.source.owner_id],
        kind,
        key=f"{harvest.id}:{occasion}",
        text=f"{text} {harvest.error}",
        link=harvest.get_absolute_url(),
        harvest=harvest.id,
    )


def _forget_reports(harvest: Harvest) -> None:
    """Of older runs that changed nothing. The ledger keeps their counts."""
    runs = harvest.source.imports.filter(actor=None, url__gt="", finished_at__isnull=False)
    newest = list(runs.values_list("id", flat=True)[:KEPT_REPORTS])
    runs.filter(created=0, updated=0, withdrawn=0).exclude(id__in=newest).delete()
