"""What some terms let their holder do with an adaptation, worked out from their rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property

from core.rdf.terms import Literal
from policies.odrl import Policy, Rule
from policies.odrl.facts import NOW
from policies.odrl.iris import CC, ODRL, canonical
from policies.odrl.model import Action, Constraint, Entity, LogicalConstraint, leaves
from policies.odrl.normalising import normalise
from policies.odrl.question import strategy
from policies.odrl.rules import CompiledRule
from policies.odrl.vocabulary import current
from policies.reasoning.errors import Undecided
from policies.reasoning.findings import Inquiry, has_reference
from policies.reasoning.formulas import (
    Formula,
    all_of,
    any_of,
    for_some,
    given,
    negation,
    variables_of,
)
from policies.reasoning.licences.records import Licence
from policies.reasoning.solver import Solver
from policies.reasoning.space import Space
from policies.reasoning.witnesses import SOMEONE, SOMETHING

ADAPTING = (ODRL + "derive", ODRL + "modify", CC + "DerivativeWorks")
SHARING = (ODRL + "distribute", CC + "Distribution", CC + "DerivativeWorks", CC + "Sharing")
SHARE_ALIKE = CC + "ShareAlike"
# About the holder's own use. Any other condition, such as the purpose, binds the next too.
_HOLDER = tuple(
    ODRL + name
    for name in "count dateTime delayPeriod elapsedTime event meteredTime payAmount timeInterval "
    "version".split()
)
_PRICE = ODRL + "payAmount"
_SAME_DUTY = {CC + "Attribution": ODRL + "attribute"}
_NAMES = {SOMEONE: "a recipient", SOMETHING: "the adaptation"}


@dataclass(frozen=True)
class Duty:
    """Two with the same `key` ask for the same."""

    action: str
    key: tuple[str, ...]
    text: str


class Rights:
    """A source's terms are taken to be the holder's, on the source, whatever they name.

    A target's are read as written: a prohibition on one party or asset leaves the others free.
    """

    def __init__(self, licence: Licence, solver: Solver) -> None:
        self.licence = licence
        self._whole = Inquiry(map(_general, licence.policies), solver, None, UTC, (), _NAMES)
        bare = [_general(policy, duties=False) for policy in licence.policies]
        self.inquiry = Inquiry(bare, solver, None, UTC, (), _NAMES)
        self.rules = [rule for rule in self.inquiry.rules if rule.rule.kind != "obligation"]
        self._probe, self._ahead = Inquiry([_probe(licence)], solver, None, UTC, (), None).rules
        self.duties = list(self._duties())

    @cached_property
    def _written(self) -> Inquiry:
        policies = (_general(each, duties=False, named=True) for each in self.licence.policies)
        return Inquiry(policies, self.inquiry.solver, None, UTC, (), _NAMES)

    @cached_property
    def _written_rules(self) -> list[CompiledRule]:
        rules = [rule for rule in self._written.rules if rule.rule.kind != "obligation"]
        if any(map(has_reference, rules)):
            raise Undecided("A condition refers to a value that is not given.")
        return rules

    def is_ambiguous(self) -> bool:
        """Whether its permissions are for different assets, so that some may not be the source."""
        rules = (rule for each in self.licence.policies for rule in normalise(each).permissions)
        assets = {frozenset(canonical(n) for e in rule.targets for n in e.names) for rule in rules}
        return bool(named := assets - {frozenset()}) and not frozenset.intersection(*named)

    def obstacle(self) -> str:
        """Why no adaptation may be shared at all, if that is so."""
        space = self._space()
        here = space.truth(self._probe.conditions, self._probe.compiler).true
        for deed, actions in (("adapting it", ADAPTING), ("sharing an adaptation", SHARING)):
            if not self.inquiry.is_possible(space, here := all_of(here, self._may(space, actions))):
                bans = (b for b in self.inquiry.prohibitions if _names_any(b, actions[:3]))
                quotes = " ".join(f"{self.inquiry.quote(ban)}." for ban in bans)
                return f"{self.licence.title} does not permit {deed}. {quotes}".strip()
        return ""

    def limits(self) -> list[str]:
        """The rules that restrict what an adaptation may be used for."""
        return [
            self.inquiry.quote(rule)
            for rule in self.rules
            if rule.prohibits or (_is_limited(rule) and _names_any(rule, ADAPTING + SHARING))
        ]

    def depends_on_holder(self) -> bool:
        """Whether it matters when, or how often, the holder does it, and that is not known."""
        space = self._space()
        may = self._may_republish(space)
        here = space.truth(self._probe.conditions, self._probe.compiler).true
        doubt = all_of(here, self._for_some_holder(space, may), negation(may))
        return self.inquiry.is_possible(space, doubt)

    def excess(self, target: "Rights") -> tuple[str, bool]:
        """In English, something that the target permits and that these terms rule out.

        With it, whether that is only so for a time, which need not be the time of publishing.
        """
        space, rules = self._space(target._written_rules), [*self.rules, *target._written_rules]
        may = self._may_republish(space)
        free = all_of(may, negation(self._banned(space)))

        def ruled_out(*shared: str) -> Formula:
            """With these operands taken as the recipient's too."""
            may_so, free_so = (self._for_some_holder(space, each, shared) for each in (may, free))
            return all_of(may_so, negation(free_so))

        always = any_of(negation(self._for_some_holder(space, free)), ruled_out(_PRICE))
        ahead = space.truth(self._ahead.conditions, self._ahead.compiler).true
        at_times = all_of(ahead, ruled_out(_PRICE, NOW))
        permitted = space.permits(target._written_rules)
        for beyond, is_passing in ((always, False), (at_times, True)):
            if witness := self.inquiry.find(space, all_of(permitted, beyond), rules):
                if not target._written.engine.decide(witness.request).permitted:
                    raise Undecided("The evaluator did not confirm the reasoner's example.")
                witness = replace(witness, assignee=SOMEONE, target=SOMETHING)
                return self.inquiry.example(witness, rules), is_passing
        return "", False

    def shares_a_use_with(self, others: Sequence["Rights"]) -> bool:
        """Whether there is any purpose, place and so on for which all may be republished."""
        rules = [rule for each in others for rule in (*each.rules, each._probe)]
        space = self._space(rules)
        uses = (
            each._for_some_holder(space, each._may_republish(space)) for each in (self, *others)
        )
        return self.inquiry.is_possible(space, all_of(*uses))

    def permits_the_same(self, other: "Rights") -> bool:
        space = self._space([*other.rules, *self._written_rules, *other._written_rules])
        ours, theirs = space.permits(self.rules), space.permits(other.rules)
        either = any_of(ours, theirs, *(space.permits(e._written_rules) for e in (self, other)))
        differ = all_of(either, negation(all_of(ours, theirs)))
        same_duties = {duty.key for duty in self.duties} == {duty.key for duty in other.duties}
        return same_duties and not self.inquiry.is_possible(space, differ)

    def _space(self, others: Sequence[CompiledRule] = ()) -> Space:
        return Space([*self.rules, *others, self._probe, self._ahead], self.inquiry.world)

    def _banned(self, space: Space) -> Formula:
        lifted = space.permits(self.rules)
        return any_of(
            *(
                all_of(space.applies(ban), strategy(ban.policy) != "perm" or negation(lifted))
                for ban in self.inquiry.prohibitions
            )
        )

    def _may(self, space: Space, actions: Sequence[str]) -> Formula:
        """By any of its names, and not prohibited by any."""
        values = [{space.roles["actions"]: space.names["actions"].index(a)} for a in actions]
        permitted, banned = space.permits(self.rules), self._banned(space)
        return all_of(
            any_of(*(given(permitted, value) for value in values)),
            *(negation(given(banned, value)) for value in values[:3]),
        )

    def _may_republish(self, space: Space) -> Formula:
        return all_of(self._may(space, ADAPTING), self._may(space, SHARING))

    def _for_some_holder(self, space: Space, formula: Formula, but: Sequence[str] = ()) -> Formula:
        iris = [iri for iri in _HOLDER if iri not in but]
        here = [c for c in self._probe.conditions if all(leaf.left in iris for leaf in leaves(c))]
        formula = all_of(formula, space.truth(here, self._probe.compiler).true)
        own = {v for iri in iris if iri in space.operands for v in space.operands[iri].variables}
        for variable in own.intersection(variables_of(formula)):
            formula = for_some(formula, variable)
        return formula

    def _duties(self) -> Iterable[Duty]:
        """Those of the permissions that adapting and sharing need, and every obligation."""
        rules = self._whole.rules
        owed = [rule for rule in rules if rule.rule.kind == "obligation"]
        permissions = [rule for rule in rules if rule.rule.kind == "permission"]
        for actions in (ADAPTING, SHARING):
            for action in actions:
                covering = [rule for rule in permissions if _names_any(rule, [action])]
                if all(rule.duties or _is_limited(rule) for rule in covering):
                    owed += [duty for rule in covering for duty in rule.duties]
        found: dict[tuple[str, ...], Duty] = {}
        for rule in owed:
            for each in rule.rule.actions:
                iri = _SAME_DUTY.get(name := current(each.iri or ""), name)
                key = (iri, *(name for target in rule.rule.targets for name in target.names))
                alone = replace(rule.rule, actions=(each,))
                text = self._whole.writer(rule).rule(alone, Rule("permission"))
                found.setdefault(
                    key, Duty(iri, key, text.replace("The assignee must", "You must", 1))
                )
        return found.values()


