"""A left operand as variables: one value, a set of values, or a history of events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from policies.odrl.conditions import Compiler, operator_of
from policies.odrl.facts import STATE, World
from policies.odrl.iris import ODRL
from policies.odrl.model import Constraint
from policies.odrl.values import Quantity
from policies.reasoning.formulas import Formula, Model, Variable, all_of, any_of, given, negation
from policies.reasoning.samples import OTHER, Bound, Samples
from policies.reasoning.truths import UNKNOWN, Truth, every

SET_OPERATORS = ("isAllOf", "hasPart")


class Valued:
    """`variable` is the value being decided on. With `is_set`, a request can give several."""

    def __init__(self, iri: str, samples: Samples, world: World, is_set: bool) -> None:
        self.iri, self.samples, self._world = iri, samples, world
        size = len(samples.values)
        # Of ordered values the first lies below every bound, and may well be a negative number.
        self.variable = Variable(iri, size, [*range(1, size), 0] if samples.keys else ())
        self.members = [Variable((iri, n), 2) for n in range(size if is_set else 0)]
        self.variables = [self.variable, *self.members]
        self.axiom = all_of(
            *(
                any_of(negation(self.variable.equals(n)), member.equals(1))
                for n, member in enumerate(self.members)
            )
        )

    def truth(self, constraint: Constraint, compiler: Compiler, **facts: Any) -> Truth:
        """`facts` are what else the request says, by IRI."""
        if operator_of(constraint) not in SET_OPERATORS:
            return Truth(*map(self.variable.among, self._masks(constraint, compiler, facts)))
        parts, known = [], -1
        for right in constraint.right:
            true, false = self._masks(replace(constraint, right=(right,)), compiler, facts)
            parts.append(Truth(self._has(true), negation(self._has(true))))
            known &= true | false
        # One value that cannot be compared makes the whole set unknown.
        comparable = negation(self._has(~known)) if known else False
        return Truth(*(all_of(comparable, side) for side in every(parts)))

    def _has(self, mask: int) -> Formula:
        return any_of(*(each.equals(1) for n, each in enumerate(self.members) if mask >> n & 1))

    def _masks(
        self, constraint: Constraint, compiler: Compiler, facts: dict[str, Any]
    ) -> tuple[int, int]:
        """The values for which the evaluator finds it true, and those for which false."""
        test, values = compiler.test(constraint), self.samples.values
        starts = self.samples.starts(Bound.of(constraint, compiler.definitions))
        masks = {True: 0, False: 0, None: 0}
        for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
            value = values[start]
            seen = Quantity(**value) if isinstance(value, dict) else value
            masks[test({**facts, self.iri: seen, STATE: self._world})] |= (1 << end) - (1 << start)
        return masks[True], masks[False]

    def for_each(self, formula: Formula) -> Formula:
        """A request with several values is permitted only if each is."""
        cases = (
            any_of(member.equals(0), given(formula, {self.variable: n}))
            for n, member in enumerate(self.members)
        )
        return all_of(*cases) if self.members else formula

    def context(self, model: Model) -> dict[str, Any]:
        """Its part of a witness."""
        first = model.get(self.variable, self.variable.choices()[0])
        others = [n for n, member in enumerate(self.members) if model.get(member) and n != first]
        values = [self.samples.values[n] for n in (first, *others)]
        return {self.iri.removeprefix(ODRL): values if others else values[0]}


class History:
    """Events in the order in which they happened. The value 0 is an event that nothing names."""

    axiom: Formula = True

    def __init__(self, iri: str, events: Sequence[str], repeats: int) -> None:
        self.iri, self._events = iri, [OTHER, *dict.fromkeys(events)]
        size = len(self._events)
        self.variables = [Variable((iri, n), size) for n in range(size + repeats)]

    def truth(self, constraint: Constraint, compiler: Compiler) -> Truth:
        operator, events = (
            operator_of(constraint),
            Bound.of(constraint, compiler.definitions).values,
        )
        if compiler.test(constraint)({self.iri: OTHER}) is None:
            return UNKNOWN
        happened = [self.in_order([event]) for event in events]
        if operator == "lteq":
            last = self.variables[-1].equals(self._events.index(events[0]))
            true = any_of(negation(happened[0]), last)
        elif operator in ("lt", "neq", "isNoneOf"):
            true = negation(any_of(*happened))
        else:
            true = (all_of if operator in SET_OPERATORS else any_of)(*happened)
        return Truth(true, negation(true))

    def in_order(self, events: Sequence[str | None]) -> Formula:
        # For each place: whether the events so far have all happened before it.
        before: list[Formula] = [True] * len(self.variables)
        by_now: Formula = True
        for event in events:
            mask = 1 << self._events.index(event) if event in self._events[1:] else 0
            by_now = False
            for place, variable in enumerate(self.variables):
                here = all_of(before[place], variable.among(mask))
                before[place], by_now = by_now, any_of(by_now, here)
        return by_now

    def for_each(self, formula: Formula) -> Formula:
        return formula

    def context(self, model: Model) -> dict[str, Any]:
        *earlier, last = (model.get(variable, 0) for variable in self.variables)
        numbers = [number for number in earlier if number]
        past = [self._events[n] for n in ([*numbers, last] if numbers or last else [])]
        return {self.iri.removeprefix(ODRL): past}
