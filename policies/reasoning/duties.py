"""Duties, obligations and promises that cannot be met, or only by doing what is prohibited."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from policies.odrl.facts import EVENT, NOW
from policies.odrl.model import Condition, Rule, leaves
from policies.odrl.phrases import joined
from policies.odrl.question import strategy
from policies.odrl.rules import CompiledRule, conjuncts, is_frequency, is_grace
from policies.odrl.vocabulary import current
from policies.reasoning.contradictions import nearest
from policies.reasoning.findings import Finding, Inquiry
from policies.reasoning.formulas import (
    Formula,
    Model,
    Variable,
    all_of,
    any_of,
    for_some,
    given,
    negation,
    variables_of,
)
from policies.reasoning.index import Index
from policies.reasoning.moments import Moment
from policies.reasoning.promises import between_obligations
from policies.reasoning.solver import plainest
from policies.reasoning.space import ELAPSED, Role, Space


def unmeetable(inquiry: Inquiry, rules: Sequence[CompiledRule]) -> Iterator[Finding]:
    deciding = [rule for rule in rules if rule.rule.kind != "obligation"]
    bans = Index([rule for rule in rules if rule.prohibits], "targets", inquiry.world)
    lenient = [r for r in deciding if not r.prohibits and strategy(r.policy) == "perm"]
    permissions = Index(lenient, "targets", inquiry.world)
    meetable = []
    for top in rules:
        for duty in _duties_in(top):
            inquiry.solver.remaining()
            tasks = [_Task(inquiry, duty, place) for place in range(len(duty.actions))]
            if found := [each for task in tasks for each in task.faults(bans, permissions)]:
                yield from found
            elif duty is top:
                meetable.append(duty)
    yield from between_obligations(inquiry, meetable)


def _duties_in(rule: CompiledRule) -> Iterator[CompiledRule]:
    if rule.rule.kind not in ("permission", "prohibition"):
        yield rule
    for inner in (*rule.duties, *rule.consequences, *rule.remedies):
        yield from _duties_in(inner)


def _deed(duty: CompiledRule, place: int, conditions: Sequence[Condition]) -> CompiledRule:
    """Doing one of a duty's actions, as a rule that the evaluator can find active."""
    action, top = duty.rule.actions[place], (duty.parent or duty).rule
    kept = tuple(each for each in action.refinements if not (is_frequency(each) or is_grace(each)))
    rule = Rule(
        "permission",
        (replace(action, refinements=kept),),
        duty.rule.targets or top.targets,
        assignees=duty.rule.assignees or top.assignees,
        constraints=tuple(conditions),
    )
    return CompiledRule(rule, replace(duty.policy, types=(), extras=()), duty.compiler, {})


