"""Asks for, schedules and runs the long checks of the whole ledger."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db.models import F, QuerySet
from django.urls import reverse
from django.utils import timezone

from core.accounts.models import Account
from core.db import serialised
from ledger import tlog
from ledger.alarms import raise_alarm
from ledger.checkpoints import ledger_size
from ledger.models import Entry
from monitoring.audit import replay, selfcheck
from monitoring.audit.models import Inspection, InspectionKind, InspectionStatus

PATIENCE = timedelta(minutes=10)
MAX_ATTEMPTS = 3


def require_overseer(actor: Account) -> None:
    if not actor.oversees:
        raise PermissionDenied("Only an auditor or operator can do this with the whole ledger.")


def visible_inspections(viewer: Account) -> QuerySet[Inspection]:
    require_overseer(viewer)
    return Inspection.objects.select_related("requested_by")


def verify_now(*, actor: Account) -> tlog.Verdict:
    require_overseer(actor)
    verdict = selfcheck.run()
    done = Inspection.objects.create(kind=InspectionKind.VERIFY, requested_by=actor, due_at=None)
    _finish(done, asdict(verdict))
    return verdict


@serialised()
def request(kind: str, *, actor: Account | None) -> Inspection:
    """One that has not begun serves everyone who asks meanwhile."""
    if actor:
        require_overseer(actor)
    waiting = Inspection.objects.filter(
        kind=kind, status=InspectionStatus.QUEUED, due_at__isnull=False
    )
    return waiting.first() or Inspection.objects.create(kind=kind, requested_by=actor)


def last_verification() -> Inspection | None:
    return Inspection.objects.filter(kind=InspectionKind.VERIFY).exclude(finished_at=None).first()


def due() -> Iterator[tuple[UUID, int]]:
    """Those to queue now, each with the number of its attempt."""
    now = timezone.now()
    since = now - timedelta(hours=settings.ACCORDATA_VERIFY_HOURS)
    recent = Inspection.objects.filter(kind=InspectionKind.VERIFY, created_at__gt=since)
    if not recent.exists():
        request(InspectionKind.VERIFY, actor=None)
    waiting = Inspection.objects.filter(due_at__lte=now)
    for id, attempts in list(waiting.values_list("id", "attempts")):
        again = {"attempts": F("attempts") + 1, "status": InspectionStatus.QUEUED}
        if waiting.filter(id=id, attempts=attempts).update(due_at=now + PATIENCE, **again):
            yield id, attempts + 1


def run(id: UUID, attempt: int) -> None:
    """Does nothing if that attempt has begun already, or has been given up."""
    own = Inspection.objects.filter(id=id, attempts=attempt, finished_at=None)
    if not own.filter(status=InspectionStatus.QUEUED).update(status=InspectionStatus.RUNNING):
        return
    inspection = own.get()

    def progress(processed: int) -> None:
        own.update(processed=processed, due_at=timezone.now() + PATIENCE)

    if attempt > MAX_ATTEMPTS:
        _finish(inspection, {"message": "It broke off each time. The worker's log has the cause."})
    elif inspection.kind == InspectionKind.VERIFY:
        own.update(total=ledger_size())
        _finish(inspection, asdict(selfcheck.run(progress=progress)))
    else:
        own.update(total=Entry.objects.filter(kind="decision").count())
        _finish(inspection, asdict(replay.replay_all(progress)))


def _finish(inspection: Inspection, result: dict[str, Any]) -> None:
    statuses = {True: InspectionStatus.PASSED, False: InspectionStatus.FAILED}
    status = statuses[result["valid"]] if "valid" in result else InspectionStatus.ERROR
    is_first = Inspection.objects.filter(id=inspection.id, finished_at=None).update(
        status=status, result=result, finished_at=timezone.now(), due_at=None
    )
    if is_first and status != InspectionStatus.PASSED and inspection.requested_by_id is None:
        subject = "The ledger's self-check did not pass"
        raise_alarm(subject, result["message"], reverse("ledger-health"))
