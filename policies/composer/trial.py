"""Decides a sample request against a draft."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from django.http import QueryDict
from django.utils import timezone

from policies import documents, odrl
from policies.composer import fields
from policies.composer.controls import Control, select, unit_inputs, value_inputs
from policies.composer.vocabulary import Vocabulary, name_of
from policies.odrl.conditions import Compiler
from policies.odrl.definitions import Definitions
from policies.odrl.facts import NOW, facts_of
from policies.odrl.iris import canonical
from policies.odrl.model import Condition, leaves
from policies.odrl.operands import Operand
from policies.odrl.phrases import capitalised
from policies.odrl.provision import SCOPE
from policies.odrl.rules import conjuncts
from policies.odrl.values import text_of
from policies.odrl.verbalise import Writer
from policies.odrl.vocabulary import ANYONE, current

_MAX_OPERANDS = 12


@dataclass(frozen=True)
class Verdict:
    decision: str
    reason: str
    duties: list[str] = field(default_factory=list)
    # Of a provision policy: each promise with `kept`, `broken` or `unknown`.
    promises: list[dict[str, str]] = field(default_factory=list)


def _measured(rule: odrl.Rule) -> list[Condition]:
    refinements = conjuncts(each for action in rule.actions for each in action.refinements)
    return [c for c in refinements if any(current(e.left or "") not in SCOPE for e in leaves(c))]


def decide(
    document: str,
    vocabulary: Vocabulary,
    *,
    assignee: str = "",
    action: str = "read",
    context: Mapping[str, Any] | None = None,
) -> Verdict:
    """Duties are taken as still to come. Raises PolicyError on a value that is unusable."""
    policy = documents.as_if_bound(document, vocabulary.kind)
    names = {**documents.ROLE_NAMES, **vocabulary.names}
    facts, _ = facts_of(context or {})
    party = assignee or documents.CONSUMER
    state = odrl.State(now=facts.get(NOW, timezone.now()), part_of={party: [documents.CONSUMER]})
    target = next((e.iri for rule in policy.rules for e in rule.targets), documents.DATASET)
    request = odrl.Request(party, action, target, context or {})
    decision = odrl.Engine([policy], duties="eventually").decide(request, state)
    definitions, promises = Definitions(policy.about), []
    for rule in policy.obligations if vocabulary.kind == "provision" else ():
        kept = Compiler(definitions).all(tests)(facts) if (tests := _measured(rule)) else None
        state_name = {True: "kept", False: "broken", None: "unknown"}[kept]
        promises.append({"text": Writer(definitions, names).rule(rule), "state": state_name})
    return Verdict(
        "permit" if decision.permitted else "deny",
        decision.explain(names),
        [decision.describe(duty, names) for duty in decision.duties],
        promises,
    )


class Panel:
    """The questions that the policy makes worth asking, and the answers that were posted."""

    def __init__(self, document: str, vocabulary: Vocabulary, data: QueryDict) -> None:
        self.vocabulary, self.data = vocabulary, data
        self.policy = documents.as_if_bound(document, vocabulary.kind)
        self.asks = bool(self.policy.permissions or self.policy.prohibitions)
        self.rows: list[tuple[str, list[Control]]] = []
        self.hidden: dict[str, str] = {}
        self.error = ""
        self.verdict: Verdict | None = None
        asked = self._request() if self.asks else {}
        context = {operand.iri: self._value(operand, named) for operand, named in self._operands()}
        try:
            if not self.error:
                self.verdict = decide(document, vocabulary, **asked, context=context)
        except odrl.PolicyError as error:
            self.error = error.message

    def _request(self) -> dict[str, Any]:
        rules, names = (*self.policy.permissions, *self.policy.prohibitions), self.vocabulary.names
        named = [canonical(name) for rule in rules for p in rule.assignees for name in p.names]
        named = [iri for iri in dict.fromkeys(named) if iri not in (ANYONE, documents.CONSUMER)]
        parties = [(iri, capitalised(names.get(iri, iri))) for iri in named]
        parties.append(("", "Any other consumer" if parties else "A consumer"))
        assignee = self._chosen("try-assignee", parties[0][0])
        assignee = assignee if assignee in dict(parties) else ""
        first = next((name_of(a.iri) for rule in rules for a in rule.actions if a.iri), "read")
        action = self._chosen("try-action", first)
        actions = self.vocabulary.actions("right")
        self.rows += [
            (
                "Who",
                [select("try-assignee", "try-assignee", "Who asks", assignee, [("", parties)])],
            ),
            ("Asks to", [select("try-action", "try-action", "Asks to", action, actions)]),
        ]
        return {"assignee": assignee, "action": action}

    def _chosen(self, name: str, suggestion: str) -> str:
        """It follows the policy until someone picks another."""
        self.hidden[f"{name}-suggested"] = suggestion
        given = self.data.get(name)
        return suggestion if given in (None, self.data.get(f"{name}-suggested")) else str(given)

    def _operands(self) -> list[tuple[Operand, str]]:
        """Each with the first value that the policy compares it with."""
        policy = self.policy
        tests = [c for rule in policy.permissions + policy.prohibitions for c in rule.conditions]
        if self.vocabulary.kind == "provision":
            tests += [each for rule in policy.obligations for each in _measured(rule)]
        found: dict[str, tuple[Operand, str]] = {}
        for leaf in (leaf for each in tests for leaf in leaves(each)):
            if (operand := self.vocabulary.operand(leaf.left or "")) and operand.type != "event":
                texts, _ = fields.texts_of(leaf, operand) or ([""], "")
                found.setdefault(operand.iri, (operand, texts[0]))
        return list(found.values())[:_MAX_OPERANDS]

    def _value(self, operand: Operand, named: str) -> Any:
        name = name_of(operand.iri)
        usual = {"dateTime": str(timezone.now().date()), "count": "1", "elapsedTime": "0"}
        key = f"try-{name.replace(' ', '')}"
        text = self._chosen(f"{key}-values", usual.get(name, named))
        text += f"T{clock}Z" if (clock := self.data.get(f"{key}-clock")) else ""
        unit = self.data.get(f"{key}-unit", "days" if operand.type == "duration" else "")
        inputs = value_inputs(f"{key}-values", f"{key}-values", operand, text, self.vocabulary)
        inputs += unit_inputs(f"{key}-unit", operand, unit) if operand.type == "duration" else []
        wording = self.vocabulary.wording(name, "" if self.asks else "modify")
        label = capitalised(wording.removeprefix("the "))
        inputs = [replace(each, label=f"Sample {each.label.lower()}") for each in inputs]
        self.rows.append((label, inputs))
        try:
            return text_of(fields.term_of(operand, "eq", text, unit)) if text.strip() else None
        except fields.BadValue as error:
            self.error = str(error)
            return None
