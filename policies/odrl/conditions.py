"""Compiles constraints into functions of the facts that answer true, false or None (unknown)."""

import operator as op
from collections.abc import Callable, Iterable, Sequence
from datetime import date, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

from policies.odrl import regions, values
from policies.odrl.definitions import Definitions, reachable
from policies.odrl.extents.model import AFTER, ANYWHERE, BEFORE, DURING, NamedPeriod
from policies.odrl.extents.places import Atlas
from policies.odrl.facts import ALL, EVENT, NOW, STATE, Facts, World, day_of
from policies.odrl.iris import ODRL, canonical, term
from policies.odrl.model import Condition, Constraint, LogicalConstraint
from policies.odrl.operands import ValueType
from policies.odrl.times import Duration, Period, period_of
from policies.odrl.unread import unread
from policies.odrl.values import Value, convert, name_of
from policies.odrl.vocabulary import OPERATORS

Truth: TypeAlias = bool | None
Test: TypeAlias = Callable[[Facts], Truth]

_ORDER = {"eq": op.eq, "neq": op.ne, "lt": op.lt, "lteq": op.le, "gt": op.gt, "gteq": op.ge}
_ANY, _NONE = ("eq", "isAnyOf", "isA", "isPartOf"), ("neq", "isNoneOf")
_POSITIONS = {
    "lt": {BEFORE},
    "lteq": {BEFORE, DURING},
    "eq": {DURING},
    "gteq": {DURING, AFTER},
    "gt": {AFTER},
}
ORDERINGS = ("lt", "lteq", "gt", "gteq")
NAMED: tuple[ValueType, ...] = ("text", "purpose", "region")


def unknown(facts: Facts) -> Truth:
    return None


def always(facts: Facts) -> Truth:
    return True


def every(truths: Iterable[Truth]) -> Truth:
    result: Truth = True
    for truth in truths:
        if truth is False:
            return False
        if truth is None:
            result = None
    return result


def some(truths: Iterable[Truth]) -> Truth:
    result: Truth = False
    for truth in truths:
        if truth:
            return True
        if truth is None:
            result = None
    return result


def negation(truth: Truth) -> Truth:
    return None if truth is None else not truth


def all_of(tests: Sequence[Test]) -> Test:
    tests = [test for test in tests if test is not always]
    if len(tests) < 2:
        return tests[0] if tests else always

    # `every`, without the cost of a generator on the path of each decision.
    def conjunction(facts: Facts) -> Truth:
        result: Truth = True
        for test in tests:
            if (truth := test(facts)) is False:
                return False
            if truth is None:
                result = None
        return result

    return conjunction


def operator_of(constraint: Constraint) -> str | None:
    name = term(constraint.operator).removeprefix(ODRL) if constraint.operator else None
    return name if name in OPERATORS else None


class Compiler:
    """Rules that share a condition share its function."""

    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.operands: set[str] = set()
        self._tests: dict[object, Test] = {}
        self._kept: list[Condition] = []

    def all(self, conditions: Iterable[Condition]) -> Test:
        return all_of([self.test(condition) for condition in conditions])

    def test(self, condition: Condition) -> Test:
        # Only an unnamed constraint can have a twin; and hashing the others would be slow.
        plain = isinstance(condition, Constraint) and condition.uid is None
        key: object = condition if plain else id(condition)
        if (test := self._tests.get(key)) is None:
            if unread(condition.extras):
                test = unknown
            elif isinstance(condition, Constraint):
                test = self._constraint(condition)
            else:
                test = self._logical(condition)
            self._tests[key] = test
            # Kept alive, so that its id stays its own.
            self._kept.append(condition)
        return test

    def _logical(self, logical: LogicalConstraint) -> Test:
        tests = [self.test(operand) for operand in logical.operands]
        if not tests:
            return unknown
        if logical.operator == "or":
            return lambda facts: some(test(facts) for test in tests)
        if logical.operator == "xone":
            return lambda facts: _exactly_one([test(facts) for test in tests])
        if logical.operator == "andSequence":
            tests.append(_in_order(awaited_events(logical)))
        return all_of(tests)

    def _constraint(self, constraint: Constraint) -> Test:
        operator, zone = operator_of(constraint), self.definitions.zone
        if (
            not constraint.left
            or not operator
            or bool(constraint.right) == bool(constraint.references)
        ):
            return unknown
        operand = self.definitions.operand(constraint.left)
        self.operands.add(operand.iri)
        unit = values.unit_of(values.text_of(constraint.unit))
        if constraint.references:
            return self._by_reference(constraint, operator, unit)
        type = values.type_of(constraint, operand.type, zone)
        rights = values.right_values(constraint, type, zone)
        return self._comparison(operand.iri, type, operator, rights, unit)

    def _by_reference(self, constraint: Constraint, operator: str, unit: str | None) -> Test:
        operand, zone = self.definitions.operand(constraint.left or ""), self.definitions.zone
        iris = [canonical(values.text_of(each) or "") for each in constraint.references]

        def test(facts: Facts) -> Truth:
            given: list[Any] = []
            for iri in iris:
                value = facts[STATE].references.get(iri) if STATE in facts else None
                given += value if isinstance(value, list | tuple) and value else [value]
            type = values.guess(given[0], operator, zone) if operand.type == "any" else operand.type
            rights = [convert(each, type, unit, zone) for each in given]
            return self._comparison(operand.iri, type, operator, rights, unit)(facts)

        return test

    def _comparison(
        self, key: str, type: ValueType, operator: str, rights: Sequence[Any], unit: str | None
    ) -> Test:
        if None in rights or (operator in ORDERINGS and (len(rights) > 1 or type in NAMED)):
            return unknown
        if type == "event":
            return _event_test(operator, rights)
        if type == "time" and any(isinstance(each, str) for each in rights):
            return self._periods_test(key, operator, rights)
        if type in NAMED:
            return _name_test(key, type, operator, frozenset(rights), self.definitions)
        return _magnitude_test(key, type, operator, rights, unit, self.definitions.zone)

    def _periods_test(self, key: str, operator: str, rights: Sequence[Any]) -> Test:
        periods, zone = self.definitions.periods, self.definitions.zone
        is_defined = all(each in periods for each in rights if isinstance(each, str))
        if not is_defined or operator not in (*ORDERINGS, *_ANY, *_NONE):
            return unknown
        wanted = operator if operator in ORDERINGS else "eq"
        tests = [
            _period_test(key, wanted, periods[each], zone)
            if isinstance(each, str)
            else _magnitude_test(key, "time", wanted, [each], None, zone)
            for each in rights
        ]
        if operator in _NONE:
            return lambda facts: negation(some(test(facts) for test in tests))
        return lambda facts: some(test(facts) for test in tests)