class _Task:
    """One action of a duty. The obliged party chooses how and when; the rest is circumstance."""

    def __init__(self, inquiry: Inquiry, duty: CompiledRule, place: int) -> None:
        self.inquiry, self.duty, self.place = inquiry, duty, place
        self.deed = _deed(duty, place, [*duty.conditions, *duty.deadlines])
        self.action = current(duty.rule.actions[place].iri or "")

    def faults(self, bans: Index, permissions: Index) -> Iterator[Finding]:
        if not self.action:
            return
        if impossible := self._impossibility():
            yield impossible
            return
        related = [ban for ban in bans.meeting(self.deed) if self._covers(ban)]
        if related:
            parent = self.duty.parent
            around = bans.meeting(parent) if parent and parent.rule.kind == "permission" else []
            yield from self._prohibition(related, around, permissions.meeting(self.deed))

    def _covers(self, ban: CompiledRule) -> bool:
        above = ban.compiler.definitions.ancestors(self.action)
        return not ban.actions or any(not a.names or a.names & above for a in ban.actions)

    def _impossibility(self) -> Finding | None:
        inquiry, duty, deed = self.inquiry, self.duty, self.deed
        refinements = duty.rule.actions[self.place].refinements
        # How often is a time between deeds, and no time since the agreement began.
        often = _with(deed, [each for each in refinements if is_frequency(each)])
        for rule in (deed, often):
            parts = list(conjuncts([*rule.actions[0].conditions, *rule.conditions]))
            if not parts:
                continue
            space = Space([rule], inquiry.world)
            wanted = [negation(space.truth([each], rule.compiler).false) for each in parts]
            if isinstance(moment := space.operands.get(NOW), Moment):
                # It will be judged by real dates, however open they are now.
                wanted.insert(0, moment.is_dated)
            if rule is often:
                wanted.insert(0, negation(space.operands[ELAPSED].variables[0].equals(0)))
            if not inquiry.is_possible(space, all_of(*wanted)):
                witness = nearest(inquiry, space, wanted, [rule])
                inquiry.replay(witness, inactive=[rule])
                return inquiry.finding(
                    "impossible-duty",
                    "error",
                    [duty],
                    witness,
                    f"{inquiry.quote(duty)} cannot be kept: no deed meets all its conditions.",
                    "Change or remove one of the conditions.",
                    lead="It is not met even when",
                )
        return None

    def _prohibition(
        self, bans: list[CompiledRule], around: list[CompiledRule], lifting: list[CompiledRule]
    ) -> Iterator[Finding]:
        inquiry, duty, deed, parent = self.inquiry, self.duty, self.deed, self.duty.parent
        rules = [deed, *bans, *lifting, *around, *filter(None, [parent])]
        space = Space(rules, inquiry.world)
        action = {space.roles["actions"]: space.names["actions"].index(self.action)}
        doing = given(space.applies(deed), action)
        lifted = given(any_of(*map(space.active, lifting)), action)
        banning = {
            ban: all_of(
                given(space.applies(ban), action),
                negation(lifted) if strategy(ban.policy) == "perm" else True,
            )
            for ban in bans
        }
        freely = all_of(doing, negation(any_of(*banning.values())), space.axiom)
        chosen = self._choices(space)
        # The use and the deed need not be at the same time.
        arises = self._occasion(space, around)
        for variable in chosen:
            arises = for_some(arises, variable)
        if (
            circumstances := self._trap(all_of(arises, doing, space.axiom), freely, chosen)
        ) is None:
            return
        fixed = all_of(*(v.equals(value) for v, value in (circumstances | action).items()))
        met = [b for b in bans if inquiry.is_possible(space, all_of(fixed, doing, banning[b]))]
        witness = inquiry.find(space, all_of(fixed, doing, banning[met[0]]), rules)
        assert witness
        inquiry.replay(witness, [deed, met[0]])
        always = not inquiry.is_possible(space, all_of(arises, freely))
        quotes = joined([inquiry.quote(ban) for ban in met], "or")
        yield inquiry.finding(
            "prohibited-duty",
            "error" if always else "warning",
            [duty, *met],
            witness,
            f"{inquiry.quote(duty)} {'cannot' if always else 'cannot always'} be kept without "
            f"breaking {quotes}.",
            "Remove one of them, or narrow the prohibition so that it leaves this action free.",
        )

    def _occasion(self, space: Space, around: Sequence[CompiledRule]) -> Formula:
        """When the rule above it comes into play, by any of its actions."""
        if not (parent := self.duty.parent) or parent.rule.kind == "obligation":
            return True
        strict = (b for b in around if {strategy(b.policy), strategy(parent.policy)} != {"perm"})
        formula = all_of(space.applies(parent), negation(any_of(*map(space.applies, strict))))
        own: list[Role] = [role for role in ("assignees", "targets") if getattr(self.duty, role)]
        for variable in (space.roles[role] for role in ("actions", *own)):
            formula = for_some(formula, variable)
        return formula

    def _choices(self, space: Space) -> set[Variable]:
        operand = self.duty.compiler.definitions.operand
        refined = (c.left for each in self.deed.actions[0].conditions for c in leaves(each))
        iris = {NOW, ELAPSED, EVENT, *(operand(left or "").iri for left in refined)}
        chosen = {v for iri in iris & space.operands.keys() for v in space.operands[iri].variables}
        return chosen | set(space.duties.values())

    def _trap(self, owed: Formula, freely: Formula, chosen: set[Variable]) -> Model | None:
        """Circumstances in which every way of doing it is prohibited.

        Each way out that is found rules out all the circumstances in which it would work.
        """
        solve = self.inquiry.solver.solve
        others = [v for v in (*variables_of(owed), *variables_of(freely)) if v not in chosen]
        while (model := solve(owed)) is not None:
            circumstances = {v: model.get(v, 0) for v in others} | plainest(owed, model)
            circumstances = {v: circumstances[v] for v in others}
            if (way_out := solve(given(freely, circumstances))) is None:
                return circumstances
            owed = all_of(owed, negation(given(freely, {v: way_out.get(v, 0) for v in chosen})))
        return None


def _with(deed: CompiledRule, conditions: Sequence[Condition]) -> CompiledRule:
    """The same action by the same party, under these conditions alone."""
    action = replace(deed.rule.actions[0], refinements=())
    rule = replace(deed.rule, actions=(action,), constraints=tuple(conditions))
    return CompiledRule(rule, deed.policy, deed.compiler, {})
