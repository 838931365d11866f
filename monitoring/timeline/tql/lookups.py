"""The facts that one pattern can match, within a query's scope."""

from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any

from monitoring.timeline.facts import history
from monitoring.timeline.facts.entailment import entailed
from monitoring.timeline.facts.history import Span
from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Source
from monitoring.timeline.tql.budget import Budget, Metered
from monitoring.timeline.tql.query import Query

# From the values of a pattern's bound places, as `itemgetter` gives them, to facts or spans.
Lookup = Callable[[Any], Sequence[Any] | None]


def prepared(source: Source, budget: Budget) -> Source:
    """With entailment, and charging for what it reads."""
    if isinstance(source, Memory) and not source.has_hierarchy:
        return source
    return entailed(Metered(source, budget), budget.spend)


class Lookups:
    """Gives facts for one time, or spans when the query looks at many."""

    def __init__(self, query: Query, source: Source, budget: Budget) -> None:
        source = prepared(source, budget)
        self._query, self._budget = query, budget
        self.in_spans = query.scope == "between" or query.sequence is not None
        self.start = BEGINNING if query.start is None else query.start
        self.end = END if query.end is None else query.end
        if query.sequence:
            # What held just before tells whether something changed at the start.
            self.start = max(self.start - 1, BEGINNING)
        is_plain = query.scope == "as_of" and not self.in_spans and query.valid_at is None
        self._present = None
        if isinstance(source, Memory):
            if is_plain and self.end >= source.last_time:
                self._present = source.present
            source = Metered(source, budget)
        self._source = source

    def usable(self, mode: str, places: Iterable[int]) -> tuple[int, ...]:
        """Those of the bound places that an index can serve."""
        last = 2 if mode == "latest" else 6 if self._present and not mode else 3
        return tuple(place for place in places if place <= last)

    def lookup(self, mode: str, places: tuple[int, ...]) -> Lookup:
        if (present := self._present) and not mode:
            return present.by(places).get if places else lambda key: present.facts
        known: dict[Any, Sequence[Any]] = {}

        def find(key: Any) -> Sequence[Any]:
            if key not in known:
                bound = dict(zip(places, [key] if len(places) == 1 else key, strict=True))
                can_match = None not in bound.values() and all(
                    isinstance(bound[n], IRI) for n in places if n < 3
                )
                known[key] = self._read(mode, *map(bound.get, (1, 2, 3))) if can_match else ()
            return known[key]

        return find

    def _read(self, mode: str, subject: Any, predicate: Any, object: Any) -> Sequence[Any]:
        source, start, end = self._source, self.start, self.end
        is_unbroken, valid_at = self._query.scope == "throughout", self._query.valid_at
        if mode == "retracted":
            known = source.match(subject, predicate, object, end=start if is_unbroken else end)
            ended = [fact for fact in known if not fact.polarity]
            return [Span(f, f.time, end + 1) for f in ended] if self.in_spans else ended
        if self.in_spans:
            spans = history.spans(source, subject, predicate, object, start, end)
            if valid_at is not None:
                spans = [each for each in spans if history.is_valid(each.fact, valid_at, valid_at)]
            return sorted(history.newest_spans(spans) if mode else spans, key=itemgetter(1))
        facts: Iterable[Fact]
        if is_unbroken:
            facts = history.throughout(source, subject, predicate, object, start, end)
        elif mode and subject and predicate and valid_at is None:
            facts = source.latest(subject, predicate, end)
        else:
            facts = source.as_of(end, subject, predicate, object)
        if valid_at is not None:
            facts = [fact for fact in facts if history.is_valid(fact, valid_at, valid_at)]
        return history.newest(facts) if mode else list(facts)
