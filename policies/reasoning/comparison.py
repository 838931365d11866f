"""Whether one set of terms permits the same as another, less, more, or something else."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import Any, Literal, TypeAlias

from policies.odrl import Policy, PolicyError, Profile, State
from policies.odrl.question import grants
from policies.odrl.rules import CompiledRule
from policies.reasoning.errors import Undecided
from policies.reasoning.findings import Inquiry, has_reference
from policies.reasoning.formulas import all_of, negation
from policies.reasoning.index import groups_of
from policies.reasoning.solver import TIMEOUT, Solver
from policies.reasoning.space import PENDING, Space
from policies.reasoning.witnesses import Witness

Relation: TypeAlias = Literal[
    "equivalent", "narrower", "broader", "overlapping", "disjoint", "unknown"
]
# Whether the first permits a witness of each kind, and whether the second does.
_SIDES = {"only_first": (True, False), "only_second": (False, True), "both": (True, True)}
_MESSAGES: dict[Relation, str] = {
    "equivalent": "Both permit the same.",
    "narrower": "The first permits less than the second.",
    "broader": "The first permits more than the second.",
    "overlapping": "Each permits something that the other does not, and some things both do.",
    "disjoint": "Nothing is permitted by both.",
}


@dataclass(frozen=True)
class Comparison:
    """The first against the second. Obligations permit nothing, so they are listed apart."""

    relation: Relation
    message: str
    only_first: Witness | None = None
    only_second: Witness | None = None
    both: Witness | None = None
    # Each of those three that there is, in English.
    examples: Mapping[str, str] = field(default_factory=dict)
    # In English: what only the first, and what only the second, obliges anyone to do.
    obligations: tuple[Sequence[str], Sequence[str]] = ((), ())

    def together_with(self, other: "Comparison") -> "Comparison":
        """For terms that were compared in two parts, each with all the obligations."""
        if "unknown" in (self.relation, other.relation):
            return self if self.relation == "unknown" else other
        found = {s: witness for s in _SIDES if (witness := getattr(self, s) or getattr(other, s))}
        relation, examples = _relation(found), {**other.examples, **self.examples}
        return replace(
            self, relation=relation, message=_MESSAGES[relation], examples=examples, **found
        )

    def to_json(self) -> dict[str, Any]:
        witnesses = {side: getattr(self, side) for side in _SIDES}
        return {
            "relation": self.relation,
            "message": self.message,
            **{side: witness and witness.to_json() for side, witness in witnesses.items()},
            "examples": dict(self.examples),
            "obligations": dict(zip(_SIDES, map(list, self.obligations), strict=False)),
        }


def compare(
    first: Policy | Iterable[Policy],
    second: Policy | Iterable[Policy],
    *,
    state: State | None = None,
    zone: tzinfo = UTC,
    profiles: Iterable[Profile] = (),
    names: Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
) -> Comparison:
    """Either side can be several policies that are decided together.

    An Offer is taken as accepted, and a Request as granted.
    """
    solver, profiles = Solver(timeout), list(profiles)
    ours, theirs = (
        Inquiry(_granted(side), solver, state, zone, profiles, names) for side in (first, second)
    )
    search = _Search(ours, theirs)
    try:
        search.run()
        relation = _relation(search.witnesses)
        message = _MESSAGES[relation]
    except (Undecided, PolicyError) as cause:
        relation, message = "unknown", f"It is unknown how they compare. {cause}"
    return Comparison(
        relation,
        message,
        **search.witnesses,
        examples=search.examples,
        obligations=(_owed_only_by(ours, theirs), _owed_only_by(theirs, ours)),
    )


def _granted(side: Policy | Iterable[Policy]) -> list[Policy]:
    policies = [side] if isinstance(side, Policy) else side
    return [policy if grants(policy) else replace(policy, types=()) for policy in policies]


def _owed_only_by(one: Inquiry, other: Inquiry) -> list[str]:
    def owed(inquiry: Inquiry) -> dict[str, CompiledRule]:
        found = [rule for rule in inquiry.rules if rule.rule.kind == "obligation"]
        found += [remedy for ban in inquiry.prohibitions for remedy in ban.remedies]
        return {rule.label: rule for rule in found}

    theirs = owed(other)
    return [
        one.writer(rule).rule(replace(rule.parent.rule, remedies=(rule.rule,)))
        if rule.parent
        else one.writer(rule).rule(rule.rule)
        for label, rule in owed(one).items()
        if label not in theirs
    ]


class _Search:
    def __init__(self, first: Inquiry, second: Inquiry) -> None:
        self.first, self.second = first, second
        self.witnesses: dict[str, Witness] = {}
        self.examples: dict[str, str] = {}

    def run(self) -> None:
        first, own = self.first, set(self.first.rules)
        rules = [r for r in (*first.rules, *self.second.rules) if r.rule.kind != "obligation"]
        if any(map(has_reference, rules)):
            raise Undecided("A condition refers to a value that is not given.")
        for group in groups_of(rules, first.world):
            first.solver.remaining()
            space = Space(group.rules, first.world, group.names)
            sides = [
                space.permits([r for r in group.rules if (r in own) is s]) for s in (True, False)
            ]
            # A witness that says nothing of duties is the easier to follow.
            untouched = all_of(*(state.equals(PENDING) for state in space.duties.values()))
            for name in [name for name in _SIDES if name not in self.witnesses]:
                wanted = zip(sides, _SIDES[name], strict=True)
                formula = all_of(*(side if permits else negation(side) for side, permits in wanted))
                witness = first.find(space, all_of(formula, untouched), group.rules)
                if not witness and space.duties:
                    witness = first.find(space, formula, group.rules)
                if witness:
                    self._keep(name, witness, group.rules)
            if len(self.witnesses) == len(_SIDES):
                return

    def _keep(self, name: str, witness: Witness, rules: Sequence[CompiledRule]) -> None:
        decisions = tuple(
            side.engine.decide(witness.request, side.state_for(witness)).permitted
            for side in (self.first, self.second)
        )
        if decisions != _SIDES[name]:
            raise Undecided("The evaluator did not confirm the reasoner's example.")
        self.witnesses[name], self.examples[name] = witness, self.first.example(witness, rules)


def _relation(witnesses: Mapping[str, Witness]) -> Relation:
    more, less, shared = (side in witnesses for side in _SIDES)
    if more and less:
        return "overlapping" if shared else "disjoint"
    return "broader" if more else "narrower" if less else "equivalent"
