"""A source that keeps its facts in memory, as tuples."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

from monitoring.timeline.facts.history import holding, in_order, newest
from monitoring.timeline.facts.model import BEGINNING, END, IRI, SUBCLASS, SUBPROPERTY, Fact, Term

_time = itemgetter(4)


class Indexes:
    """Facts by any choice of their places. Each index is built when it is first asked for."""

    def __init__(self, facts: list[Fact]) -> None:
        self.facts = facts
        self._built: dict[tuple[int, ...], Mapping[Any, list[Fact]]] = {}

    def by(self, places: tuple[int, ...]) -> Mapping[Any, list[Fact]]:
        """Keyed as `itemgetter(*places)` keys a fact. Each list keeps the facts' order."""
        if places not in self._built:
            index, key = defaultdict(list), itemgetter(*places)
            for fact in self.facts:
                index[key(fact)].append(fact)
            self._built[places] = dict(index)
        return self._built[places]

    def find(self, *terms: Term | None) -> list[Fact]:
        bound = {place: term for place, term in enumerate(terms, 1) if term is not None}
        if not bound:
            return self.facts
        return self.by(tuple(bound)).get(itemgetter(*bound)(bound), [])


class Memory:
    def __init__(self, facts: Iterable[Fact]) -> None:
        self.history = Indexes(sorted(dict.fromkeys(facts), key=in_order))
        self.present = Indexes(holding(self.history.facts))
        self.last_time = self.history.facts[-1].time if self.history.facts else BEGINNING
        self.has_hierarchy = not {SUBCLASS, SUBPROPERTY}.isdisjoint(self.present.by((2,)))

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[Fact]:
        facts = self.history.find(subject, predicate, object)
        return facts[bisect_left(facts, start, key=_time) : bisect_right(facts, end, key=_time)]

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Sequence[Fact]:
        if time >= self.last_time:
            return self.present.find(subject, predicate, object)
        return holding(self.match(subject, predicate, object, end=time))

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        return newest(self.as_of(time, subject, predicate))

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        return list(dict.fromkeys(map(_time, self.match(subject, predicate, object, start, end))))
