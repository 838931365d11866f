"""An answer, and the reasons for it, which are worked out when they are first asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from policies.odrl.conditions import Truth, always, history
from policies.odrl.definitions import Definitions
from policies.odrl.facts import ALL, EVENT, STATE, Facts, facts_of
from policies.odrl.iris import ODRL
from policies.odrl.model import Action, Condition, Constraint, Entity, Policy, Rule
from policies.odrl.phrases import capitalised, joined
from policies.odrl.question import Question, grants, notes_on, strategy
from policies.odrl.request import Request
from policies.odrl.rules import Alternative, CompiledRule, Standing, Subject
from policies.odrl.verbalise import Writer


@dataclass(frozen=True)
class ConstraintReport:
    """`satisfied` is None where it is unknown."""

    constraint: Condition
    satisfied: Truth
    seen: Any = None
    operands: tuple["ConstraintReport", ...] = ()

    def leaves(self) -> Iterator["ConstraintReport"]:
        if isinstance(self.constraint, Constraint):
            yield self
        for operand in self.operands:
            yield from operand.leaves()


@dataclass(frozen=True)
class DutyReport:
    duty: Rule
    state: Standing
    constraints: tuple[ConstraintReport, ...]


@dataclass(frozen=True)
class RuleReport:
    """`assignee`, `action` and `target` say whether each matched, refinements included."""

    rule: Rule
    policy: Policy
    active: bool
    assignee: Truth
    action: Truth
    target: Truth
    constraints: tuple[ConstraintReport, ...]
    refinements: tuple[ConstraintReport, ...]
    duties: tuple[DutyReport, ...]
    # Where an obligation stands.
    state: Standing | None


class Decision:
    def __init__(
        self,
        permitted: bool,
        request: Request,
        question: Question,
        candidates: Sequence[CompiledRule],
        rules: Sequence[CompiledRule],
    ) -> None:
        self.permitted = permitted
        self.request = request
        # With several values for an operand, this is the first combination that was denied.
        self._question = question
        self._candidates = candidates
        self._rules = rules

    def __repr__(self) -> str:
        return f"<Decision: {'permit' if self.permitted else 'deny'}>"

    def __bool__(self) -> bool:
        return self.permitted

    @property
    def rule(self) -> Rule | None:
        """The deciding rule: for a denial, the prohibition or the permission that came nearest."""
        return self._deciding.rule if self._deciding else None

    @property
    def reason(self) -> str:
        return self.explain({})

    @property
    def duties(self) -> list[Rule]:
        """Those that come with the permit, or that stand in the way of one."""
        question, rule = self._question, self._deciding
        if rule is None or not (self.permitted or self.unmet_duties):
            return []
        owed = []
        for duty in rule.duties if self.permitted else question.blocking(rule):
            if (standing := question.standing(duty)) != "inapplicable":
                owed += [duty.rule, *(duty.rule.consequences if standing == "violated" else ())]
        return owed

    @cached_property
    def unmet_duties(self) -> list[Rule]:
        """Not empty only if fulfilling them would turn this denial into a permit."""
        question, prohibitions = self._question, self._active("prohibition")
        for rule in [] if self.permitted else self._sorted("permission"):
            overruled = prohibitions and {strategy(r.policy) for r in (rule, *prohibitions)} != {
                "perm"
            }
            if question.truth(rule) and not overruled:
                return [duty.rule for duty in question.blocking(rule)]
        return []

    @property
    def limits(self) -> list[Rule]:
        """For a permit, the prohibitions of narrower actions, which it does not lift."""
        question = self._question

        def is_limit(rule: CompiledRule) -> bool:
            party, _, asset = question.matches(rule)
            asked, includes = question.action.iri or "", rule.compiler.definitions.includes
            narrower = any(
                n != asked and includes(asked, n) for a in rule.actions for n in a.names or ()
            )
            return narrower and False not in (
                party,
                asset,
                rule.holds(rule.counted(question.facts)),
            )

        return (
            [r.rule for r in self._sorted("prohibition") if is_limit(r)] if self.permitted else []
        )

    @cached_property
    def rules(self) -> list[RuleReport]:
        """A report on every rule of every policy."""
        return [self._report(rule) for rule in self._rules]

    @property
    def notes(self) -> list[str]:
        return notes_on(self._rules)

    @property
    def time(self) -> Any:
        return self._question.facts.get(ODRL + "dateTime")

    def explain(self, names: Mapping[str, str]) -> str:
        """The reason in plain English, with these names for IRIs."""
        question, rule = self._question, self._deciding
        if rule is None:
            return self._no_rule(names)
        sentence = _sentence(rule, tuple(names.items()))
        if self.permitted:
            return sentence
        writer = Writer(rule.compiler.definitions, names)
        if rule.rule.kind == "permission" and question.truth(rule):
            blocking = question.blocking(rule)
            violated = any(question.standing(duty) == "violated" for duty in blocking)
            return f"{sentence} A duty {'was violated' if violated else 'is not yet fulfilled'}."
        if rule.rule.kind == "permission":
            return f"{sentence} {self._evidence(rule, writer, 'But')}".strip()
        permissions = self._active("permission")
        involved = {strategy(each.policy) for each in (*permissions, *self._active("prohibition"))}
        sentence = f"{sentence} {self._evidence(rule, writer, 'Here')}".strip()
        if permissions and "invalid" in involved:
            other = Writer(permissions[0].compiler.definitions, names).rule(permissions[0].rule)
            return f"Two rules conflict, and the terms do not say which wins. {other} {sentence}"
        return sentence

    def describe(self, rule: Rule, names: Mapping[str, str] | None = None) -> str:
        """One of `duties` or `limits` as a sentence."""
        for compiled in (
            self._rules if self._deciding is None else (self._deciding, *self._candidates)
        ):
            if any(each is rule for each in compiled.rule.walk()):
                parent = None if compiled.rule is rule else compiled.rule
                return Writer(compiled.compiler.definitions, names or {}).rule(rule, parent)
        raise ValueError("That rule had no part in this decision.")

    def _no_rule(self, names: Mapping[str, str]) -> str:
        question = self._question
        writer = Writer(
            self._rules[0].compiler.definitions if self._rules else Definitions(), names
        )
        party = writer.name(question.party.iri) if question.party.iri else "an unnamed party"
        asset = writer.name(question.asset.iri) if question.asset.iri else "an unnamed asset"
        verb = writer.verb(Action(question.action.iri), asset, "anyone")
        return f"No rule permits {party} to {verb}."

    def _evidence(self, rule: CompiledRule, writer: Writer, lead: str) -> str:
        report = self._report(rule)
        tops = [*report.constraints, *report.refinements]
        if rule.rule.kind == "permission":
            tops = [top for top in tops if not top.satisfied]
        leaves = [leaf for top in tops for leaf in top.leaves()]
        failed = [leaf for leaf in leaves if not leaf.satisfied and rule.rule.kind == "permission"]
        facts = [
            writer.seen(leaf.constraint, leaf.seen, leaf.satisfied) for leaf in failed or leaves
        ]
        if self._question.truth(rule) is None and not any(
            leaf.satisfied is None for leaf in leaves
        ):
            unnamed = self._question.party.iri is None or self._question.asset.iri is None
            facts.append(
                "the request names no party or asset"
                if unnamed
                else "part of the policy cannot be read"
            )
        return (
            capitalised(f"{lead} {joined(list(dict.fromkeys(facts))[:5], 'and')}.") if facts else ""
        )

    def _sorted(self, kind: str) -> list[CompiledRule]:
        """In an order that the document's own has no say in, those with fewer duties first."""
        rules = {id(rule): rule for rule in self._candidates if rule.rule.kind == kind}
        return sorted(rules.values(), key=lambda rule: (len(rule.duties), rule.rule.key))

    def _active(self, kind: str) -> list[CompiledRule]:
        return [rule for rule in self._sorted(kind) if self._question.is_active(rule)]

    @cached_property
    def _deciding(self) -> CompiledRule | None:
        question = self._question
        if self.permitted:
            return self._active("permission")[0]
        if not self.unmet_duties and (prohibitions := self._active("prohibition")):
            return min(prohibitions, key=lambda rule: question.truth(rule) is None)
        near = [
            rule
            for rule in self._sorted("permission")
            if grants(rule.policy)
            and _named(rule.assignees, question.party)
            and _named(rule.actions, question.action)
            and _named(rule.targets, question.asset)
        ]
        return min(near, key=lambda rule: not question.truth(rule), default=None)

    def _report(self, rule: CompiledRule) -> RuleReport:
        question, facts = self._question, rule.counted(self._question.facts)
        parts: list[tuple[Sequence[Action | Entity], tuple[Alternative, ...], Subject]] = [
            (rule.rule.assignees, rule.assignees, question.party),
            (rule.rule.actions, rule.actions, question.action),
            (rule.rule.targets, rule.targets, question.asset),
        ]
        refinements = [
            _constraint_report(rule, refinement, _with_attributes(facts, subject))
            for written, compiled, subject in parts
            for part, alternative in zip(written, compiled, strict=True)
            if alternative.test is not always and _named((alternative,), subject)
            for refinement in part.refinements
        ]
        duties = (
            DutyReport(duty.rule, question.standing(duty), _constraint_reports(duty, facts))
            for duty in rule.duties
        )
        return RuleReport(
            rule.rule,
            rule.policy,
            question.is_active(rule),
            *question.matches(rule),
            _constraint_reports(rule, facts),
            tuple(refinements),
            tuple(duties),
            question.standing(rule) if rule.rule.kind == "obligation" else None,
        )