def _is_limited(rule: CompiledRule) -> bool:
    return bool(rule.conditions) or any(action.conditions for action in rule.actions)


def _names_any(rule: CompiledRule, actions: Iterable[str]) -> bool:
    above = {each for action in actions for each in rule.compiler.definitions.ancestors(action)}
    return not rule.actions or any(not each.names or each.names & above for each in rule.actions)


def _general(policy: Policy, duties: bool = True, named: bool = False) -> Policy:
    """As granted, even if it is a Request. Without `named`, for any party and asset."""

    def general(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        rules = tuple(replace(rule, assigners=(), duties=rule.duties * duties) for rule in rules)
        return rules if named else tuple(map(_unnamed, rules))

    whole = normalise(policy)
    return replace(
        whole,
        types=(),
        permissions=general(whole.permissions),
        prohibitions=general(whole.prohibitions),
        obligations=general(whole.obligations),
    )


def _unnamed(rule: Rule) -> Rule:
    """What a party or an asset has to be like is a condition like any other, and stays."""

    def refined(entities: tuple[Entity, ...]) -> tuple[Constraint | LogicalConstraint, ...]:
        if not entities or not all(each.refinements for each in entities):
            return ()
        if len(entities) == 1:
            return entities[0].refinements
        alternatives = (LogicalConstraint("and", each.refinements) for each in entities)
        return (LogicalConstraint("or", tuple(alternatives)),)

    constraints = (*rule.constraints, *refined(rule.assignees), *refined(rule.targets))
    return replace(rule, targets=(), assignees=(), constraints=constraints)


def _probe(licence: Licence) -> Policy:
    """A rule that names each action to be asked about, and states the holder's circumstances.

    A second holds from the holder's time on, if that is known.
    """
    conditions = (
        LogicalConstraint(
            "or",
            tuple(
                Constraint(current(name), ODRL + "eq", (Literal(str(each)),))
                for each in (value if isinstance(value, list) else [value])
            ),
        )
        for name, value in licence.circumstances.items()
    )
    actions = tuple(map(Action, dict.fromkeys(ADAPTING + SHARING)))
    now = licence.circumstances.get("dateTime")
    ahead = (Constraint(NOW, ODRL + "gteq", (Literal(str(now)),)),) if now else ()
    rules = (Rule("permission", actions, constraints=each) for each in (tuple(conditions), ahead))
    return Policy(permissions=tuple(rules))
