"""TQL as the manual defines it, read tick by tick, with no index, span or plan."""

import operator
from itertools import pairwise

from monitoring.timeline.facts.model import Literal, literal
from monitoring.timeline.tql.query import Operation, Variable

TICKS = range(-1, 10)
_OPERATORS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, "=": operator.eq},
    **{"!=": operator.ne, "-": operator.sub, "abs": abs, "||": operator.or_},
}


def holding(facts, time):
    def is_over(fact):
        return any(
            fact.time < later.time <= time
            and later[1:4] == fact[1:4]
            and (not later.polarity or later[5:] == fact[5:])
            for later in facts
        )

    return {fact for fact in facts if fact.polarity and fact.time <= time and not is_over(fact)}


def value(expression, bound):
    if isinstance(expression, Operation):
        return _OPERATORS[expression.operator](*(value(e, bound) for e in expression.operands))
    term = bound[expression.name] if isinstance(expression, Variable) else expression
    return term.value if isinstance(term, Literal) else term


def fitted(pattern, fact, bound):
    bound = dict(bound)
    for place, term in pattern.places.items():
        found = fact[place] if place < 4 or fact[place] is None else literal(fact[place])
        if found != (bound.setdefault(term.name, found) if isinstance(term, Variable) else term):
            return None
    return bound


class Reading:
    def __init__(self, query, facts):
        self.query, self.facts = query, facts
        self.held = {time: holding(facts, time) for time in TICKS}
        end = TICKS[-1] if query.end is None else query.end
        self.period = range(query.start or 0, end + 1)

    def candidates(self, mode, time):
        if mode == "retracted":
            return {f for f in self.facts if not f.polarity and f.time <= time}
        held, at = self.held[time], self.query.valid_at
        if self.query.scope == "throughout":
            kept = [{(f[1:4], f[5:]) for f in self.held[each]} for each in self.period]
            held = {f for f in held if all((f[1:4], f[5:]) in each for each in kept)}
        if at is not None:
            held = {f for f in held if (f.valid_from or 0) <= at <= (f.valid_to or 99)}
        if mode == "latest":
            held = {f for f in held if not any(g[1:3] == f[1:3] and g.time > f.time for g in held)}
        return held

    def matches(self, block, time, bound):
        """Each with the facts that make it."""
        found = [(bound, ())]
        for pattern in block.patterns:
            facts = self.candidates(pattern.mode, time)
            tried = [(fitted(pattern, f, b), (*used, f)) for b, used in found for f in facts]
            found = [each for each in tried if each[0] is not None]
        return [
            (b, used)
            for b, used in found
            if all(value(test, b) for test in block.filters)
            and not any(self.matches(inner, time, b) for inner in block.absent)
        ]

    def rows(self):
        query = self.query
        if query.sequence:
            found = (row for start in self.period for row in self.runs_from(start))
        else:
            times = {"as_of": self.period[-1:], "throughout": self.period[:1]}
            times = times.get(query.scope, self.period)
            found = (b for time in times for b, _ in self.matches(query.where, time, {}))
        return {tuple(row[each.name] for each in query.columns) for row in found}

    def runs_from(self, start):
        sequence = self.query.sequence
        for given, _ in self.matches(self.query.where, start, {}):
            for first, _ in self.matches(sequence.block, start, given):
                fixed = given | {each.name: first[each.name] for each in sequence.rigid}
                yield from self.runs(fixed, first, start)

    def runs(self, fixed, first, start):
        sequence = self.query.sequence
        at = {time: self.matches(sequence.block, time, fixed) for time in TICKS}
        steps = [
            time
            for time in self.period
            if time >= start and {m[1] for m in at[time]} != {m[1] for m in at[time - 1]}
        ]
        if steps[:1] != [start] or len(steps) <= sequence.steps:
            return
        end, ways = steps[sequence.steps], [{}]
        taken = steps[: sequence.steps + 1]
        if sequence.until:
            later = (t for t in self.period if t >= end and self.matches(sequence.until, t, fixed))
            if (end := next(later, None)) is None:
                return
            ways = [b for b, _ in self.matches(sequence.until, end, fixed)]
            taken += [time for time in steps[len(taken) :] if time < end]
        reached = [first]
        for now, then in pairwise(taken):
            if not all(any(self.keeps(a, b) for b, _ in at[then]) for a, _ in at[now]):
                return
            reached = [b for b, _ in at[then] if any(self.follows(a, b) for a in reached)]
        period = {"start": literal(start), "end": literal(end)}
        yield from (first | primed(last) | way | period for last in reached for way in ways)

    def keeps(self, now, then):
        return all(now[each.name] == then[each.name] for each in self.query.sequence.all_rigid)

    def follows(self, now, then):
        tests = self.query.sequence.likely
        return self.keeps(now, then) and all(value(test, now | primed(then)) for test in tests)


def primed(bound):
    return {f"{name}'": term for name, term in bound.items()}
