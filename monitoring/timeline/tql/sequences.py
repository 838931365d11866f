"""Next-n, until and next-until, with rigidity and likelihood.

What is *followed* is one match of WHERE together with one value of each RIGID variable. Its *steps*
are the times at which the facts that match the block for it change.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import itemgetter

from monitoring.timeline.facts.spelling import time_term
from monitoring.timeline.tql.expressions import TRUE, Getter, Row, compiled, cost
from monitoring.timeline.tql.joining import Column, Context, Plan
from monitoring.timeline.tql.query import FINISH, PRIME, START, Query, Sequence, variables_in

# Values with the span in which they match.
Spanned = tuple[Row, int, int]
# For each state that a run can be in, the first states that it can have come from.
Runs = dict[Row, set[Row]]


class _Changes:
    """The times at which some matches change, and the values that match from each."""

    def __init__(self, matches: Iterable[Spanned], context: Context) -> None:
        matches, end = list(matches), context.lookups.end
        self.times = sorted({time for each in matches for time in each[1:] if time <= end})
        self.states: list[dict[Row, None]] = [{} for _ in self.times]
        held = 0
        for values, start, stop in matches:
            states = self.states[bisect_left(self.times, start) : bisect_left(self.times, stop)]
            context.budget.spend(len(states))
            context.budget.hold(held := held + len(states))
            for state in states:
                state[values] = None
        self._filled = [n for n, state in enumerate(self.states) if state]

    def first_from(self, time: int) -> tuple[int, dict[Row, None]] | None:
        """The first time, from this one on, at which anything matches, and what does."""
        place = bisect_left(self._filled, bisect_right(self.times, time) - 1)
        if place == len(self._filled):
            return None
        number = self._filled[place]
        return max(time, self.times[number]), self.states[number]


class Search:
    def __init__(self, query: Query, sequence: Sequence, context: Context) -> None:
        self._sequence, self._context = sequence, context
        self._window = (context.lookups.start, context.lookups.end + 1)
        self._wanted = [each.name for each in query.wanted]
        self._given = query.where.names
        self._rigid = [each.name for each in sequence.rigid if each.name not in self._given]
        fixed = self._given + self._rigid
        self._where = Plan(query.where, context, {}, 2)
        self._block = Plan(sequence.block, context, _columns(self._given), len(self._given) + 2)
        self._until = sequence.until and Plan(
            sequence.until, context, _columns(fixed), len(fixed) + 2
        )
        # A state keeps only what is compared or shown, the universally rigid values first.
        kept = [each.name for each in sequence.all_rigid]
        self._kept = len(kept)
        used = [*self._wanted, *(v.name for e in sequence.likely for v in variables_in(e))]
        used = [name.removesuffix(PRIME) for name in used]
        self._state = list(dict.fromkeys(kept + [n for n in used if n in self._block.columns]))
        self._ending = [
            name
            for name in (sequence.until.names if sequence.until else ())
            if name in self._wanted and name not in fixed
        ]
        pair = [*self._state, *(name + PRIME for name in self._state)]
        getters: dict[str, Getter] = {name: itemgetter(n) for n, name in enumerate(pair)}
        self._tests = [compiled(each, getters) for each in sequence.likely]
        self._cost = 1 + sum(map(cost, sequence.likely))
        self._pick = [[*pair, *self._ending, START, FINISH].index(n) for n in self._wanted]

    def rows(self) -> list[Row]:
        """Distinct, with the query's wanted variables."""
        openings = defaultdict(list)
        for given, start, stop in _spanned(self._where, self._window, self._given):
            openings[given].append((start, stop))
        found: dict[Row, None] = {}
        for given, spans in openings.items():
            followed = defaultdict(list)
            names, count = self._rigid + self._state, len(self._rigid)
            for values, start, stop in _spanned(self._block, given + self._window, names):
                followed[given + values[:count]].append((values[count:], start, stop))
            for fixed, matches in followed.items():
                for row in self._follow(fixed, _Changes(matches, self._context), spans):
                    found[tuple([row[n] for n in self._pick])] = None
                    self._context.budget.spend(1)
                    self._context.budget.hold(len(found))
        return list(found)

    def _follow(self, fixed: Row, steps: _Changes, spans: list[tuple[int, int]]) -> Iterator[Row]:
        times, dated = steps.times, self._context.dated
        endings = self._until and _Changes(
            _spanned(self._until, fixed + self._window, self._ending), self._context
        )
        # What holds as the window opens has not changed, so it is no step.
        opening = self._window[0] + 1
        firsts = [
            first
            for start, stop in spans
            for first in range(bisect_left(times, max(start, opening)), bisect_left(times, stop))
        ]
        self._context.budget.spend(len(firsts))
        links: dict[int, dict[Row, list[Row]]] = {}
        for first in sorted(set(firsts)):
            last = first + self._sequence.steps
            if last >= len(times):
                return
            end, ways = times[last], dict.fromkeys([()])
            if endings:
                if not (ending := endings.first_from(end)):
                    return
                end, ways = ending
                last = max(last, bisect_left(times, end) - 1)
            runs: Runs = {state: {state} for state in steps.states[first]}
            for step in range(first, last):
                if not runs:
                    break
                if step not in links:
                    links[step] = self._links(steps.states[step], steps.states[step + 1])
                runs = self._advanced(runs, links[step])
            period = time_term(times[first], dated), time_term(end, dated)
            for state, origins in runs.items():
                yield from (origin + state + way + period for origin in origins for way in ways)

    def _links(self, now: Iterable[Row], then: Iterable[Row]) -> dict[Row, list[Row]]:
        """The states that may follow each; none at all if a universally rigid value is lost."""
        alike = defaultdict(list)
        for state in then:
            alike[state[: self._kept]].append(state)
        links = {}
        for state in now:
            if not (candidates := alike.get(state[: self._kept])):
                return {}
            self._context.budget.spend(len(candidates) * self._cost)
            links[state] = [
                each
                for each in candidates
                if all(test(state + each) == TRUE for test in self._tests)
            ]
        return links

    def _advanced(self, runs: Runs, links: dict[Row, list[Row]]) -> Runs:
        advanced: Runs = defaultdict(set)
        for state, origins in runs.items():
            for following in links.get(state, ()):
                self._context.budget.spend(len(origins))
                advanced[following] |= origins
        return advanced


def _columns(names: list[str]) -> dict[str, Column]:
    return {name: Column(number) for number, name in enumerate(names)}


def _spanned(plan: Plan, start: Row, names: list[str]) -> Iterator[Spanned]:
    getters = [plan.getter(name) for name in names]
    for row in plan.extend([start]):
        yield tuple([get(row) for get in getters]), row[-2], row[-1]
