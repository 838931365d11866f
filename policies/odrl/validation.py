"""What is wrong with a policy: by the shapes, and by what shapes cannot say."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from core.rdf.terms import TYPE, UNDEFINED, XSD, Literal, Properties, local_name
from policies.odrl import contexts, values
from policies.odrl.conditions import NAMED, ORDERINGS, operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.iris import ACD, ODRL, short, term
from policies.odrl.model import Condition, Constraint, LogicalConstraint, Policy, Rule, leaves
from policies.odrl.normalising import ROLES, normalise, stated_for_all
from policies.odrl.operands import OPERANDS
from policies.odrl.problems import PolicyError, Problem
from policies.odrl.profiles import PROFILE, Profile, profile_key, with_profiles
from policies.odrl.reading import read_policies
from policies.odrl.shacl import check_shapes
from policies.odrl.strays import straightened
from policies.odrl.unread import unread
from policies.odrl.vocabulary import (
    ACTIONS,
    CONFLICT_STRATEGIES,
    OPERATORS,
    REPLACED,
    RETIRED,
    current,
)

MAX_PARTS = 20_000
# Warnings under a profile that is not known here, since it might define the term.
UNEVALUABLE = (
    *("unknown-action", "unknown-operand", "unknown-operator", "unknown-strategy"),
    *("unknown-property", "unresolved-reference", "unnamed", "operator-mismatch", "bad-value"),
)
_PROPERTIES = (*contexts.LINKS, *contexts.TERM_VALUED, *contexts.PLAIN)
_EXAMPLES = {
    "time": "a date or time, such as 2030-12-31 or 2030-12-31T12:00:00Z",
    "duration": "a duration, such as P30D or PT12H",
    "number": "a number, such as 10 or 2.5",
}


def validate(
    policy: Policy | str | bytes,
    *,
    profiles: Iterable[Profile] = (),
    contexts: Mapping[str, Any] | None = None,
) -> list[Problem]:
    """Errors first. A policy is valid if there is none; an unreadable document gives one."""
    problems: list[Problem] = []
    profiles = list(profiles)
    try:
        policies = (
            [policy] if isinstance(policy, Policy) else read_policies(policy, contexts=contexts)
        )
        for each in policies:
            found = term_problems(with_profiles(each, profiles))
            found += check_shapes(normalise(each))
            lead = f"In {each.uid}: " if len(policies) > 1 else ""
            problems += each.warnings
            problems += [Problem(p.severity, p.code, lead + p.message) for p in found]
    except PolicyError as error:
        problems.append(Problem("error", error.code, error.message))
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.severity)


def term_problems(policy: Policy) -> list[Problem]:
    whole = normalise(policy)
    checker = _Checker(whole)
    return list(dict.fromkeys([*checker.short_forms(policy), *checker.policy()]))


class _Checker:
    def __init__(self, policy: Policy) -> None:
        self.whole = policy
        self.definitions = Definitions(policy.about)
        known = {ACD, ODRL + "core"}
        known |= {n.id for n in policy.about if n.id and PROFILE in n.values(TYPE)}
        known = {profile_key(iri) for iri in known}
        self.unknown_profiles = [p for p in policy.profiles if profile_key(p) not in known]
        self.parts = 0

    def short_forms(self, written: Policy) -> Iterator[Problem]:
        common = stated_for_all(written, written.about)
        for place, rule in _placed(written.rules):
            for role in ROLES:
                if (own := getattr(rule, role)) and set(getattr(common, role)) - set(own):
                    reading = "keeps its own" if rule.kind == "permission" else "takes both"
                    text = f"{place} and its policy both name {role}; the rule {reading}."
                    yield Problem("warning", "named-twice", f"{text} Name them in one place.")
            if straightened(rule) != [rule]:
                text = (
                    f"{place} has a part or rule one level too deep, and is read as if it were not."
                )
                yield Problem("warning", "stray-part", f"{text} Move it out.")

    def policy(self) -> Iterator[Problem]:
        policy = self.whole
        for iri in self.unknown_profiles:
            text = f"The profile {iri} is not known here, so its terms cannot be evaluated."
            yield Problem("warning", "unknown-profile", text)
        if len({ODRL + "Offer", ODRL + "Agreement", ODRL + "Request"} & set(policy.types)) > 1:
            yield Problem(
                "warning", "several-types", "The policy has types that exclude each other."
            )
        if policy.conflict and term(policy.conflict).removeprefix(ODRL) not in CONFLICT_STRATEGIES:
            yield self._unknown("The policy", "strategy", policy.conflict, CONFLICT_STRATEGIES)
        yield from (Problem("error", "bad-extent", text) for text in self.definitions.faults)
        yield from self._properties("The policy", policy.extras)
        for place, rule in _placed(policy.rules):
            yield from self._rule(place, rule)

    def _rule(self, place: str, rule: Rule) -> Iterator[Problem]:
        self._count()
        yield from self._properties(place, rule.extras)
        kinds = {ODRL + "Permission", ODRL + "Prohibition"} - {ODRL + rule.kind.capitalize()}
        if any(name == TYPE and value in kinds for name, value in rule.extras):
            text = f"{place} is also typed as another kind of rule. It counts as a {rule.kind}."
            yield Problem("warning", "several-types", text)
        for action in rule.actions:
            yield from self._action(place, action.iri)
            yield from self._properties(f"{place}, action", action.extras)
            yield from self._conditions(f"{place}, refinement", action.refinements)
        for role in ROLES[1:]:
            for entity in getattr(rule, role):
                at = f"{place}, {role[:-1]}"
                if entity.is_text:
                    text = f"{at}: “{entity.iri}” is text. Write an IRI."
                    yield Problem("warning", "text-for-iri", text)
                elif not (entity.names or entity.refinements or entity.extras):
                    yield Problem("warning", "unnamed", f"{at} has no IRI, so nothing matches it.")
                yield from self._properties(at, entity.extras)
                yield from self._conditions(f"{at}, refinement", entity.refinements)
        yield from self._conditions(f"{place}, constraint", rule.constraints)
        tested = (current(leaf.left or "") for each in rule.constraints for leaf in leaves(each))
        if rule.kind not in ("permission", "prohibition") and ODRL + "payAmount" in tested:
            text = (
                f"{place}: a constraint says whether the duty applies, not how much is owed. "
                "Make the amount a refinement of its action."
            )
            yield Problem("warning", "amount-as-condition", text)
        for inner, each in _placed((*rule.duties, *rule.consequences, *rule.remedies)):
            yield from self._rule(f"{place}, {inner.lower()}", each)

    def _action(self, place: str, iri: str | None) -> Iterator[Problem]:
        if iri is None:
            yield Problem("error", "no-action", f"{place} has an action without one rdf:value.")
        elif not self.definitions.knows_action(current(iri)):
            yield self._unknown(place, "action", iri, [*ACTIONS, *self.definitions.actions])
        yield from _deprecation(place, iri or "")

    def _conditions(self, place: str, conditions: Iterable[Condition]) -> Iterator[Problem]:
        for number, condition in enumerate(conditions, 1):
            self._count()
            at = f"{place} {number}"
            yield from self._properties(at, condition.extras, isinstance(condition, Constraint))
            if isinstance(condition, LogicalConstraint):
                yield from _logical(at, condition)
                yield from self._conditions(f"{at}, operand", condition.operands)
            elif condition.left and condition.operator:
                yield from self._constraint(at, condition, condition.left, condition.operator)
            elif not condition.left and not condition.operator:
                text = f"{at} is not a kind of constraint that can be evaluated."
                yield Problem("warning", "unknown-operator", text)

    def _constraint(
        self, at: str, constraint: Constraint, left: str, written: str
    ) -> Iterator[Problem]:
        operand, operator = self.definitions.operand(left), operator_of(constraint)
        yield from _deprecation(at, left)
        if not self.definitions.known_operand(left):
            yield self._unknown(at, "operand", left, [*OPERANDS, *self.definitions.operands])
        if operator is None:
            yield self._unknown(at, "operator", written, OPERATORS)
        if constraint.references:
            yield from _references(at, constraint)
        type = values.type_of(constraint, operand.type, self.definitions.zone)
        if (
            operator in ORDERINGS
            and (type in NAMED or len(constraint.right) > 1)
            and constraint.right
        ):
            cause = (
                "several values" if len(constraint.right) > 1 else f"the {operand.label}, as text"
            )
            text = (
                f"{at}: {operator} cannot order {cause}. Use eq or isAnyOf, or one number or time."
            )
            yield Problem("warning", "operator-mismatch", text)
        elif operator in ("eq", "neq") and len(constraint.right) > 1:
            better = "isAnyOf" if operator == "eq" else "isNoneOf"
            yield Problem(
                "warning", "several-values", f"{at}: {operator} has a list. Use {better}."
            )
        if constraint.listed and not constraint.right:
            yield Problem("error", "right-operand", f"{at} compares with an empty list.")
        typed = values.right_values(constraint, type, self.definitions.zone)
        for right, value in zip(constraint.right, typed, strict=True):
            if type == "time" and isinstance(value, str):
                yield from self._period(at, value)
            elif type == "region" and isinstance(value, str):
                yield from self._region(at, value, operator)
            elif value is None:
                shown = values.text_of(right)
                expected = _EXAMPLES.get(type, "a text, number or IRI")
                text = f"{at}: {f'“{shown}”' if shown else 'the right operand'} is not {expected}."
                # An IRI may stand for a value that a profile defines.
                excused = isinstance(right, str) and self.unknown_profiles and shown
                yield Problem("warning" if excused else "error", "bad-value", text)

    def _region(self, at: str, name: str, operator: str | None) -> Iterator[Problem]:
        if self.definitions.knows_region(name):
            return
        if name.startswith("urn:uuid:"):
            text = f"{at}: {name} is not one of your regions, and the policy does not define it."
            yield Problem("warning", "bad-value", text)
        elif operator in ("isA", "isPartOf", "isAnyOf", "isNoneOf"):
            text = (
                f"{at}: “{name}” is no region known here, so no place is surely outside it. "
                "Give its ISO 3166 code, or define it."
            )
            yield Problem("warning", "bad-value", text)

    def _period(self, at: str, iri: str) -> Iterator[Problem]:
        if not (period := self.definitions.periods.get(iri)):
            text = f"{at}: “{iri}” is not {_EXAMPLES['time']}, nor a period that is defined."
            yield Problem("warning" if self.unknown_profiles else "error", "bad-value", text)
        elif not period.is_settled:
            text = (
                f"{at}: the dates of {period.label} are not all set. While that leaves it open, "
                "a permission does not apply, and a prohibition, duty or promise does."
            )
            yield Problem("warning", "undated-period", text)

    def _properties(
        self, place: str, extras: Properties, constraint: bool = False
    ) -> Iterator[Problem]:
        for predicate in dict.fromkeys(name for name, _ in unread(extras)):
            name = local_name(predicate)
            # The shapes report these when there are too many of them.
            if name == "conflict" or (constraint and name in ("leftOperand", "operator", "unit")):
                continue
            if name in _PROPERTIES and predicate.startswith(ODRL):
                text = f"{place}: `odrl:{name}` does not belong here. Move or remove it."
                yield Problem("error", "misplaced-property", text)
            else:
                yield self._unknown(place, "property", predicate, _PROPERTIES)

    def _unknown(self, place: str, what: str, iri: str, known: Iterable[str]) -> Problem:
        names = {local_name(each).lower(): each for each in known}
        near = difflib.get_close_matches(local_name(iri).lower(), names, 1, 0.75)
        noun = {
            "operand": "a left operand",
            "strategy": "a conflict strategy",
            "property": "a property",
        }
        text = f"{place}: `{short(iri)}` is not {noun.get(what, f'an {what}')}"
        ours = iri.startswith((ODRL, ACD, UNDEFINED))
        excused = self.unknown_profiles and (what == "property" or not (near and ours))
        if near and (ours or not excused):
            text += f"; did you mean `{short(names[near[0]]).removeprefix('odrl:')}`?"
        else:
            text += " known here. Use one of ODRL's, or define it in a profile."
        return Problem("warning" if excused else "error", f"unknown-{what}", text)

    def _count(self) -> None:
        self.parts += 1
        if self.parts > MAX_PARTS:
            message = f"At most {MAX_PARTS:,} rules and constraints can be validated at once."
            raise PolicyError("too-large", message)


def _placed(rules: Iterable[Rule]) -> Iterator[tuple[str, Rule]]:
    counts: dict[str, int] = {}
    for rule in rules:
        counts[rule.kind] = counts.get(rule.kind, 0) + 1
        yield f"{rule.kind.capitalize()} {counts[rule.kind]}", rule


def _deprecation(place: str, name: str) -> Iterator[Problem]:
    iri = term(name)
    if iri in REPLACED:
        text = f"{place}: `{short(iri)}` is deprecated and counts as `{short(REPLACED[iri])}`."
        yield Problem("warning", "deprecated", text)
    elif iri in RETIRED:
        text = f"{place}: `{short(iri)}` is deprecated, and `odrl:use` does not include it."
        yield Problem("warning", "deprecated", text)


def _logical(at: str, logical: LogicalConstraint) -> Iterator[Problem]:
    if not logical.operands:
        yield Problem("error", "no-operands", f"{at}: {logical.operator} has no operands.")
    elif logical.operator == "andSequence" and not logical.listed and len(logical.operands) > 1:
        text = (
            f"{at}: andSequence is read in the document's order. Write a list, to fix that order."
        )
        yield Problem("warning", "unordered-sequence", text)


def _references(at: str, constraint: Constraint) -> Iterator[Problem]:
    if constraint.right:
        text = f"{at} has both a rightOperand and a rightOperandReference. Keep one."
        yield Problem("error", "right-operand", text)
    for reference in constraint.references:
        shown = values.text_of(reference) or ""
        if not shown or (
            isinstance(reference, Literal)
            and reference.datatype != XSD + "anyURI"
            and ":" not in shown
        ):
            yield Problem("error", "right-operand", f"{at}: the reference “{shown}” is not an IRI.")
        else:
            text = (
                f"{at}: nothing is fetched, so {shown} is unknown unless the state gives its value."
            )
            yield Problem("warning", "unresolved-reference", text)
