"""The engine on documents, answering in JSON. The commands and the routes both use it. Pure."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

from policies import odrl, reasoning
from policies.odrl.decision import ConstraintReport, RuleReport
from policies.odrl.definitions import Definitions
from policies.odrl.model import Constraint
from policies.odrl.profiles import with_profiles
from policies.odrl.request import DutyState
from policies.odrl.rules import DutyMode
from policies.odrl.values import Quantity
from policies.odrl.verbalise import Writer
from policies.odrl.writing import Syntax
from policies.reasoning.placing import with_extents

Document: TypeAlias = str | bytes
Answer: TypeAlias = dict[str, Any]
_REQUEST_FIELDS = ("assignee", "action", "target", "context", "duties")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Says which of several documents is at fault."""
    try:
        yield
    except odrl.PolicyError as error:
        message = f"{name}: {error.message}"
        raise odrl.PolicyError(error.code, message, error.line, error.column) from None


@dataclass(frozen=True)
class Answers:
    profile_documents: Sequence[Document] = ()
    contexts: Mapping[str, Any] = field(default_factory=dict)
    zone_name: str = "UTC"

    @cached_property
    def zone(self) -> tzinfo:
        try:
            return UTC if self.zone_name == "UTC" else ZoneInfo(self.zone_name)
        except (KeyError, ValueError, OSError):
            message = f"“{self.zone_name}” is not a time zone, such as Europe/Paris."
            raise odrl.PolicyError("unknown-zone", message) from None

    @cached_property
    def profiles(self) -> list[odrl.Profile]:
        with _reading("A profile"):
            return [odrl.read_profile(d, contexts=self.contexts) for d in self.profile_documents]

    def validate(self, policy: Document) -> Answer:
        problems = odrl.validate(policy, profiles=self.profiles, contexts=self.contexts)
        if all(problem.severity != "error" for problem in problems):
            try:
                self._placed([policy])
            except odrl.PolicyError as error:
                problems.insert(0, odrl.Problem("error", error.code, error.message))
        valid = all(problem.severity != "error" for problem in problems)
        return {"valid": valid, "problems": [asdict(problem) for problem in problems]}

    def explain(self, policy: Document) -> Answer:
        policies = self._placed([policy])
        texts = (odrl.explain(each, zone=self.zone, profiles=self.profiles) for each in policies)
        return {"text": "\n\n".join(texts)}

    def convert(self, policy: Document, to: Syntax) -> Answer:
        return {"document": odrl.write_policy(self._read([policy]), to)}

    def evaluate(
        self,
        policies: Sequence[Document],
        request: Document | Mapping[str, Any],
        state: Document | None = None,
        duties: DutyMode = "before",
        report: Syntax | None = None,
    ) -> Answer:
        engine = odrl.Engine(
            self._placed(policies), duties=duties, zone=self.zone, profiles=self.profiles
        )
        asked, world = self._request(request), self._state(state)
        if isinstance(request, Mapping) and (done := _duty_states(request.get("duties"))):
            world = replace(
                world or odrl.State(), duties={**done, **(world.duties if world else {})}
            )
        decision = engine.decide(asked, world)
        writers = {id(r.policy): r.policy.about for r in decision.rules}
        words = {key: Writer(Definitions(about, self.zone), {}) for key, about in writers.items()}
        answer = {
            "decision": "permit" if decision.permitted else "deny",
            "reason": " ".join([decision.reason, *decision.notes]),
            "rule": decision.rule and decision.rule.key,
            "duties": [decision.describe(duty) for duty in decision.duties],
            "limits": [decision.describe(limit) for limit in decision.limits],
            "rules": [_rule(each, words[id(each.policy)]) for each in decision.rules],
        }
        return answer | ({"report": odrl.write_report(decision, report)} if report else {})

    def audit(self, policy: Document, log: Document, state: Document | None = None) -> Answer:
        policies, world = self._placed([policy]), self._state(state)
        result = odrl.audit(policies, log, state=world, zone=self.zone, profiles=self.profiles)
        return {
            "compliant": result.compliant,
            "violations": [_violation(each) for each in result.violations],
            "cleared": [_violation(each) for each in result.cleared],
            "uses": result.uses,
            "notes": result.notes,
        }

    def conflicts(self, policies: Sequence[Document], state: Document | None = None) -> Answer:
        findings = reasoning.find_conflicts(
            self._placed(policies), state=self._state(state), zone=self.zone, profiles=self.profiles
        )
        return {
            "consistent": all(each.severity != "error" for each in findings),
            "conflicts": [each.to_json() for each in findings],
        }

    def compare(self, first: Document, second: Document, state: Document | None = None) -> Answer:
        with _reading("The first"):
            ours = self._placed([first])
        with _reading("The second"):
            theirs = self._placed([second])
        world = self._state(state)
        return reasoning.compare(
            ours, theirs, state=world, zone=self.zone, profiles=self.profiles
        ).to_json()

    def licences(self, sources: Sequence[Document], target: Document | None = None) -> Answer:
        given = [self._terms(each, f"Source {n}") for n, each in enumerate(sources, 1)]
        return reasoning.clear(
            given, self._terms(target, "The target") if target else None
        ).to_json()

    def _terms(self, given: Document, name: str) -> str | list[odrl.Policy]:
        """A licence's name has none of the marks that every RDF syntax needs."""
        if isinstance(given, str) and not set(given) & set("<{["):
            return given.strip()
        with _reading(name):
            return [with_profiles(each, self.profiles) for each in self._read([given])]

    def _placed(self, documents: Sequence[Document]) -> list[odrl.Policy]:
        """With what follows from the relations of their periods and regions."""
        return [with_extents(each, zone=self.zone) for each in self._read(documents)]

    def _read(self, documents: Sequence[Document]) -> list[odrl.Policy]:
        if len(documents) == 1:
            return odrl.read_policies(documents[0], contexts=self.contexts)
        policies = []
        for number, document in enumerate(documents, 1):
            with _reading(f"Policy {number}"):
                policies += odrl.read_policies(document, contexts=self.contexts)
        return policies

    def _state(self, state: Document | None) -> odrl.State | None:
        with _reading("The state"):
            return odrl.read_state(state, contexts=self.contexts) if state else None

    def _request(self, request: Document | Mapping[str, Any]) -> odrl.Request:
        with _reading("The request"):
            if isinstance(request, str | bytes):
                return odrl.read_request(request, contexts=self.contexts)
            if unknown := sorted(request.keys() - set(_REQUEST_FIELDS)):
                known = ", ".join(_REQUEST_FIELDS)
                raise odrl.PolicyError("bad-request", f"“{unknown[0]}” is not one of {known}.")
            assignee, action, target, context, _ = map(request.get, _REQUEST_FIELDS)
            if not action or not all(
                isinstance(x, str) for x in (action, assignee or "", target or "")
            ):
                raise odrl.PolicyError(
                    "bad-request", "Give the action, assignee and target as text."
                )
            if not isinstance(context or {}, Mapping):
                raise odrl.PolicyError("bad-request", "The context maps left operands to values.")
            return odrl.Request(assignee or None, action, target or None, context or {})


