"""What the reasoner reports, and the setting in which it is looked for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Literal, TypeAlias

from policies.odrl import Engine, Policy, Profile, Rule, State
from policies.odrl.facts import World, cases
from policies.odrl.model import leaves
from policies.odrl.question import Question
from policies.odrl.rules import CompiledRule
from policies.odrl.verbalise import Writer
from policies.reasoning.errors import Undecided
from policies.reasoning.formulas import Formula, all_of
from policies.reasoning.solver import Solver, plainest
from policies.reasoning.space import Space, conditions_of
from policies.reasoning.witnesses import STAND_INS, Witness, describe

Kind: TypeAlias = Literal[
    "conflict",
    "overridden",
    "never-applies",
    "redundant",
    "prohibited-duty",
    "impossible-duty",
    "exclusive",
    "unknown",
]
Severity: TypeAlias = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """An error is a contradiction. Only one of the kind `unknown` has no witness."""

    kind: Kind
    severity: Severity
    rules: tuple[Rule, ...]
    # What is wrong, naming the rules; the witness in English; and how to mend it.
    statement: str
    example: str = ""
    fix: str = ""
    witness: Witness | None = None
    # The places, among the policies given, of those that the rules are in.
    policies: tuple[int, ...] = ()

    @property
    def message(self) -> str:
        return " ".join(filter(None, [self.statement, self.example, self.fix]))

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "severity": self.severity,
            "rules": [rule.key for rule in self.rules],
            "message": self.message,
            "fix": self.fix,
            "witness": self.witness and self.witness.to_json(),
        }


class Inquiry:
    """Policies compiled by the evaluator, which has the last word on every witness."""

    def __init__(
        self,
        policies: Iterable[Policy],
        solver: Solver,
        state: State | None,
        zone: tzinfo,
        profiles: Iterable[Profile],
        names: Mapping[str, str] | None,
    ) -> None:
        self.solver, self.names = solver, {**STAND_INS, **(names or {})}
        self.world = World(State(part_of=state.part_of if state else {}))
        self.engine = Engine(policies, zone=zone, profiles=profiles)
        self.rules = self.engine._rules
        self.prohibitions = [rule for rule in self.rules if rule.prohibits]
        self._places = {id(policy): n for n, policy in enumerate(self.engine._policies)}
        self._quotes: dict[CompiledRule, str] = {}
        self._writers: dict[object, Writer] = {}

    def find(self, space: Space, formula: Formula, rules: Sequence[CompiledRule]) -> Witness | None:
        formula = all_of(formula, space.axiom)
        model = self.solver.solve(formula)
        return None if model is None else space.witness(plainest(formula, model), rules)

    def is_possible(self, space: Space, formula: Formula) -> bool:
        return formula is not False and self.solver.solve(all_of(formula, space.axiom)) is not None

    def state_for(self, witness: Witness) -> State:
        return replace(self.world.state, duties=witness.duties)

    def questions(self, witness: Witness) -> Iterator[Question]:
        """The witness as the evaluator sees it, once for each combination of its values."""
        question, _, several = self.engine._pose(witness.request, self.state_for(witness))
        for facts in cases(question.facts, several, several):
            yield replace(question, facts=facts)

    def replay(
        self,
        witness: Witness,
        active: Iterable[CompiledRule] = (),
        inactive: Iterable[CompiledRule] = (),
    ) -> None:
        wanted = dict.fromkeys(active, True) | dict.fromkeys(inactive, False)
        if not any(
            all(question.is_active(rule) is holds for rule, holds in wanted.items())
            for question in self.questions(witness)
        ):
            raise Undecided("The evaluator did not confirm the reasoner's example.")

    def writer(self, rule: CompiledRule) -> Writer:
        definitions = rule.compiler.definitions
        if definitions not in self._writers:
            self._writers[definitions] = Writer(definitions, self.names)
        return self._writers[definitions]

    def quote(self, rule: CompiledRule) -> str:
        """Its sentence, without those of the rules under it."""
        if rule not in self._quotes:
            alone = replace(rule.rule, duties=(), consequences=(), remedies=())
            sentence = self.writer(rule).rule(alone, rule.parent.rule if rule.parent else None)
            self._quotes[rule] = f"“{sentence[:-1]}”"
        return self._quotes[rule]

    def example(self, witness: Witness, rules: Sequence[CompiledRule]) -> str:
        return describe(witness, rules, self.writer(rules[0]))

    def finding(
        self,
        kind: Kind,
        severity: Severity,
        rules: Sequence[CompiledRule],
        witness: Witness,
        statement: str,
        fix: str,
        lead: str = "For example, when",
    ) -> Finding:
        tested = [*rules, *(rule.parent for rule in rules if rule.parent)]
        return Finding(
            kind,
            severity,
            tuple(rule.rule for rule in rules),
            statement,
            f"{lead} {self.example(witness, tested)}.",
            fix,
            witness,
            tuple(dict.fromkeys(self._places[id(rule.policy)] for rule in rules)),
        )


def has_reference(rule: CompiledRule) -> bool:
    """The value of a reference comes with each state, so nothing general can be said of it."""
    return any(leaf.references for each in conditions_of(rule) for leaf in leaves(each))
