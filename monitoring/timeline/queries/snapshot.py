from collections.abc import Iterable, Iterator, Sequence

from monitoring.timeline.facts.history import holding
from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Source, Term
from monitoring.timeline.tql.budget import Budget
from monitoring.timeline.vocabulary import PROPERTIES, term

_FUNCTIONAL = {term(name) for name, each in PROPERTIES.items() if each.is_functional}


class Snapshot:
    """The stored facts up to `time`. Any derived while a query runs would make it inconsistent."""

    def __init__(self, source: Source, time: int, budget: Budget) -> None:
        self._source, self._time, self._budget = source, time, budget

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterator[Fact]:
        # Cut off here, since a bound on the time could lead the database to a worse index.
        for fact in self._source.match(subject, predicate, object, start, end):
            self._budget.spend(1)
            if fact.time <= self._time:
                yield fact

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Iterable[Fact]:
        if subject and predicate in _FUNCTIONAL:
            return self._source.as_of(min(time, self._time), subject, predicate, object)
        # The history can be far longer than what holds, so it is read where it can be stopped.
        return holding(self.match(subject, predicate, object, end=time))

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        return self._source.latest(subject, predicate, min(time, self._time))

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        return self._source.times(subject, predicate, object, start, min(end, self._time))
