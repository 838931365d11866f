"""Stops a query that does too much."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from time import monotonic

from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Source, Term
from monitoring.timeline.tql.errors import Stopped

_ADVICE = "Name a subject or a predicate, let the patterns share variables, or narrow the period."
_BETWEEN_LOOKS = 500


@dataclass(frozen=True)
class Limits:
    steps: int = 5_000_000
    seconds: float = 10
    rows: int = 10_000
    # Partial matches that are in memory at once.
    matches: int = 500_000


USUAL = Limits()


class Budget:
    """A step is a fact read, or a match made or tested. The stopwatch serves the time-out alone."""

    def __init__(self, limits: Limits, stopwatch: Callable[[], float] = monotonic) -> None:
        self.limits, self.steps = limits, 0
        self._stopwatch, self._deadline = stopwatch, stopwatch() + limits.seconds
        self._look_at = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps >= self._look_at:
            self.look()

    def look(self) -> None:
        limits = self.limits
        self._look_at = min(self.steps + _BETWEEN_LOOKS, limits.steps + 1)
        if self.steps > limits.steps:
            raise Stopped(f"The query was stopped after {limits.steps:,} steps. {_ADVICE}")
        if self._stopwatch() > self._deadline:
            raise Stopped(f"The query was stopped after {limits.seconds:g} seconds. {_ADVICE}")

    def give(self, rows: int) -> None:
        if rows > self.limits.rows:
            raise Stopped(
                f"The query was stopped: it has more than {self.limits.rows:,} results. "
                "Narrow it, or add LIMIT."
            )

    def hold(self, matches: int) -> None:
        if matches > self.limits.matches:
            raise Stopped(
                f"The query was stopped at {self.limits.matches:,} partial matches. {_ADVICE}"
            )


class Metered:
    """Charges for a source's facts as they are read, so that a long read can be cut short."""

    def __init__(self, source: Source, budget: Budget) -> None:
        self._source, self._budget = source, budget

    def _charged(self, facts: Iterable[Fact]) -> Iterator[Fact]:
        self._budget.look()
        for count, fact in enumerate(facts):
            self._budget.spend(1)
            self._budget.hold(count)
            yield fact

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterable[Fact]:
        return self._charged(self._source.match(subject, predicate, object, start, end))

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Iterable[Fact]:
        return self._charged(self._source.as_of(time, subject, predicate, object))

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        return list(self._charged(self._source.latest(subject, predicate, time)))

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        times = self._source.times(subject, predicate, object, start, end)
        self._budget.spend(len(times))
        return times
