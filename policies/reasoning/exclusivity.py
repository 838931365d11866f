"""An exclusive grant against a second grant of the same to someone else."""

from collections.abc import Iterator, Sequence

from policies.odrl.iris import ODRL
from policies.odrl.model import Rule
from policies.odrl.rules import CompiledRule
from policies.odrl.vocabulary import current
from policies.reasoning.errors import Undecided
from policies.reasoning.findings import Finding, Inquiry
from policies.reasoning.formulas import all_of, for_some, given, negation
from policies.reasoning.index import Index
from policies.reasoning.solver import plainest
from policies.reasoning.space import Space, named_in

ENSURE_EXCLUSIVITY = ODRL + "ensureExclusivity"
# Each party has its own, so a difference in these does not keep two grants apart.
_OWN = (ODRL + "count", ODRL + "payAmount")


def ensures_exclusivity(rule: Rule) -> bool:
    return any(current(action.iri or "") == ENSURE_EXCLUSIVITY for action in rule.actions)


def second_grants(inquiry: Inquiry, rules: Sequence[CompiledRule]) -> Iterator[Finding]:
    """A permission is exclusive by a duty of its own, or by an obligation in its policy."""
    world, permissions = inquiry.world, [r for r in rules if r.rule.kind == "permission"]
    promised: dict[int, list[CompiledRule]] = {}
    for rule in rules:
        if rule.rule.kind == "obligation" and ensures_exclusivity(rule.rule):
            promised.setdefault(id(rule.policy), []).append(rule)
    index, seen = None, set()
    for permission in permissions:
        duties = [duty for duty in permission.duties if ensures_exclusivity(duty.rule)]
        duties += promised.get(id(permission.policy), [])
        if duties and named_in(permission, "assignees", world):
            index = index or Index(permissions, "targets", world)
            for other in index.meeting(permission):
                pair = frozenset((permission, other))
                for duty in duties:
                    if pair not in seen and (found := _breach(inquiry, permission, duty, other)):
                        seen.add(pair)
                        yield found


def _breach(
    inquiry: Inquiry, exclusive: CompiledRule, duty: CompiledRule, other: CompiledRule
) -> Finding | None:
    if other is exclusive:
        return None
    # A prohibition beside either permission takes away from what it grants.
    policies = (exclusive.policy, other.policy)
    bans = [rule for rule in inquiry.prohibitions if any(rule.policy is each for each in policies)]
    space = Space([exclusive, other, duty, *bans], inquiry.world)
    ours, theirs = (
        [rule, *(b for b in bans if b.policy is rule.policy)] for rule in (exclusive, other)
    )
    lasts = negation(space.truth([*duty.conditions, *duty.deadlines], duty.compiler).false)
    held = all_of(space.permits(ours), lasts, negation(space.matches(duty, "targets").false))
    stranger = all_of(space.permits(theirs), space.matches(exclusive, "assignees").false)
    own = [v for iri in _OWN if iri in space.operands for v in space.operands[iri].variables]
    for holder in named_in(exclusive, "assignees", inquiry.world):
        as_holder = {space.roles["assignees"]: space.names["assignees"].index(holder)}
        tested = [exclusive, other, duty, *bans]
        holding = somehow = given(held, as_holder)
        for variable in own:
            somehow = for_some(somehow, variable)
        both = all_of(somehow, stranger, space.axiom)
        if (model := inquiry.solver.solve(both)) is not None:
            model = plainest(both, model)
            witness = space.witness(model, tested)
            inquiry.replay(witness, [other])
            shared = {v: value for v, value in (model | as_holder).items() if v not in own}
            fixed = all_of(*(v.equals(value) for v, value in shared.items()))
            if not (holders := inquiry.find(space, all_of(holding, fixed), tested)):
                raise Undecided("The evaluator did not confirm the reasoner's example.")
            inquiry.replay(holders, [exclusive])
            return inquiry.finding(
                "exclusive",
                "error",
                [exclusive, other],
                witness,
                f"{inquiry.quote(exclusive)} is an exclusive grant, but "
                f"{inquiry.quote(other)} gives some of it to another.",
                "End one of them, or keep them apart in time, place or purpose.",
            )
    return None
