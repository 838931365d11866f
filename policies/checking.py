"""The reasoner on stored policies: what is wrong with one, and what a new version changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from core.errors import Refusal
from policies import documents, odrl, reasoning
from policies.models import Kind, PolicyVersion
from policies.naming import names_in
from policies.odrl.definitions import Definitions
from policies.odrl.iris import ODRL, canonical
from policies.odrl.model import Entity
from policies.odrl.shaping import is_shaping, permits_reading
from policies.odrl.vocabulary import ANYONE, current

# Someone is waiting for a page.
TIMEOUT = 10.0
_SHOWN = 5
_EFFECTS = {
    "equivalent": "It permits the same as before.",
    "narrower": "It permits less than before.",
    "broader": "It permits more than before.",
    "overlapping": "It permits some things that were not permitted, and no longer permits others.",
    "disjoint": "It permits nothing that was permitted before.",
}


class Contradiction(Refusal):
    """The API's problem document has the findings, with their witnesses, as `conflicts`."""

    def __init__(self, findings: Sequence[reasoning.Finding]) -> None:
        message = " ".join(finding.message for finding in findings[:_SHOWN])
        conflicts = [finding.to_json() for finding in findings]
        super().__init__(f"These terms contradict themselves. {message}", conflicts=conflicts)


def as_consumers(policies: Iterable[odrl.Policy]) -> odrl.State:
    """Every party that these bound policies name could be the consumer."""
    rules = (rule for policy in policies for rule in policy.permissions + policy.prohibitions)
    named = {canonical(name) for rule in rules for party in rule.assignees for name in party.names}
    named -= {ANYONE, documents.CONSUMER}
    return odrl.State(part_of={name: [documents.CONSUMER] for name in sorted(named)})


def findings_in(
    policies: Sequence[odrl.Policy], names: Mapping[str, str]
) -> list[reasoning.Finding]:
    """Of bound policies. What is forbidden to anyone is not forbidden to the owner."""

    def spare_owner(rule: odrl.Rule) -> odrl.Rule:
        is_general = any(ANYONE in map(canonical, party.names) for party in rule.assignees)
        return replace(rule, assignees=(Entity(documents.CONSUMER),)) if is_general else rule

    spared = [replace(p, prohibitions=tuple(map(spare_owner, p.prohibitions))) for p in policies]
    found = reasoning.find_conflicts(
        spared, state=as_consumers(spared), names=names, timeout=TIMEOUT
    )
    # What the gateway does is not done by the consumer, whatever that is forbidden to do.
    reading = (rule for p in policies for rule in p.permissions if permits_reading(rule))
    performed = {duty.key for rule in reading for duty in rule.duties if is_shaping(duty)}
    return [f for f in found if f.kind != "prohibited-duty" or f.rules[0].key not in performed]


@lru_cache(maxsize=512)
def findings_of(document: str, kind: str) -> list[reasoning.Finding]:
    """A rule that cannot be evaluated is a problem already, and would only seem never to apply."""
    if any(problem.severity == "error" for problem in documents.problems_of(document, kind)):
        return []
    bound = documents.as_if_bound(document, kind)
    return findings_in([bound], names_in([bound], documents.ROLE_NAMES))


def cautions(policy: odrl.Policy, kind: str) -> list[odrl.Problem]:
    """Where a policy is sound, but will not do what its kind leads one to expect."""
    definitions = Definitions(policy.about)
    actions = [current(a.iri or "") for rule in policy.permissions for a in rule.actions]
    text = ""
    if kind == Kind.ACCESS and not any(definitions.includes(a, ODRL + "read") for a in actions):
        text = "No rule permits reading, so this policy lets nobody download the data."
    elif kind == Kind.USAGE and actions and set(actions) == {ODRL + "read"}:
        text = "Only an access policy lets anyone download. A usage policy says what may follow."
    elif kind == Kind.PROVISION and not policy.obligations:
        text = "No rule says what the owner must do, so this policy promises nothing."
    return [odrl.Problem("warning", "wrong-kind", text)] if text else []


def problems_of(document: str, kind: str) -> list[odrl.Problem]:
    """Validation's and the reasoner's. An error keeps the policy from being offered."""
    found = [
        odrl.Problem(each.severity, _code_of(each), each.message)
        for each in findings_of(document, kind)
        if each.severity != "note"
    ]
    return sorted([*documents.problems_of(document, kind), *found], key=lambda p: p.severity)


def _code_of(finding: reasoning.Finding) -> str:
    return {"conflict": "unresolved-conflict", "unknown": "unchecked"}.get(
        finding.kind, finding.kind
    )


@dataclass(frozen=True)
class Change:
    """`comparison` is of the new terms against the old. The lists are of rules, in English."""

    summary: str
    comparison: reasoning.Comparison
    added: list[str]
    removed: list[str]


Documents = Sequence[tuple[str, str]]


def change_between(
    old: Documents, new: Documents, names: Mapping[str, str] | None = None
) -> Change:
    """Each side is some documents, each with its kind."""
    before, after = ([documents.as_if_bound(*each) for each in side] for side in (old, new))
    names = names_in([*before, *after], {**documents.ROLE_NAMES, **(names or {})})
    comparison = _compared(tuple(old), tuple(new), tuple(names.items()))
    was, now = (
        [s.text for text, kind in side for s in documents.Rendering(kind, text, names).sentences]
        for side in (old, new)
    )
    summary = _EFFECTS.get(comparison.relation, comparison.message)
    if any(comparison.obligations):
        only_promises = all(kind == Kind.PROVISION for _, kind in (*old, *new))
        summary = (
            "It promises something else." if only_promises else f"{summary} Obligations differ."
        )
    return Change(
        summary,
        comparison,
        [sentence for sentence in now if sentence not in was],
        [sentence for sentence in was if sentence not in now],
    )


@lru_cache(maxsize=512)
def _compared(
    old: Documents, new: Documents, names: tuple[tuple[str, str], ...]
) -> reasoning.Comparison:
    before, after = ([documents.as_if_bound(*each) for each in side] for side in (old, new))
    options: dict[str, Any] = {"state": as_consumers([*before, *after]), "names": dict(names)}
    if len({kind for _, kind in (*old, *new)}) == 1:
        return reasoning.compare(after, before, timeout=TIMEOUT, **options)

    def part(policies: list[odrl.Policy], side: Documents, access: bool) -> list[odrl.Policy]:
        return [
            policy if (kind == Kind.ACCESS) is access else replace(policy, permissions=())
            for policy, (_, kind) in zip(policies, side, strict=True)
        ]

    # Permission to use gives no data, so it must not hide a change in who gets that.
    reading, using = (
        reasoning.compare(part(after, new, a), part(before, old, a), timeout=TIMEOUT, **options)
        for a in (True, False)
    )
    return reading.together_with(using)


def change_in(version: PolicyVersion) -> Change | None:
    if version.number == 1:
        return None
    earlier = version.policy.versions.get(number=version.number - 1)
    return change_of(earlier.document, version.document, version.policy.kind)


def change_of(old: str, new: str, kind: str) -> Change:
    return change_between([(old, kind)], [(new, kind)])