def _period_test(key: str, operator: str, period: NamedPeriod, zone: tzinfo) -> Test:
    wanted = _POSITIONS[operator]

    def test(facts: Facts) -> Truth:
        seen = period_of(facts.get(key), zone)
        possible = period.positions_in(seen) if seen else ANYWHERE
        # A request can say where it lies from a period, as far as the dates leave that open.
        if key == NOW and isinstance(stated := facts.get(period.iri), str) and stated in possible:
            return stated in wanted
        return True if possible <= wanted else False if possible.isdisjoint(wanted) else None

    return test


def _exactly_one(truths: list[Truth]) -> Truth:
    held = truths.count(True)
    return False if held > 1 else None if None in truths else held == 1


def _all_values(facts: Facts, key: str) -> Sequence[Any]:
    return facts.get((ALL, key)) or [facts[key]]


def _name_test(
    key: str, type: ValueType, operator: str, rights: frozenset[str], definitions: Definitions
) -> Test:
    @lru_cache(maxsize=1024)
    def known_ancestors(name: str, era: date | None) -> frozenset[str]:
        return reachable(name, lambda each: definitions.parents(each, type, era))

    def era_of(facts: Facts) -> date | None:
        return regions.era_of(day_of(facts, definitions.zone)) if type == "region" else None

    def ancestors(name: str, facts: Facts) -> frozenset[str]:
        era = era_of(facts)
        if (world := facts.get(STATE)) is None or not world.part_of:
            return known_ancestors(name, era)

        def parents(each: str) -> list[str]:
            stated = (name_of(iri, type) or iri for iri in world.collections(each))
            return [*definitions.parents(each, type, era), *stated]

        return reachable(name, parents)

    wanted = operator not in _NONE

    def exact(facts: Facts) -> Truth:
        name = name_of(facts.get(key), type)
        return None if name is None else (name in rights) is wanted

    def within(facts: Facts) -> Truth:
        name = name_of(facts.get(key), type)
        return None if name is None else ancestors(name, facts).isdisjoint(rights) is not wanted

    @lru_cache(maxsize=1024)
    def lies_in(name: str, above: frozenset[str], era: date | None) -> Truth:
        atlas = Atlas(definitions.regions, era)
        if any(atlas.lies_in(each, right) for each in above for right in rights):
            return True
        # A place that only the document knows is as much outside as what it is part of.
        known = [each for each in above if atlas.is_known(each)]
        if not known and any(map(atlas.is_known, rights)):
            return None
        places = [name] if name in known else known or [name]
        return some(every(atlas.lies_in(each, right) for each in places) for right in rights)

    undefined = [each for each in rights if type == "region" and not definitions.knows_region(each)]

    def are_described(name: str, world: World | None) -> bool:
        """A name that nothing describes could be any place, so nothing is surely outside it."""
        others = undefined if definitions.knows_region(name) else [name, *undefined]
        return all(world and (each in world.part_of or each in world.members) for each in others)

    def in_region(facts: Facts) -> Truth:
        if (name := name_of(facts.get(key), type)) is None:
            return None
        truth = lies_in(name, ancestors(name, facts), era_of(facts))
        if truth is False and not are_described(name, facts.get(STATE)):
            return None
        return truth if wanted else negation(truth)

    def as_set(facts: Facts) -> Truth:
        names = {name_of(raw, type) for raw in _all_values(facts, key)} if key in facts else {None}
        if None in names:
            return None
        if operator == "hasPart":
            return all(not ancestors(right, facts).isdisjoint(names) for right in rights)
        return rights <= frozenset().union(*(ancestors(name or "", facts) for name in names))

    if operator in ("eq", "neq"):
        return exact
    if operator in ("isAllOf", "hasPart"):
        return as_set
    return in_region if type == "region" else within


