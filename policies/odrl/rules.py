"""Compiles a rule: whom and what it matches, when it holds, and where its duties stand."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

from core.rdf.terms import RDF, Node
from policies.odrl.conditions import (
    Compiler,
    Test,
    Truth,
    always,
    every,
    operator_of,
    some,
)
from policies.odrl.essence import label_of
from policies.odrl.facts import COUNT, EVENT, NOW, STATE, Facts, cases, facts_of
from policies.odrl.iris import ACD, ODRL, canonical, term
from policies.odrl.model import (
    Condition,
    Constraint,
    Entity,
    LogicalConstraint,
    Policy,
    Rule,
    constraints_in,
    leaves,
)
from policies.odrl.unread import unread
from policies.odrl.values import name_of, text_of
from policies.odrl.vocabulary import POLICY_USAGE, current

DutyMode: TypeAlias = Literal["before", "eventually"]
Standing: TypeAlias = Literal["inapplicable", "fulfilled", "pending", "violated"]
# Stands for a part that cannot be read: it is never true or false.
UNREADABLE = Constraint(None, None)
_TIMES = (NOW, ODRL + "elapsedTime", EVENT)


@dataclass(slots=True)
class Subject:
    """The party, action or asset of a request, with all that includes it. None if not given."""

    iri: str | None
    within: frozenset[str] | tuple[str, ...]


@dataclass(slots=True)
class Alternative:
    """One of a rule's actions, parties or assets. Without names it is any that passes `test`."""

    names: frozenset[str] | None
    test: Test
    # What `test` was compiled from.
    conditions: tuple[Condition, ...] = ()


def match(alternatives: tuple[Alternative, ...], subject: Subject, facts: Facts) -> Truth:
    if not alternatives:
        return True
    return some(_match_one(alternative, subject, facts) for alternative in alternatives)


def _match_one(alternative: Alternative, subject: Subject, facts: Facts) -> Truth:
    if alternative.names is not None and alternative.names.isdisjoint(subject.within):
        # A request that does not say who or what must not slip past a prohibition.
        return None if subject.iri is None else False
    if alternative.test is always:
        return True
    own = facts[STATE].attributes.get(subject.iri) if STATE in facts else None
    if not own:
        return alternative.test(facts)
    attributes, several = facts_of(own)
    return every(map(alternative.test, cases(facts | attributes, several, several)))


def conjuncts(conditions: Iterable[Condition]) -> Iterator[Condition]:
    """With each plain `and` opened."""
    for condition in conditions:
        if isinstance(condition, Constraint) or condition.operator != "and":
            yield condition
        elif condition.operands and not unread(condition.extras):
            yield from conjuncts(condition.operands)
        else:
            yield condition


def is_deadline(condition: Condition) -> bool:
    """On a duty, an upper bound in time says by when, not whether."""
    if not isinstance(condition, Constraint) or current(condition.left or "") not in _TIMES:
        return False
    return operator_of(condition) in ("lt", "lteq")


def window(condition: Condition) -> tuple[Condition | None, Condition | None]:
    """A duty's condition as whether it applies, and by when it is due. Either may be nothing."""
    if is_deadline(condition):
        return None, condition
    if unread(condition.extras) or not all(
        current(leaf.left or "") in _TIMES[:2] for leaf in leaves(condition)
    ):
        return condition, None
    if isinstance(condition, Constraint):
        if operator_of(condition) not in ("eq", "isAnyOf", "isPartOf") or not condition.right:
            return condition, None
        start, end = (
            LogicalConstraint(
                "or",
                tuple(
                    replace(condition, operator=ODRL + bound, right=(r,)) for r in condition.right
                ),
            )
            for bound in ("gteq", "lteq")
        )
        return start, end
    if not condition.operands:
        return condition, None
    operator = "and" if condition.operator.startswith("and") else "or"
    start, end = (  # type: ignore[assignment]
        LogicalConstraint(operator, tuple(filter(None, side)))
        if (any if operator == "and" else all)(side)
        else None
        for side in zip(*map(window, condition.operands), strict=True)
    )
    return start, end


def timing(condition: Condition) -> str | None:
    """The operator of a constraint that places a duty before, at or after the use."""
    if not isinstance(condition, Constraint) or term(condition.left or "") != EVENT:
        return None
    about_use = [name_of(text_of(right), "event") for right in condition.right] == [POLICY_USAGE]
    return operator_of(condition) if about_use else None


