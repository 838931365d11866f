"""Which breaches were open, and how long each took to close."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from monitoring.audit.questions.asking import Asking, Named, Rows
from monitoring.audit.questions.state import promise_texts
from monitoring.compliance.services.promises import open_breaches_for
from monitoring.timeline import seeks
from monitoring.timeline.facts.model import END, micros, moment
from monitoring.timeline.models import Span
from monitoring.timeline.visibility import is_in


@dataclass(frozen=True)
class PastBreach:
    """`status` is open, met or ended. One still open has its `duration` so far."""

    id: UUID
    dataset: Named
    promise: str
    status: str
    opened_at: datetime
    closed_at: datetime | None
    duration: timedelta
    opening: int | None
    closing: int | None

    @property
    def seconds(self) -> float:
        return self.duration.total_seconds()


def breaches_open(asking: Asking, since: datetime | None, dataset: UUID | None) -> Rows[PastBreach]:
    """At any time from `since` to the time asked about. Newest first."""
    start = 0 if since is None else asking.time if since >= asking.at else micros(since)
    subject = dataset.urn if dataset else None
    ids = seeks.spans_meeting(subject, "hasOpenBreach", start, asking.time)
    spans = Span.objects.filter(id__in=ids)
    if (viewer := asking.viewer) and not asking.oversees:
        # An agreement made during a breach is in no entry of it until it closes.
        binding = open_breaches_for(viewer).exclude(promise__dataset__owner=viewer.organisation_id)
        spans = spans.filter(
            Q(is_in(viewer.organisation_id, "opening"))
            | Q(is_in(viewer.organisation_id, "closing"))
            | Q(object__in=[id.urn for id in binding.values_list("id", flat=True)])
        )
    return Rows(spans.order_by("-start") if viewer else [], partial(_described, asking))


def _described(asking: Asking, spans: list[Span]) -> list[PastBreach]:
    datasets = asking.titled(UUID(span.subject) for span in spans)
    promises = {span.object: seeks.value(span.object, "promise") for span in spans}
    texts, found = promise_texts(list(promises.values())), []
    for span in spans:
        opened, closed = moment(span.start), moment(span.until) if span.until < END else None
        found.append(
            PastBreach(
                id=UUID(span.object),
                dataset=datasets[UUID(span.subject)],
                promise=texts.get(promises[span.object], ""),
                status=seeks.value(span.object, "status"),
                opened_at=opened,
                closed_at=closed,
                duration=max((closed or timezone.now()) - opened, timedelta()),
                opening=asking.link(span.opening_id),
                closing=asking.link(span.closing_id),
            )
        )
    return found
