"""Matches a block's patterns against facts.

A row is the matched facts laid end to end, and a variable is a column in it, so that joining is
adding tuples. Times stay integers until they are shown. Where the query looks at many times, each
fact is followed by the span in which the row so far holds.
"""

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from operator import itemgetter
from typing import Any, NamedTuple

from monitoring.timeline.facts.history import Span
from monitoring.timeline.facts.model import BEGINNING, INSTANT, NUMBER, TYPE, Fact, Literal
from monitoring.timeline.facts.spelling import time_term
from monitoring.timeline.tql.budget import Budget
from monitoring.timeline.tql.expressions import TRUE, Getter, Row, compiled, cost
from monitoring.timeline.tql.lookups import Lookup, Lookups
from monitoring.timeline.tql.query import (
    Block,
    Expression,
    Operation,
    Pattern,
    Variable,
    variables_in,
)

Stage = Callable[[Sequence[Row]], Sequence[Row]]

# How much a bound place narrows a pattern.
_WEIGHTS = {1: 8, 2: 1, 3: 4, 4: 0, 5: 0, 6: 0}
_ON_INTEGERS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_BATCH = 2000


@dataclass(slots=True)
class Column:
    number: int
    is_time: bool = False


class Context(NamedTuple):
    lookups: Lookups
    budget: Budget
    dated: bool


