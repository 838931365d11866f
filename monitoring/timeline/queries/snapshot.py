from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from monitoring.timeline.facts.history import holding
from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Source, Term
from monitoring.timeline.tql.budget import Budget
from monitoring.timeline.vocabulary import PROPERTIES, term

_FUNCTIONAL = {term(name) for name, each in PROPERTIES.items() if each.is_functional}
# A join asks for one predicate subject by subject. After so many seeks, it is read whole instead,
# unless that turns out to cost more than they did.
SEEKS = (32, 256, 2048)
_FACTS_A_SEEK = 100


class Snapshot:
    """The stored facts up to `time`. Any derived while a query runs would make it inconsistent."""

    def __init__(self, source: Source, time: int, budget: Budget) -> None:
        self._source, self._time, self._budget = source, time, budget
        self._seeks, self._whole = Counter[IRI](), dict[IRI, Memory]()

    def _loaded(self, predicate: IRI | None) -> Memory | None:
        if predicate is None:
            return None
        self._seeks[predicate] += 1
        if predicate not in self._whole and (seeks := self._seeks[predicate]) in SEEKS:
            most = seeks * _FACTS_A_SEEK
            if len(facts := list(islice(self._read(None, predicate), most))) < most:
                self._whole[predicate] = Memory(facts)
        return self._whole.get(predicate)

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterable[Fact]:
        whole = self._loaded(predicate)
        return (whole.match if whole else self._read)(subject, predicate, object, start, end)

    def _read(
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
        if whole := self._loaded(predicate):
            return whole.as_of(time, subject, predicate, object)
        if subject and predicate in _FUNCTIONAL:
            return self._source.as_of(min(time, self._time), subject, predicate, object)
        # The history can be far longer than what holds, so it is read where it can be stopped.
        return holding(self._read(subject, predicate, object, end=time))

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        return (self._loaded(predicate) or self._source).latest(
            subject, predicate, min(time, self._time)
        )

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        return self._source.times(subject, predicate, object, start, min(end, self._time))
