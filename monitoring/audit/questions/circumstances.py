"""What the engine would have been told of a consumer at a past time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from catalog.access.duties import fulfilled_duties
from catalog.access.evaluation import Situation
from catalog.access.models import Agreement, ReportStatus
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from core.accounts.services.organisations import VERIFIED
from ledger.models import Entry
from monitoring.audit.questions.snapshot import Snapshot
from monitoring.timeline import seeks
from monitoring.timeline.columns import standing_of
from monitoring.timeline.models import StoredFact


@dataclass(frozen=True)
class Duties:
    fulfilled: list[str]
    # False if reports had been made whose effect then cannot be worked out again.
    is_complete: bool = True


def situation_then(then: Snapshot, consumer: Organisation | None) -> Situation:
    """With stand-ins for the dataset and the consumer, which have changed since."""
    measured = {name: str(each.value) for name, each in then.measurements.items()}
    dataset = Dataset(id=then.dataset.id, measurements=measured, suspended=then.suspended)
    situation = Situation(dataset, None, {}, then.at, None, None, None)
    if consumer is None:
        return situation
    standing = standing_of(dataset.iri, consumer.iri)
    tallies = (each.object for each in seeks.newest(standing, "hasTally", then.time))
    return replace(
        situation,
        consumer=Organisation(id=consumer.id, **dict(_verified(then, consumer))),
        uses={str(then.value(each, "action")): then.value(each, "count") for each in tallies},
        since=then.value(standing, "since") or then.at,
    )


def _verified(then: Snapshot, consumer: Organisation) -> Iterator[tuple[str, Any]]:
    """Oldest first. They are sealed, so the timeline says only where to look."""
    indexes = [each.entry for each in seeks.newest(consumer.iri, "verifiedIn", then.time)]
    entries = Entry.objects.filter(index__in=indexes).prefetch_related("sealed_fields")
    for entry in entries.order_by("index"):
        yield from ((f.name, f.value) for f in entry.sealed_fields.all() if f.name in VERIFIED)


def duties_then(then: Snapshot, agreement: Agreement, situation: Situation) -> Duties:
    chain = [agreement]
    while chain[-1].replaces:
        chain.append(chain[-1].replaces)
    assert situation.consumer is not None
    reports = [
        report
        for each in chain
        for report in each.reports.filter(consumer=situation.consumer.id).exclude(
            duty="", infringed=""
        )
    ]
    steps = StoredFact.objects.filter(subject__in=[r.iri for r in reports], predicate="status")
    if not steps.filter(time__gt=then.time).exists():
        return Duties(fulfilled_duties(agreement, situation))
    # The stored reports are no longer as they were. A confirmation is final, so it counts.
    states = [(report, then.value(report.iri, "status")) for report in reports]
    settled = [
        report.duty
        for report, state in states
        if state == ReportStatus.CONFIRMED and report.agreement_id == agreement.id
    ]
    is_complete = all(state is None or report.duty in settled for report, state in states)
    return Duties([*agreement.confirmed_duties, *filter(None, settled)], is_complete)
