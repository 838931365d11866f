"""A request that shows what the reasoner claims, and that request in English."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from policies.odrl import Request, State
from policies.odrl.facts import ALL, facts_of
from policies.odrl.model import Action, Constraint, constraints_in
from policies.odrl.phrases import joined
from policies.odrl.request import DutyState
from policies.odrl.rules import CompiledRule
from policies.odrl.verbalise import Writer

# For a party, an action and an asset that no rule names.
SOMEONE, ANY_ACTION, SOMETHING = (f"urn:example:{n}" for n in ("someone", "anything", "something"))
STAND_INS = {SOMEONE: "someone", ANY_ACTION: "something else", SOMETHING: "an asset"}


@dataclass(frozen=True)
class Witness:
    """`duties` has the state of each duty that matters, under a label made from what it says."""

    assignee: str
    action: str
    target: str
    context: Mapping[str, Any] = field(default_factory=dict)
    duties: Mapping[str, DutyState] = field(default_factory=dict)

    @property
    def request(self) -> Request:
        return Request(self.assignee, self.action, self.target, self.context)

    @property
    def state(self) -> State:
        return State(duties=self.duties)

    def to_json(self) -> dict[str, Any]:
        """A request object, as `evaluate` takes it."""
        named = {"assignee": self.assignee, "action": self.action, "target": self.target}
        duties = {"duties": dict(self.duties)} if self.duties else {}
        return {**named, "context": dict(self.context), **duties}


def describe(witness: Witness, rules: Sequence[CompiledRule], writer: Writer) -> str:
    """As a clause: "someone asks to read the data, and the purpose is marketing"."""
    verb = writer.verb(Action(witness.action), writer.name(witness.target), "the assigner")
    tests: dict[str, Constraint] = {}
    for rule in rules:
        for each in constraints_in(rule.rule):
            tests.setdefault(rule.compiler.definitions.operand(each.left or "").iri, each)
    facts, several = facts_of(witness.context)
    circumstances = [
        writer.seen(test, list(facts[ALL, iri]) if iri in several else facts[iri], True)
        for iri, test in tests.items()
        if iri in facts or iri in several
    ]
    periods = {i: p for rule in rules for i, p in rule.compiler.definitions.periods.items()}
    stated = [f"{facts[iri]} {each.label}" for iri, each in periods.items() if iri in facts]
    circumstances += [f"it is {joined(stated, 'and')}"] if stated else []
    duties = {duty.label: (duty, rule) for rule in rules for duty in rule.duties}
    for label, state in witness.duties.items():
        if label in duties:
            duty, rule = duties[label]
            circumstances.append(f"“{writer.rule(duty.rule, rule.rule)[:-1]}” is {state}")
    asked = f"{writer.name(witness.assignee)} asks to {verb}"
    return f"{asked} while {joined(circumstances, 'and')}" if circumstances else asked
