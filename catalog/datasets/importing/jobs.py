"""Imports as jobs: asking for one, and running it so that it can be lost or started twice."""

import logging
import uuid
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone

from catalog.datasets.dcat.reading import MAX_SIZE, read_catalogue
from catalog.datasets.dcat.records import BadCatalogue, Catalogue
from catalog.datasets.dcat.report import Report
from catalog.datasets.importing import writing
from catalog.datasets.importing.discovery import find_catalogue
from catalog.datasets.importing.fetching import fetch_catalogue, fetch_page
from catalog.datasets.importing.plan import Plan, plan_for
from catalog.datasets.models import Dataset, Import, ImportStatus, Source
from catalog.datasets.search import index
from catalog.datasets.services import origins
from core import outages, outbound
from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.errors import Conflict, TooLarge
from core.files import store
from ledger.services import append

# Decisions wait while a batch is written, so none takes more than a fraction of a second.
BATCH, UPDATE_BATCH = 1000, 100
MAX_ATTEMPTS, MAX_WAITING, MAX_CHANGES = 3, 100, 100
# How long a task may be silent before it is taken for lost.
PATIENCE = timedelta(seconds=60)
KEEP_DRY_RUN_FILE = timedelta(days=1)

logger = logging.getLogger(__name__)


class Overtaken(Exception):
    """Another task has the job now."""


def visible_imports(viewer: Account) -> QuerySet[Import]:
    return Import.objects.filter(source__owner=party_of(viewer)).select_related("source")


def unfinished() -> QuerySet[Import]:
    return Import.objects.filter(status__in=(ImportStatus.QUEUED, ImportStatus.RUNNING))


def request_import(
    *,
    actor: Account | None,
    owner: Organisation | None = None,
    file: "File[Any] | None" = None,
    url: str = "",
    source: str = "",
    dry_run: bool = False,
    drafts: bool = False,
) -> Import:
    """Queues it. `owner` is for whoever runs the command on the server, who is no actor."""
    if actor:
        require_trader(actor)
        owner = actor.organisation
    if (file is None) == (not url):
        raise ValidationError("Give either a file or the address of a catalogue.")
    job = Import(actor=actor, url=checked_address(url), dry_run=dry_run, drafts=drafts)
    if file is not None:
        if (file.size or 0) > MAX_SIZE:
            raise TooLarge(f"A catalogue can be at most {MAX_SIZE:,} bytes. Import it in pages.")
        job.filename, job.may_withdraw = (file.name or "catalogue")[-255:], bool(source.strip())
    name = " ".join(source.split()) or job.filename or source_name(url)
    if unfinished().filter(source__owner=owner).count() >= MAX_WAITING:
        raise Conflict(f"{MAX_WAITING} of your imports are waiting already. Try again later.")
    if file is not None:
        job.stored_as = store(f"imports/{job.id.hex}", file)
    with serialised():
        job.source, _ = Source.objects.get_or_create(owner=owner, name=name[:500])
        job.save()
    return job


def checked_address(url: str) -> str:
    try:
        if url:
            outbound.Client().check(url)
    except outbound.FetchError as error:
        raise ValidationError({"url": str(error)}) from None
    if url and (outbound.parse_url(url).userinfo or len(url) > 2000):
        raise ValidationError(
            {"url": "Give an address of up to 2,000 characters, with no password."}
        )
    return url


def source_name(url: str) -> str:
    """Without what only says which page, so that all the pages are one source."""
    path, _, query = url.partition("?")
    kept = [
        p for p in query.split("&") if p and p.partition("=")[0] not in ("page", "start", "rows")
    ]
    return f"{path}?{'&'.join(kept)}" if kept else path


@serialised()
def apply(trial: Import, *, actor: Account) -> Import:
    """Queues for real what a dry run tried."""
    if party_of(actor) != trial.source.owner_id:
        raise Http404
    trial.refresh_from_db()
    if not trial.dry_run or trial.status != ImportStatus.DONE:
        raise Conflict("Only a dry run that is done can be applied.")
    if not (trial.url or trial.stored_as):
        raise Conflict("This dry run has been applied, or its file is no longer kept.")
    same = ("source", "url", "filename", "stored_as", "drafts", "may_withdraw")
    job = Import.objects.create(actor=actor, **{name: getattr(trial, name) for name in same})
    Import.objects.filter(pk=trial.pk).update(stored_as="", due_at=None)
    return job


