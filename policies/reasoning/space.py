"""The requests that some rules can tell apart, and each rule as a formula over them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

from policies.odrl import values
from policies.odrl.conditions import Compiler, awaited_events, operator_of
from policies.odrl.definitions import built_in_ancestors, reachable
from policies.odrl.facts import EVENT, NOW, SPATIAL, World
from policies.odrl.iris import ODRL
from policies.odrl.model import Condition, Constraint, leaves
from policies.odrl.question import strategy
from policies.odrl.rules import Alternative, CompiledRule
from policies.odrl.unread import unread
from policies.odrl.vocabulary import ANYONE
from policies.reasoning.formulas import Formula, Model, Variable, all_of, any_of, negation
from policies.reasoning.moments import Moment, by_cases
from policies.reasoning.operands import SET_OPERATORS, History, Valued
from policies.reasoning.samples import Bound, samples_of
from policies.reasoning.truths import UNKNOWN, Truth, every, exactly_one, some
from policies.reasoning.witnesses import ANY_ACTION, SOMEONE, SOMETHING, Witness

Role: TypeAlias = Literal["assignees", "actions", "targets"]
UNNAMED: dict[Role, str] = {"assignees": SOMEONE, "actions": ANY_ACTION, "targets": SOMETHING}
ELAPSED, METERED = ODRL + "elapsedTime", ODRL + "meteredTime"
PENDING, FULFILLED, VIOLATED = range(3)


def named_in(rule: CompiledRule, role: Role, world: World, even_if_open: bool = False) -> list[str]:
    """With the members that the state gives its collections. Empty if it matches any."""
    alternatives: tuple[Alternative, ...] = getattr(rule, role)
    is_open = any(each.names is None or ANYONE in each.names for each in alternatives)
    if is_open and not even_if_open:
        return []
    return _with_members(alternatives, world if role != "actions" else None)


def _with_members(alternatives: Iterable[Alternative], world: World | None) -> list[str]:
    names = [name for each in alternatives for name in sorted(each.names or ())]
    if world and world.part_of:
        members = world.members
        names = [m for name in names for m in sorted(reachable(name, lambda n: members.get(n, ())))]
    return [name for name in dict.fromkeys(names) if name != ANYONE]


def conditions_of(rule: CompiledRule) -> Iterator[Condition]:
    """All that decide whether it applies, or whether its duties let it be used."""
    yield from (*rule.conditions, *rule.deadlines)
    for alternative in (*rule.assignees, *rule.actions, *rule.targets):
        yield from alternative.conditions
    for duty in rule.duties:
        yield from (*duty.conditions, *duty.deadlines)


class Space:
    """Each request names a party, an action and an asset, and gives every operand a value.

    `only` restricts a role to these names.
    """

    def __init__(
        self,
        rules: Sequence[CompiledRule],
        world: World,
        only: Mapping[Role, Sequence[str]] | None = None,
    ) -> None:
        self.rules, self.world = frozenset(rules), world
        self.names: dict[Role, list[str]] = {}
        self.roles: dict[Role, Variable] = {}
        # For each role and name, the values that it includes.
        self._included: dict[Role, dict[str, int]] = {}
        for role in UNNAMED:
            self._add_role(role, rules, (only or {}).get(role))
        self._tested: dict[CompiledRule, list[str]] = {rule: [] for rule in rules}
        self.operands = self._operands(rules)
        self.axiom = all_of(*(each.axiom for each in self.operands.values()), self._metering())
        self.duties: dict[str, Variable] = {}
        self._truths: dict[object, Truth] = {}

    def _add_role(
        self, role: Role, rules: Iterable[CompiledRule], only: Sequence[str] | None
    ) -> None:
        alternatives = {id(each): each for rule in rules for each in getattr(rule, role)}.values()
        is_action = role == "actions"
        named = only or _with_members(alternatives, None if is_action else self.world)
        # `use` stands in where no action is named, since it reads better than an invented one.
        others = [] if only else [ODRL + "use"] * is_action + [UNNAMED[role]]
        self.names[role] = names = list(dict.fromkeys([*named, *others]))
        self.roles[role] = Variable(role, len(names))
        self._included[role] = included = (
            {ANYONE: (1 << len(names)) - 1} if role == "assignees" else {}
        )
        for number, name in enumerate(names):
            above = (
                built_in_ancestors(name) if is_action else reachable(name, self.world.collections)
            )
            for each in above:
                included[each] = included.get(each, 0) | 1 << number

    def _operands(self, rules: Sequence[CompiledRule]) -> dict[str, Valued | History]:
        bounds: dict[str, list[Bound]] = {}
        sets, repeats = set(), 0
        for rule in rules:
            definitions = rule.compiler.definitions
            for condition in conditions_of(rule):
                repeats += _sequenced(condition)
                for leaf in leaves(condition):
                    if leaf.left:
                        iri = definitions.operand(leaf.left).iri
                        self._tested[rule].append(iri)
                        bounds.setdefault(iri, []).append(Bound.of(leaf, definitions))
                        sets |= {iri} if operator_of(leaf) in SET_OPERATORS else set()
        if ELAPSED in bounds and METERED in bounds:
            bounds[ELAPSED] = bounds[METERED] = bounds[ELAPSED] + bounds[METERED]

        def operand(iri: str, own: list[Bound]) -> Valued | History:
            if iri == EVENT:
                return History(iri, [event for bound in own for event in bound.values], repeats)
            zone, with_eras = own[0].definitions.zone, iri == NOW and SPATIAL in bounds
            samples = samples_of(iri, own, self.world, zone, with_eras)
            if iri == NOW:
                return Moment(samples, self.world, iri in sets, own)
            return Valued(iri, samples, self.world, iri in sets)

        return {iri: operand(iri, own) for iri, own in bounds.items()}

    def _metering(self) -> Formula:
        """The time of use never exceeds the time that has passed."""
        metered, elapsed = self.operands.get(METERED), self.operands.get(ELAPSED)
        if not (isinstance(metered, Valued) and isinstance(elapsed, Valued)):
            return True
        lengths = [
            getattr(values.duration_of(v, None), "seconds", 0) for v in elapsed.samples.values
        ]
        return all_of(
            *(
                any_of(
                    negation(metered.variable.equals(number)),
                    elapsed.variable.among(
                        sum(1 << n for n, s in enumerate(lengths) if s >= length)
                    ),
                )
                for number, length in enumerate(lengths)
            )
        )

    def truth(self, conditions: Iterable[Condition], compiler: Compiler) -> Truth:
        return every(self._condition(condition, compiler) for condition in conditions)

    def _condition(self, condition: Condition, compiler: Compiler) -> Truth:
        # Conditions that the evaluator takes for the same have one test.
        if (truth := self._truths.get(test := compiler.test(condition))) is None:
            truth = self._truths[test] = self._translate(condition, compiler)
        return truth

    def _translate(self, condition: Condition, compiler: Compiler) -> Truth:
        if unread(condition.extras):
            return UNKNOWN
        if isinstance(condition, Constraint):
            if not condition.left or not condition.right:
                return UNKNOWN
            operand = self.operands[compiler.definitions.operand(condition.left).iri]
            moment = self.operands.get(NOW)
            if (
                operand.iri == SPATIAL
                and isinstance(operand, Valued)
                and isinstance(moment, Moment)
            ):
                return by_cases(
                    (era, operand.truth(condition, compiler, **{NOW: time}))
                    for era, time in moment.eras()
                )
            return operand.truth(condition, compiler)
        parts = [self._condition(operand, compiler) for operand in condition.operands]
        if not parts:
            return UNKNOWN
        if condition.operator == "andSequence" and len(events := awaited_events(condition)) > 1:
            history = self.operands[EVENT]
            assert isinstance(history, History)
            parts.append(Truth(ordered := history.in_order(events), negation(ordered)))
        if condition.operator == "xone":
            return exactly_one(parts)
        return some(parts) if condition.operator == "or" else every(parts)

    def among(self, role: Role, names: Collection[str] | None) -> Formula:
        """Whether the request's party, action or asset is one of these, or within one."""
        if names is None:
            return True
        included, mask = self._included[role], 0
        for name in names if len(names) < len(included) else filter(names.__contains__, included):
            mask |= included.get(name, 0)
        return self.roles[role].among(mask)

    def matches(self, rule: CompiledRule, role: Role) -> Truth:
        found = []
        for alternative in getattr(rule, role):
            named = self.among(role, alternative.names)
            refined = self.truth(alternative.conditions, rule.compiler)
            found.append(Truth(all_of(named, refined.true), any_of(negation(named), refined.false)))
        return some(found) if found else Truth(True, False)

    def applies(self, rule: CompiledRule) -> Formula:
        """A permission needs true, and a prohibition holds unless false. Duties aside."""
        if (truth := self._truths.get(rule)) is None:
            own = self.truth(rule.conditions, rule.compiler)
            truth = self._truths[rule] = every(
                [*(self.matches(rule, role) for role in UNNAMED), own]
            )
        return truth.true if rule.rule.kind == "permission" else negation(truth.false)

    def active(self, rule: CompiledRule) -> Formula:
        """It applies, and none of its duties stands in the way."""
        if not rule.duties:
            return self.applies(rule)
        return all_of(self.applies(rule), *map(self._is_met, rule.duties))

    def _is_met(self, duty: CompiledRule) -> Formula:
        state = self.duties.setdefault(duty.label, Variable(duty.label, 3))
        in_time = negation(self.truth(duty.deadlines, duty.compiler).false)
        return any_of(
            self.truth(duty.conditions, duty.compiler).false,
            state.equals(FULFILLED),
            all_of(duty.follows_use, state.equals(PENDING), in_time),
        )

    def permits(self, rules: Sequence[CompiledRule]) -> Formula:
        """The evaluator's decision on these rules."""

        def any_active(kind: str, strict_only: bool = False) -> Formula:
            return any_of(
                *(
                    self.active(rule)
                    for rule in rules
                    if rule.rule.kind == kind
                    and not (strict_only and strategy(rule.policy) == "perm")
                )
            )

        strict = any_of(any_active("permission", True), any_active("prohibition", True))
        permitted = all_of(
            any_active("permission"), negation(all_of(any_active("prohibition"), strict))
        )
        for operand in self.operands.values():
            permitted = operand.for_each(permitted)
        return permitted

    def witness(self, model: Model, rules: Iterable[CompiledRule]) -> Witness:
        """With a value for each operand that these rules test."""
        party, action, asset = (self.names[r][model.get(self.roles[r], 0)] for r in UNNAMED)
        tested = {iri: None for rule in rules for iri in self._tested[rule]}
        moment = self.operands.get(NOW)
        if SPATIAL in tested and isinstance(moment, Moment) and len(moment.eras()) > 1:
            # Who is in a union depends on the day.
            tested[NOW] = None
        context = {k: v for iri in tested for k, v in self.operands[iri].context(model).items()}
        states = {label: model.get(state, PENDING) for label, state in self.duties.items()}
        return Witness(
            party,
            action.removeprefix(ODRL),
            asset,
            context,
            {
                label: "fulfilled" if state == FULFILLED else "violated"
                for label, state in states.items()
                if state != PENDING
            },
        )


def _sequenced(condition: Condition) -> int:
    """How many events its sequences wait for, each of which may have to happen again."""
    if isinstance(condition, Constraint):
        return 0
    own = len(awaited_events(condition)) if condition.operator == "andSequence" else 0
    return own + sum(map(_sequenced, condition.operands))
