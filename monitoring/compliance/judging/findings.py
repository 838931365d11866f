import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from monitoring.compliance.models import Measurement, Observation, State
from monitoring.compliance.quality.figures import Figures
from policies.odrl.times import period_of, time_text

SHORTEST_WAIT, LONGEST_WAIT = timedelta(seconds=1), timedelta(hours=6)
_JITTER, _MOST_BACK_OFF = 0.1, 16


@dataclass(frozen=True)
class Facts:
    """What one check found, for one promise."""

    now: datetime
    changed_at: datetime | None
    has_source: bool
    fetch_errors: Sequence[str]
    # Checks in a row, this one included, that did not reach a source.
    failures: int
    # Null if there is no file, or if it could not be measured here.
    measurement: Measurement | None
    # Since a time, the checks that reached the data and all that count.
    availability: Callable[[datetime], tuple[int, int]]
    # The newest since a time, by sources, term and column.
    observed: Callable[[datetime, Sequence[str], str, str], Observation | None]

    @property
    def figures(self) -> Figures | None:
        return self.measurement.figures if self.measurement else None


@dataclass(frozen=True)
class Finding:
    state: State
    explanation: str
    next_check: datetime
    deadline: datetime | None = None
    failing_since: datetime | None = None
    values: dict[str, Decimal] = field(default_factory=dict)
    # False while the promise's conditions do not hold.
    binds: bool = True


def spread(wait: timedelta) -> timedelta:
    """A little sooner, so that checks which began together drift apart."""
    return max(min(wait, LONGEST_WAIT) * random.uniform(1 - _JITTER, 1), SHORTEST_WAIT)


def backed_off(wait: timedelta, failures: int) -> timedelta:
    return wait * min(1 << max(min(failures, 20) - 1, 0), _MOST_BACK_OFF)


def said(instant: datetime) -> str:
    period = period_of(instant.replace(microsecond=0), UTC)
    assert period is not None
    return time_text(period)