def _duty_states(given: Any) -> dict[str, DutyState]:
    if not isinstance(given or {}, Mapping) or any(
        state not in ("fulfilled", "violated") for state in (given or {}).values()
    ):
        message = "The request: duties maps each duty to “fulfilled” or “violated”."
        raise odrl.PolicyError("bad-request", message)
    return dict(given or {})


def _rule(report: RuleReport, words: Writer) -> Answer:
    return {
        "rule": report.rule.key,
        "kind": report.rule.kind,
        "active": report.active,
        "text": words.rule(report.rule),
        "matches": {role: getattr(report, role) for role in ("assignee", "action", "target")},
        "constraints": [_constraint(c, words) for c in report.constraints + report.refinements],
        "duties": [
            {
                "rule": duty.duty.key,
                "text": words.rule(duty.duty, report.rule),
                "state": duty.state,
                "constraints": [_constraint(each, words) for each in duty.constraints],
            }
            for duty in report.duties
        ],
        "state": report.state,
    }


def _constraint(report: ConstraintReport, words: Writer) -> Answer:
    condition = report.constraint
    if isinstance(condition, Constraint):
        detail = {"text": words.clause(condition), "seen": _plain(report.seen)}
    else:
        operands = [_constraint(operand, words) for operand in report.operands]
        detail = {"operator": condition.operator, "operands": operands}
    return {"satisfied": report.satisfied, **detail}


def _plain(value: Any) -> Any:
    if isinstance(value, Quantity):
        return {"value": _plain(value.value), "unit": value.unit}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _violation(violation: odrl.Violation) -> Answer:
    return {
        "code": violation.code,
        "line": violation.line,
        "rule": violation.rule and violation.rule.key,
        "message": violation.message,
    }