class CompiledRule:
    def __init__(
        self,
        rule: Rule,
        policy: Policy,
        compiler: Compiler,
        cache: dict[object, Alternative],
        parent: "CompiledRule | None" = None,
    ) -> None:
        self.rule, self.policy, self.compiler, self.parent = rule, policy, compiler, parent
        self.actions = tuple(
            self._action(action.iri, action.refinements, bool(unread(action.extras)), cache)
            for action in rule.actions
        )
        self.assignees = tuple(self._entity(entity, cache) for entity in rule.assignees)
        self.targets = tuple(self._entity(entity, cache) for entity in rule.targets)
        self.duties, self.consequences, self.remedies = (
            tuple(CompiledRule(each, policy, compiler, cache, parent or self) for each in rules)
            for rules in (rule.duties, rule.consequences, rule.remedies)
        )
        self.deadlines: list[Condition] = []
        self.follows_use = False
        conditions: Iterable[Condition] = rule.constraints
        if rule.kind not in ("permission", "prohibition"):
            conditions = self._without_timing(list(conjuncts(conditions)))
        doubtful = unread(rule.extras) or (rule.kind == "permission" and unread(policy.extras))
        self.conditions = _with_doubt(conditions, bool(doubtful))
        self.holds, self.deadline = compiler.all(self.conditions), compiler.all(self.deadlines)
        self.counts = COUNT in compiler.operands and any(
            current(each.left or "") == COUNT for each in constraints_in(rule)
        )
        self.prohibits = rule.kind == "prohibition"
        # Where the index settles party and asset and no action is refined, only these are left.
        self.plain_actions: frozenset[str] | None = None
        parts = self.actions + self.assignees + self.targets
        if self.actions and not self.counts and all(p.names and p.test is always for p in parts):
            first, *others = (action.names or frozenset() for action in self.actions)
            self.plain_actions = first.union(*others) if others else first

    def _without_timing(self, conditions: list[Condition]) -> list[Condition]:
        timings = {timing(condition) for condition in conditions}
        self.follows_use = not timings.isdisjoint(("gt", "gteq", "eq"))
        others = [condition for condition in conditions if not timing(condition)]
        windows = [window(condition) for condition in others]
        self.deadlines = [end for _, end in windows if end]
        return [start for start, _ in windows if start]

    def _action(
        self,
        iri: str | None,
        refinements: tuple[Condition, ...],
        doubtful: bool,
        cache: dict[object, Alternative],
    ) -> Alternative:
        if iri is None:
            return self._alternative(None, (), doubtful=True)
        if (plain := cache.get(iri)) is None:
            definitions, action = self.compiler.definitions, current(iri)
            narrower = (each for each in definitions.actions if definitions.includes(action, each))
            plain = cache[iri] = Alternative(frozenset((action, *narrower)), always)
        if not refinements and not doubtful:
            return plain
        return self._alternative(plain.names, refinements, doubtful)

    def _entity(self, entity: Entity, cache: dict[object, Alternative]) -> Alternative:
        if (known := cache.get(entity)) is None:
            names = names_of(entity)
            members = frozenset().union(
                *(self.compiler.definitions.members(canonical(n)) for n in names)
            )
            doubtful = unread(entity.extras) or not (names or entity.refinements)
            known = self._alternative(members or None, entity.refinements, bool(doubtful))
            cache[entity] = known
        return known

    def _alternative(
        self, names: frozenset[str] | None, refinements: Iterable[Condition], doubtful: bool
    ) -> Alternative:
        conditions = _with_doubt(refinements, doubtful)
        return Alternative(names, self.compiler.all(conditions), conditions)

    @cached_property
    def label(self) -> str:
        """The same for every rule that says the same, whatever it is called."""
        return label_of(self.rule)

    def counted(self, facts: Facts) -> Facts:
        """The facts with this rule's own `count`, where the state lists earlier uses."""
        uses = facts[STATE].state.uses if self.counts and STATE in facts else None
        if uses is None:
            return facts
        ancestors = self.compiler.definitions.ancestors
        covered = (
            times
            for action, times in uses.items()
            if not self.actions
            or any(a.names and a.names & ancestors(current(action)) for a in self.actions)
        )
        return facts | {COUNT: sum(covered) + 1}


def _with_doubt(conditions: Iterable[Condition], doubtful: bool) -> tuple[Condition, ...]:
    return (*conditions, UNREADABLE) if doubtful else tuple(conditions)


def is_frequency(condition: Condition) -> bool:
    """A refinement of a duty's action that says how often it must be done."""
    if (
        not isinstance(condition, Constraint)
        or current(condition.left or "") != ODRL + "elapsedTime"
    ):
        return False
    plain = len(condition.right) == 1 and not unread(condition.extras)
    return plain and operator_of(condition) in ("lt", "lteq")


def is_grace(condition: Condition) -> bool:
    """A refinement that gives a monitor's promise more time, and says nothing of the deed."""
    return isinstance(condition, Constraint) and current(condition.left or "") == ACD + "grace"


def names_of(entity: Entity) -> tuple[str, ...]:
    """Early drafts of ODRL 2.2 named a described party by `rdf:value`."""
    if entity.names or not entity.extras:
        return entity.names
    return tuple(filter(None, map(text_of, Node(None, entity.extras).values(RDF + "value"))))
