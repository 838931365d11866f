"""Decisions over time."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, QuerySet, TextField
from django.db.models.functions import Cast, Left
from django.utils import timezone

from ledger.models import Entry
from monitoring.audit.tallies import Selection

OUTCOMES = ("permit", "pending", "deny")


class Step(NamedTuple):
    label: str
    length: int
    # How much of a time written as text tells one step from the next.
    digits: int
    format: str


STEPS = {
    "hour": Step("48 hours", 48, 13, "j M, H:i"),
    "day": Step("30 days", 30, 10, "j M"),
    "month": Step("12 months", 12, 7, "M Y"),
}


@dataclass(frozen=True)
class Bucket:
    start: datetime
    permit: int
    pending: int
    deny: int

    @property
    def total(self) -> int:
        return self.permit + self.pending + self.deny


def decisions_by(step: str, selection: Selection) -> list[Bucket]:
    """Oldest first, in UTC, up to the present hour, day or month."""
    starts, digits = _starts(step), STEPS[step].digits
    # An earlier count began no later, and its older steps are not looked at.
    counts = selection.tally(
        step, lambda found: _counted(found.filter(time__gte=starts[0]), digits)
    )
    return [Bucket(at, *(counts[str(at)[:digits], each] for each in OUTCOMES)) for at in starts]


def _counted(entries: QuerySet[Entry], digits: int) -> Counter[tuple[str, str]]:
    # Cutting the text is done by the database itself; SQLite would truncate times in Python.
    rows = entries.filter(kind="decision").order_by()
    grouped = rows.values_list(Left(Cast("time", TextField()), digits), "outcome")
    return Counter({(at, outcome): n for at, outcome, n in grouped.annotate(n=Count("index"))})


def _starts(step: str) -> list[datetime]:
    now, back = timezone.now().astimezone(UTC), range(STEPS[step].length - 1, -1, -1)
    if step == "month":
        months = (divmod(now.year * 12 + now.month - 1 - n, 12) for n in back)
        return [datetime(year, month + 1, 1, tzinfo=UTC) for year, month in months]
    hour = now.replace(minute=0, second=0, microsecond=0)
    if step == "hour":
        return [hour - timedelta(hours=n) for n in back]
    return [hour.replace(hour=0) - timedelta(days=n) for n in back]


def bars(buckets: list[Bucket]) -> list[tuple[Bucket, list[tuple[str, str, str]]]]:
    """Each with its stacked parts: the outcome, and its top and height out of 100."""
    scale, found = 100 / (max(each.total for each in buckets) or 1), []
    for bucket in buckets:
        top, parts = 100.0, []
        for outcome in OUTCOMES:
            if height := getattr(bucket, outcome) * scale:
                top -= height
                parts.append((outcome, f"{top:.2f}", f"{height:.2f}"))
        found.append((bucket, parts))
    return found