# A policy can compare one time with hundreds of bounds, so it is parsed once.
_period = lru_cache(maxsize=256, typed=True)(period_of)


def _magnitude_test(
    key: str,
    type: ValueType,
    operator: str,
    rights: Sequence[Value],
    unit: str | None,
    zone: tzinfo,
) -> Test:
    compare: Any = (
        _compare_periods
        if type == "time"
        else _compare_durations
        if type == "duration"
        else _compare_numbers
    )
    first = rights[0]

    def value_of(raw: Any) -> Value | None:
        # Only text is cached: two local times an hour apart can be equal in Python.
        if type == "time" and isinstance(raw, str):
            return _period(raw, zone)
        return None if raw is None else convert(raw, type, unit, zone)

    def single(facts: Facts) -> Truth:
        seen = value_of(facts.get(key))
        truth: Truth = None if seen is None else compare(seen, operator, first)
        return truth

    def among(facts: Facts) -> Truth:
        if (seen := value_of(facts.get(key))) is None:
            return None
        found = some(compare(seen, "eq", right) for right in rights)
        return found if operator in _ANY else negation(found)

    def as_set(facts: Facts) -> Truth:
        seen = [value_of(raw) for raw in _all_values(facts, key)] if key in facts else [None]
        if None in seen:
            return None
        return every(some(compare(each, "eq", right) for each in seen) for right in rights)

    return single if operator in ORDERINGS else among if operator in _ANY + _NONE else as_set


def _compare_numbers(seen: Decimal, operator: str, right: Decimal) -> Truth:
    return bool(_ORDER[operator](seen, right))


def _compare_durations(seen: Duration, operator: str, right: Duration) -> Truth:
    answers = {bool(_ORDER[operator](sign, 0)) for sign in seen.orders(right)}
    return answers.pop() if len(answers) == 1 else None


def _compare_periods(seen: Period, operator: str, right: Period) -> Truth:
    """True if it holds all through what was seen, which may be a whole day; false if never."""
    if operator == "eq":
        if right.start <= seen.start and seen.end <= right.end:
            return True
        return False if seen.end <= right.start or seen.start >= right.end else None
    bound = right.start if operator in ("lt", "gteq") else right.end
    before = True if seen.end <= bound else False if seen.start >= bound else None
    return before if before is None or operator[0] == "l" else not before


def history(facts: Facts) -> list[str | None] | None:
    """The events that have happened, in order."""
    if (ALL, EVENT) in facts:
        return [name_of(raw, "event") for raw in facts[ALL, EVENT]]
    return [name_of(facts[EVENT], "event")] if EVENT in facts else None


def _event_test(operator: str, events: Sequence[str]) -> Test:
    def test(facts: Facts) -> Truth:
        if (past := history(facts)) is None:
            return None
        happened = [event in past for event in events]
        if operator == "lteq":
            return not happened[0] or past[-1] == events[0]
        if operator in ("lt", *_NONE):
            return not any(happened)
        return all(happened) if operator in ("isAllOf", "hasPart") else any(happened)

    return test


def awaited_events(sequence: LogicalConstraint) -> list[str | None]:
    return [event for operand in sequence.operands for event in _awaited(operand)]


def _awaited(condition: Condition) -> list[str | None]:
    """The event that an operand of a sequence waits for, if it does."""
    if not isinstance(condition, Constraint) or term(condition.left or "") != EVENT:
        return []
    waits = operator_of(condition) in ("eq", "gt", "gteq") and len(condition.right) == 1
    return [name_of(values.text_of(condition.right[0]), "event")] if waits else []


def _in_order(events: list[str | None]) -> Test:
    def test(facts: Facts) -> Truth:
        if (past := history(facts)) is None:
            return None
        remaining = iter(past)
        return all(event in remaining for event in events)

    return test if len(events) > 1 else always
