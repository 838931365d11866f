"""Everything that is wrong between the rules of some policies."""

import itertools
from collections.abc import Iterable, Mapping
from datetime import UTC, tzinfo

from policies.odrl import Policy, PolicyError, Profile, State
from policies.odrl.question import grants
from policies.reasoning.contradictions import contradictions
from policies.reasoning.duties import unmeetable
from policies.reasoning.errors import Undecided
from policies.reasoning.exclusivity import second_grants
from policies.reasoning.findings import Finding, Inquiry, has_reference
from policies.reasoning.implications import implied_conflicts
from policies.reasoning.solver import TIMEOUT, Solver

MAX_FINDINGS = 10_000
_ORDER = {"error": 0, "warning": 1, "note": 2}


def find_conflicts(
    policies: Iterable[Policy],
    *,
    state: State | None = None,
    zone: tzinfo = UTC,
    profiles: Iterable[Profile] = (),
    names: Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
) -> list[Finding]:
    """Errors first. An empty list is a proof: what could not be settled is an `unknown` finding.

    Of `state`, only the memberships count. `names` maps IRIs to what to call them.
    """
    inquiry = Inquiry(policies, Solver(timeout), state, zone, profiles, names)
    findings, rules = [], []
    for rule in inquiry.rules:
        if has_reference(rule):
            text = f"{inquiry.quote(rule)} was not checked, since it refers to a value not given."
            findings.append(
                Finding("unknown", "error", (rule.rule,), text, fix="Write the value in.")
            )
        elif rule.rule.kind != "permission" or grants(rule.policy):
            rules.append(rule)
    deciding = [rule for rule in rules if rule.rule.kind != "obligation"]
    try:
        for finding in itertools.chain(
            contradictions(inquiry, deciding),
            implied_conflicts(inquiry, deciding),
            unmeetable(inquiry, rules),
            second_grants(inquiry, rules),
        ):
            findings.append(finding)
            if len(findings) >= MAX_FINDINGS:
                raise Undecided(f"The search stopped after {MAX_FINDINGS:,} findings.")
    except (Undecided, PolicyError) as cause:
        text = f"It is unknown whether {'more ' * bool(findings)}rules conflict. {cause}"
        fix = "Split the policy, or simplify its conditions."
        findings.append(Finding("unknown", "error", (), text, fix=fix))
    return sorted(findings, key=lambda finding: _ORDER[finding.severity])