def _named(alternatives: tuple[Alternative, ...], subject: Subject) -> bool:
    """Whether it matches, refinements aside."""
    return not alternatives or any(
        each.names is None or not each.names.isdisjoint(subject.within) for each in alternatives
    )


def _with_attributes(facts: Facts, subject: Subject) -> Facts:
    own = facts[STATE].attributes.get(subject.iri) if STATE in facts else None
    return facts | facts_of(own)[0] if own else facts


def _constraint_reports(rule: CompiledRule, facts: Facts) -> tuple[ConstraintReport, ...]:
    return tuple(_constraint_report(rule, each, facts) for each in rule.rule.constraints)


def _constraint_report(rule: CompiledRule, condition: Condition, facts: Facts) -> ConstraintReport:
    satisfied = rule.compiler.test(condition)(facts)
    if not isinstance(condition, Constraint):
        operands = tuple(_constraint_report(rule, each, facts) for each in condition.operands)
        return ConstraintReport(condition, satisfied, operands=operands)
    key = rule.compiler.definitions.operand(condition.left).iri if condition.left else None
    seen = history(facts) if key == EVENT else facts.get(key)
    if (ALL, key) in facts and (condition.operator or "").endswith(("isAllOf", "hasPart")):
        seen = list(facts[ALL, key])
    return ConstraintReport(condition, satisfied, seen)


@lru_cache(maxsize=4096)
def _sentence(rule: CompiledRule, names: tuple[tuple[str, str], ...]) -> str:
    return Writer(rule.compiler.definitions, dict(names)).rule(rule.rule)
