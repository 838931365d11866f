"""Which deadlines are nearest: of promises, of duties, and of agreements themselves."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from django.db.models import QuerySet

from catalog.access.models import Agreement
from catalog.access.services.reports import duties_in
from core.accounts.models import Account, Organisation
from monitoring.audit.questions.asking import Asking, Named
from monitoring.audit.stories import auditable_agreements
from monitoring.compliance.models import Promise
from monitoring.compliance.services.promises import promises_of
from monitoring.timeline import seeks
from monitoring.timeline.seeks import Held

NEAREST = 20


@dataclass(frozen=True)
class Deadline:
    """`kind` is promise, duty or expiry. `party` has to act, or loses its access."""

    at: datetime
    kind: str
    text: str
    party: Organisation
    dataset: Named
    agreement: UUID | None
    entry: int | None


def nearest_deadlines(asking: Asking, dataset: UUID | None) -> list[Deadline]:
    """Of those still to come."""
    if not (viewer := asking.viewer):
        return []
    agreements = auditable_agreements(viewer).select_related("consumer", "dataset")
    promises = (
        Promise.objects.all() if viewer.oversees else promises_of(viewer.organisation, viewer)
    )
    if dataset:
        agreements, promises = agreements.filter(dataset=dataset), promises.filter(dataset=dataset)
    found = _nearest([*_of_promises(asking, promises), *_expiries(asking, viewer, agreements)])
    # An agreement's next reminder is due no later than just after its next deadline.
    for agreement in agreements.exclude(remind_at=None).order_by("remind_at").iterator():
        assert agreement.remind_at is not None
        if len(found) == NEAREST and agreement.remind_at > found[-1].at + timedelta(seconds=1):
            break
        found = _nearest([*found, *_of_duties(asking, agreement)])
    return found


def _nearest(deadlines: list[Deadline]) -> list[Deadline]:
    return sorted(deadlines, key=lambda each: each.at)[:NEAREST]


def _of_promises(asking: Asking, promises: QuerySet[Promise]) -> Iterator[Deadline]:
    due = promises.filter(ended_at=None, deadline__gt=asking.at).select_related("dataset__owner")
    for each in due.order_by("deadline")[:NEAREST]:
        assert each.deadline is not None
        source = _source(asking, each.dataset_id, None, seeks.held(each.iri, "deadline"))
        yield Deadline(each.deadline, "promise", each.text, each.dataset.owner, *source)


def _expiries(
    asking: Asking, viewer: Account, agreements: QuerySet[Agreement]
) -> Iterator[Deadline]:
    due = agreements.filter(ended_at=None, expiry_noted=False, expires_at__gt=asking.at)
    for each in due.order_by("expires_at")[:NEAREST]:
        assert each.expires_at is not None
        party = viewer.organisation if viewer.organisation_id in each.consumers else each.consumer
        source = _source(asking, each.dataset_id, each.id, seeks.held(each.iri, "expiresAt"))
        yield Deadline(each.expires_at, "expiry", "The agreement expires.", party, *source)


def _of_duties(asking: Asking, agreement: Agreement) -> Iterator[Deadline]:
    # A duty such as deleting outlives access, but passes to a successor.
    for duty in [] if agreement.ending == "superseded" else duties_in(agreement, asking.viewer):
        if duty.is_owed and (deadline := duty.deadline) and deadline > asking.at:
            made = seeks.held(agreement.iri, "sha256")
            source = _source(asking, agreement.dataset_id, agreement.id, made)
            yield Deadline(deadline, "duty", duty.text, duty.consumer, *source)


def _source(
    asking: Asking, dataset: UUID, agreement: UUID | None, held: Held | None
) -> tuple[Named, UUID | None, int | None]:
    return asking.titled([dataset])[dataset], agreement, asking.link(held.entry if held else None)
