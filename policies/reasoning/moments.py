"""The time of a request as variables, with where it lies from each period that has no dates yet."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC
from functools import cache
from typing import Any

from policies.odrl import regions, values
from policies.odrl.conditions import ORDERINGS, Compiler, operator_of
from policies.odrl.definitions import reachable
from policies.odrl.extents.model import ALLEN, POSITIONS, NamedPeriod, links_among
from policies.odrl.facts import NOW, World, day_of
from policies.odrl.iris import ODRL
from policies.odrl.model import Constraint
from policies.reasoning.formulas import Formula, Model, Variable, all_of, any_of
from policies.reasoning.operands import SET_OPERATORS, Valued
from policies.reasoning.samples import Bound, Samples
from policies.reasoning.truths import Truth, some


class Moment(Valued):
    """A request either leaves those positions open, as the catalogue's do, or states them all.

    The second stands for every way in which the periods could still be dated.
    """

    def __init__(
        self, samples: Samples, world: World, is_set: bool, bounds: Sequence[Bound]
    ) -> None:
        super().__init__(NOW, samples, world, is_set)
        periods = [each for bound in bounds for each in _undated_in(bound)]
        self._has_dates = any(each.edges for each in periods) or any(
            not isinstance(value, NamedPeriod) or value.edges for b in bounds for value in b.values
        )
        self.stated = Variable((NOW, "stated"), 2)
        self.positions = {each.iri: Variable(each.iri, len(POSITIONS)) for each in periods}
        self.variables += [self.stated, *self.positions.values()] if periods else []
        known = [each.periods for each in dict.fromkeys(bound.definitions for bound in bounds)]
        by_iri = ([own[iri] for own in known if iri in own] for iri in self.positions)
        distinct = dict.fromkeys(periods)
        self.axiom = all_of(self.axiom, *map(self._dates, by_iri), *map(self._order, distinct))

    def _dates(self, definitions: Sequence[NamedPeriod]) -> Formula:
        """Two versions of a policy can define one period differently."""
        masks = dict.fromkeys(POSITIONS, 0)
        for number, key in enumerate(self.samples.keys):
            possible = [each.positions_at(key) for each in dict.fromkeys(definitions)]
            for position in frozenset.intersection(*possible) or frozenset.union(*possible):
                masks[position] |= 1 << number
        variable = self.positions[definitions[0].iri]
        return any_of(
            *(
                all_of(variable.equals(n), self.variable.among(m))
                for n, m in enumerate(masks.values())
            )
        )

    def _order(self, period: NamedPeriod) -> Formula:
        own, parts = self.positions[period.iri], []
        for relation in period.related:
            if other := self.positions.get(relation.other):
                pairs = sorted({pair for symbol in relation.among for pair in _together()[symbol]})
                parts.append(any_of(*(all_of(own.equals(a), other.equals(b)) for a, b in pairs)))
        return all_of(*parts)

    def truth(self, constraint: Constraint, compiler: Compiler, **facts: Any) -> Truth:
        rights = values.right_values(constraint, "time", compiler.definitions.zone)
        undated = [each for each in rights if isinstance(each, str) and each in self.positions]
        operator, as_given = operator_of(constraint), super().truth(constraint, compiler)
        if not undated or operator in SET_OPERATORS or not _is_readable(constraint, compiler):
            return as_given
        if len(rights) > 1:
            alone = (
                replace(constraint, operator=ODRL + "eq", right=(r,)) for r in constraint.right
            )
            true, false = some(self.truth(each, compiler) for each in alone)
            return Truth(false, true) if operator in ("neq", "isNoneOf") else Truth(true, false)
        variable, cases = self.positions[undated[0]], [(self.stated.equals(0), as_given)]
        for number, position in enumerate(POSITIONS):
            case = all_of(self.stated.equals(1), variable.equals(number))
            cases.append((case, super().truth(constraint, compiler, **{undated[0]: position})))
        return by_cases(cases)

    @property
    def is_dated(self) -> Formula:
        """That the request leaves no position open."""
        return self.stated.equals(1) if self.positions else True

    def eras(self) -> list[tuple[Formula, Any]]:
        """The times with the same members in the unions, each with one of its instants."""
        found: dict[Any, tuple[int, Any]] = {}
        for number, time in enumerate(self.samples.values):
            era = regions.era_of(day_of({NOW: time}, UTC))
            found[era] = found.get(era, (0, None))[0] | 1 << number, time
        return [(self.variable.among(mask), time) for mask, time in found.values()]

    def context(self, model: Model) -> dict[str, Any]:
        stated = self.positions if model.get(self.stated) else {}
        # Where no date plays a part, one in the example would only puzzle.
        time = {} if stated and not self._has_dates else super().context(model)
        return time | {iri: POSITIONS[model.get(each, 0)] for iri, each in stated.items()}


def by_cases(cases: Iterable[tuple[Formula, Truth]]) -> Truth:
    """The cases exclude each other and leave nothing out."""
    sides = zip(*((all_of(case, t.true), all_of(case, t.false)) for case, t in cases), strict=True)
    return Truth(*(any_of(*side) for side in sides))


def _is_readable(constraint: Constraint, compiler: Compiler) -> bool:
    definitions = compiler.definitions
    is_whole = len(Bound.of(constraint, definitions).values) == len(constraint.right)
    is_ordering = operator_of(constraint) in ORDERINGS
    return is_whole and bool(operator_of(constraint)) and not (is_ordering and constraint.right[1:])


def _undated_in(bound: Bound) -> list[NamedPeriod]:
    """With those that they are related to, through which an order can pass."""
    named = [each.iri for each in bound.values if isinstance(each, NamedPeriod)]
    links = links_among(bound.definitions.periods) if named else {}
    reached = sorted({iri for each in named for iri in reachable(each, links.__getitem__)})
    return [each for iri in reached if not (each := bound.definitions.periods[iri]).is_settled]


@cache
def _together() -> dict[str, set[tuple[int, int]]]:
    """For each of Allen's relations, the positions that one instant can have from both periods."""
    starts_and_ends = [(s, e) for s in (0, 3, 4, 6, 7) for e in (1, 3, 5, 6, 8) if s < e]
    # Against the period from 3 to 6, these come in the order in which ALLEN lists the relations.
    return {
        symbol: {((t >= start) + (t >= end), (t >= 3) + (t >= 6)) for t in range(-1, 9)}
        for symbol, (start, end) in zip(ALLEN, starts_and_ends, strict=True)
    }