def due() -> Iterator[uuid.UUID]:
    """The jobs to queue now: new ones, and those whose task fell silent."""
    now = timezone.now()
    waiting = Import.objects.filter(due_at__lte=now)
    for job in waiting.order_by("created_at")[:MAX_WAITING]:
        if job.is_finished:
            _drop_file(job)
        elif not _is_blocked(job) and waiting.filter(pk=job.pk).update(
            due_at=now + PATIENCE, ticket=None, status=ImportStatus.QUEUED
        ):
            yield job.id


def waiting_on(source: Source) -> list[uuid.UUID]:
    """Its queued jobs in order, for a process that runs them itself."""
    jobs = source.imports.order_by("created_at")
    lost = jobs.filter(status=ImportStatus.RUNNING, due_at__lte=timezone.now())
    lost.update(ticket=None, status=ImportStatus.QUEUED)
    return list(jobs.filter(status=ImportStatus.QUEUED).values_list("id", flat=True))


def _is_blocked(job: Import) -> bool:
    """A source's imports run one at a time, in the order in which they were asked for."""
    return unfinished().filter(source=job.source_id, created_at__lt=job.created_at).exists()


def run(id: uuid.UUID, on_progress: Callable[[Import], None] = lambda job: None) -> None:
    """Does nothing unless the job is queued and it is its turn."""
    with serialised():
        job = Import.objects.select_related("source__owner", "actor").get(id=id)
        if job.status != ImportStatus.QUEUED or _is_blocked(job):
            return
        job.status, job.ticket = ImportStatus.RUNNING, uuid.uuid4()
        job.attempts, job.due_at = job.attempts + 1, timezone.now() + PATIENCE
        job.save()
    _attempt(job, lambda: _read(job), on_progress)


def import_now(source: Source, catalogue: Catalogue) -> Import:
    """For a catalogue that the caller has read. If this is interrupted, the caller reads again."""
    with serialised():
        if unfinished().filter(source=source).exists():
            raise Conflict("An earlier import of this source is not finished.")
        job = source.imports.create(
            status=ImportStatus.RUNNING,
            ticket=uuid.uuid4(),
            attempts=1,
            due_at=timezone.now() + PATIENCE,
        )
    _attempt(job, lambda: catalogue, lambda job: None)
    return job


def _attempt(
    job: Import, read: Callable[[], Catalogue], on_progress: Callable[[Import], None]
) -> None:
    try:
        try:
            if job.attempts > MAX_ATTEMPTS:
                raise BadCatalogue("interrupted", f"It was interrupted {MAX_ATTEMPTS} times.")
            _refile(job)
            _carry_out(job, read(), on_progress)
        except BadCatalogue as error:
            _fail(job, error.code, str(error))
        except Overtaken:
            raise
        except Exception as error:
            if outages.cause_of(error):
                # The job stays due, and is taken up again.
                raise
            logger.exception("An import failed.")
            _fail(
                job,
                "server-error",
                "The server failed. The operator can find the cause in its log.",
            )
    except Overtaken:
        logger.warning("An import took so long that another task took it over.")


def _save(job: Import, seconds: float = 0) -> None:
    """Records progress, and holds on to the job for that much longer than usual."""
    with serialised():
        if not Import.objects.filter(pk=job.pk, ticket=job.ticket).exists():
            raise Overtaken
        if not job.is_finished:
            job.due_at = timezone.now() + PATIENCE + timedelta(seconds=seconds)
        job.save()


def _refile(job: Import) -> None:
    """A source that is given an origin may have too many datasets to refile in a request."""
    for batch in origins.misfiled(job.source) if job.source.origin else ():
        with serialised():
            _save(job)
            index.refresh(batch)