class Plan:
    """Extends rows of `width` columns, in which the variables of `given` have their values."""

    def __init__(
        self, block: Block, context: Context, given: Mapping[str, Column], width: int
    ) -> None:
        self.columns, self._width = dict(given), width
        self._lookups, self._budget, self._dated = context
        self._stages: list[Stage] = []
        patterns, filters = list(block.patterns), list(block.filters)
        while patterns:
            if len(patterns) > 1:
                patterns.sort(key=self._narrowness, reverse=True)
            self._add_pattern(patterns.pop(0))
            for each in list(filters):
                if all(variable.name in self.columns for variable in variables_in(each)):
                    filters.remove(each)
                    self._add_filter(each)
        for inner in block.absent:
            plan = Plan(inner, context, self.columns, self._width)
            self._stages.append(partial(self._without, plan))

    def extend(self, rows: Sequence[Row]) -> Sequence[Row]:
        for stage in self._stages:
            rows = stage(rows)
        return rows

    def getter(self, name: str) -> Getter:
        column, dated = self.columns[name], self._dated
        number = column.number
        return (lambda row: time_term(row[number], dated)) if column.is_time else itemgetter(number)

    def _narrowness(self, pattern: Pattern) -> int:
        weight = sum(
            _WEIGHTS[place]
            for place, term in pattern.places.items()
            if not isinstance(term, Variable) or term.name in self.columns
        )
        is_joined = any(variable.name in self.columns for variable in pattern.variables)
        # A class has many members.
        return weight + 4 * is_joined - 2 * (pattern.places[2] == TYPE)

    def _wanted(self, place: int, term: Any) -> Callable[[Row], Any]:
        """What a fact must have in this place, as the fact would hold it."""
        if not isinstance(term, Variable):
            constant = term.value if place > 3 else term
            return lambda row: constant
        column = self.columns[term.name]
        if place <= 3:
            return self.getter(term.name)
        if column.is_time:
            return itemgetter(column.number)
        datatype = INSTANT if self._dated else NUMBER

        def time(row: Row) -> Any:
            value = row[column.number]
            if value is None:
                return BEGINNING if place == 4 else None
            return value.value if isinstance(value, Literal) and value.datatype == datatype else ()

        return time

    def _add_pattern(self, pattern: Pattern) -> None:
        places = pattern.places
        bound = [
            n for n, t in places.items() if not isinstance(t, Variable) or t.name in self.columns
        ]
        indexed = self._lookups.usable(pattern.mode, bound)
        key = self._key({place: places[place] for place in indexed})
        join = self._join_spans if self._lookups.in_spans else self._join
        self._stages.append(partial(join, self._lookups.lookup(pattern.mode, indexed), key))
        for place, term in places.items():
            number = self._width + place
            if isinstance(term, Variable) and term.name not in self.columns:
                self.columns[term.name] = Column(number, place > 3)
            elif place not in indexed:
                self._add_equality(number, self._wanted(place, term))
        self._width += len(Fact._fields) + 2 * self._lookups.in_spans

    def _key(self, places: dict[int, Any]) -> Callable[[Row], Any]:
        columns = [self.columns[t.name] for t in places.values() if isinstance(t, Variable)]
        if columns and [column.is_time for column in columns] == [n > 3 for n in places]:
            return itemgetter(*(column.number for column in columns))
        parts = [self._wanted(place, term) for place, term in places.items()]
        return parts[0] if len(parts) == 1 else lambda row: tuple([part(row) for part in parts])

    def _add_equality(self, number: int, wanted: Callable[[Row], Any]) -> None:
        self._add_test(lambda row: row[number] == wanted(row), 1)

    def _add_filter(self, test: Expression) -> None:
        if isinstance(test, Operation) and (compare := _ON_INTEGERS.get(test.operator)):
            sides = [self.columns[o.name] for o in test.operands if isinstance(o, Variable)]
            if [side.is_time for side in sides] == [True, True]:
                a, b, missing = sides[0].number, sides[1].number, (None, BEGINNING)
                return self._add_test(
                    lambda r: r[a] not in missing and r[b] not in missing and compare(r[a], r[b]), 1
                )
        value = compiled(test, {name: self.getter(name) for name in self.columns})
        return self._add_test(lambda row: value(row) == TRUE, max(cost(test), 1))

    def _add_test(self, test: Callable[[Row], bool], steps: int) -> None:
        def keep(rows: Sequence[Row]) -> Sequence[Row]:
            kept: list[Row] = []
            size = max(_BATCH // steps, 1)
            for start in range(0, len(rows), size):
                batch = rows[start : start + size]
                self._budget.spend(len(batch) * steps)
                kept += filter(test, batch)
            return kept

        self._stages.append(keep)

    def _join(self, find: Lookup, key: Callable[[Row], Any], rows: Sequence[Row]) -> Sequence[Row]:
        budget = self._budget
        budget.spend(len(rows))
        if rows == [()]:
            facts = find(key(())) or ()
            budget.spend(len(facts))
            return facts
        joined: list[Row] = []
        for row, found in zip(rows, map(find, map(key, rows)), strict=True):
            if found:
                budget.spend(len(found))
                budget.hold(len(joined) + len(found))
                joined += [row + fact for fact in found]
        return joined

    def _join_spans(
        self, find: Lookup, key: Callable[[Row], Any], rows: Sequence[Row]
    ) -> Sequence[Row]:
        joined: list[Row] = []
        # Spans come by their start. How far those up to each one reach tells where to begin, so
        # that two long histories of one subject are not compared pair by pair.
        reaches: dict[Any, list[int]] = {}
        for row in rows:
            start, stop = row[-2:]
            spans: Sequence[Span] = find(wanted := key(row)) or ()
            if len(spans) > 8 and len(rows) > 1:
                if wanted not in reaches:
                    reaches[wanted] = list(accumulate((span.stop for span in spans), max))
                last = bisect_left(spans, stop, key=itemgetter(1))
                spans = spans[bisect_right(reaches[wanted], start) : last]
            self._budget.spend(1 + len(spans))
            joined += [
                (*row, *fact, max(start, since), min(stop, until))
                for fact, since, until in spans
                if since < stop and start < until
            ]
            self._budget.hold(len(joined))
        return joined

    def _without(self, plan: "Plan", rows: Sequence[Row]) -> Sequence[Row]:
        if not self._lookups.in_spans:
            return [row for row in rows if not plan.extend([row])]
        return [
            row[:-2] + gap
            for row in rows
            for gap in _gaps(row[-2], row[-1], (found[-2:] for found in plan.extend([row])))
        ]


def _gaps(start: int, stop: int, covered: Iterable[Row]) -> Iterable[tuple[int, int]]:
    for since, until in sorted(covered):
        if start < since:
            yield start, since
        start = max(start, until)
    if start < stop:
        yield start, stop