def _read(job: Import) -> Catalogue:
    def on_page(records: int) -> None:
        job.total = records
        _save(job, outbound.TOTAL_SECONDS + MAX_SIZE / 1e6)

    if job.url:
        on_page(0)
        if not job.discovers:
            return fetch_catalogue(fetch_page(job.url), on_page)
        first = find_catalogue(job.url, lambda: on_page(0))
        job.url, job.discovers = first.url, False
        return fetch_catalogue(first, on_page)
    if job.clears:
        return Catalogue("")
    if not job.stored_as:
        raise BadCatalogue("interrupted", "It was interrupted. The next harvest carries on.")
    with default_storage.open(job.stored_as) as file:
        data = file.read()
    _save(job, len(data) / 1e6)
    return read_catalogue(data)


def _carry_out(job: Import, catalogue: Catalogue, on_progress: Callable[[Import], None]) -> None:
    plan = plan_for(job, catalogue)
    job.format, job.distributions, job.skipped = catalogue.format, plan.distributions, plan.skipped
    job.total = len(catalogue.records) + len(plan.withdraw)
    job.processed = plan.unchanged + plan.skipped
    # What an interrupted attempt wrote looks unchanged now, and has been counted.
    job.unchanged = max(0, plan.unchanged - job.created - job.updated)
    job.problems, job.changes = catalogue.report.to_json(), job.changes or list(_changes(plan))
    steps: list[tuple[str, Callable[[Import, Any], None], list[Any], int]] = [
        ("created", writing.create, plan.create, BATCH),
        ("updated", writing.update, plan.update, UPDATE_BATCH),
        ("withdrawn", writing.withdraw, plan.withdraw, UPDATE_BATCH),
    ]
    for count, write, items, size in steps:
        for start in range(0, len(items), size):
            batch = items[start : start + size]
            setattr(job, count, getattr(job, count) + len(batch))
            job.processed += len(batch)
            if not job.dry_run:
                with serialised():
                    _save(job)
                    write(job, batch)
                on_progress(job)
    _finish(job, ImportStatus.DONE)


def _changes(plan: Plan) -> Iterator[dict[str, Any]]:
    """The first of each kind, for the report."""
    for record in plan.create[:MAX_CHANGES]:
        yield {"change": "created", "title": record.fields["title"], "dataset": None, "fields": []}
    updates = dict(plan.update[:MAX_CHANGES])
    for id, dataset in Dataset.objects.in_bulk(updates).items():
        record = updates[id]
        fields = writing.differences(dataset, writing.fields_for(record))
        fields = [name for name in fields if not name.startswith("source_")]
        if record.fields.get("modified_at") not in (None, dataset.modified_at):
            fields.append("modified_at")
        fields = fields or ["status" if dataset.vanished else "distributions"]
        yield {"change": "updated", "title": dataset.title, "dataset": str(id), "fields": fields}
    for id, title in plan.withdraw[:MAX_CHANGES]:
        yield {"change": "withdrawn", "title": title, "dataset": str(id), "fields": []}


def _fail(job: Import, code: str, message: str) -> None:
    report = Report()
    report.error(code, message)
    # The counts of a batch that was rolled back must not stand.
    job.refresh_from_db(fields=["created", "updated", "withdrawn", "processed", "problems"])
    job.problems = report.to_json() + job.problems
    _finish(job, ImportStatus.FAILED)


@serialised()
def _finish(job: Import, status: ImportStatus) -> None:
    job.status, job.finished_at = status, timezone.now()
    job.due_at = job.finished_at + KEEP_DRY_RUN_FILE
    _save(job)
    if not job.dry_run:
        counts = ("created", "updated", "unchanged", "withdrawn", "skipped")
        append(
            "import",
            actor=job.actor,
            parties=[job.source.owner_id],
            outcome=status,
            data={"import": job.iri, **{name: getattr(job, name) for name in counts}},
            sealed={"source": job.source.name},
        )
    if not job.dry_run or status == ImportStatus.FAILED:
        _drop_file(job)


def _drop_file(job: Import) -> None:
    name = job.stored_as
    # Unless it has been handed to a real run meanwhile.
    if Import.objects.filter(pk=job.pk, stored_as=name).update(stored_as="", due_at=None) and name:
        transaction.on_commit(lambda: default_storage.delete(name))
