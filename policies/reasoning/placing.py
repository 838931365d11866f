"""Gives a policy the periods and regions that it names, with all that follows about them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, tzinfo

from core.rdf.terms import Node
from policies.odrl import values
from policies.odrl.definitions import Definitions
from policies.odrl.extents import rdf
from policies.odrl.extents.model import Extent, NamedPeriod, NamedRegion, links_among
from policies.odrl.iris import canonical
from policies.odrl.model import Policy, constraints_in
from policies.odrl.normalising import normalise
from policies.odrl.problems import PolicyError
from policies.reasoning.errors import Undecided

MAX_EXTENTS = 200


def named_in(policy: Policy) -> set[str]:
    """The IRIs that it compares a time or a place with."""
    whole = normalise(policy)
    definitions = Definitions(whole.about)
    typed = ((c, definitions.operand(c.left).type) for c in constraints_in(*whole.rules) if c.left)
    return {
        value
        for constraint, type in typed
        if type in ("time", "region")
        for value in values.right_values(constraint, type, UTC)
        if isinstance(value, str) and ":" in value
    }


def with_extents(policy: Policy, known: Iterable[Extent] = (), *, zone: tzinfo = UTC) -> Policy:
    """`known` ones take the place of the document's own. Raises PolicyError."""
    if not policy.about and not (known := list(known)):
        return policy
    defined = Definitions(normalise(policy).about, zone)
    given = {each.iri: each for each in known}
    every: dict[str, Extent] = {**defined.periods, **defined.regions, **given}
    if not every or not (named := named_in(policy) & every.keys()):
        return policy
    if len(every.keys() - given.keys()) > MAX_EXTENTS:
        raise PolicyError("too-large", f"A policy can define {MAX_EXTENTS} periods and regions.")
    links = links_among(every)
    # What the document defines stays, unless it was written in from `known` before.
    wanted = named | (every.keys() - given.keys())
    wanted |= {other for iri in named if _is_undated(every[iri]) for other in links[iri]}
    try:
        found = _inferred([every[iri] for iri in sorted(every)], wanted)
    except Undecided as error:
        raise PolicyError("undecided", str(error)) from None
    placed = [_keeping(every[each.iri], each, given) for each in found]
    nodes = [rdf.node_of(each) for each in sorted(placed, key=lambda each: each.iri)]
    rest = (
        _without_extent(node) if canonical(node.id or "") in every else node
        for node in policy.about
    )
    return replace(policy, about=(*(node for node in rest if node.properties), *nodes))


def _inferred(extents: list[Extent], wanted: set[str]) -> list[Extent]:
    # It needs NumPy, which would slow the start of every command.
    from policies.reasoning.extents import contradiction, inferred

    if clash := contradiction(extents):
        text = " ".join(each.text for each in clash)
        raise PolicyError("inconsistent-extents", f"These cannot all hold. {text}")
    return inferred(extents, wanted)


def _keeping(stated: Extent, found: Extent, given: dict[str, Extent]) -> Extent:
    """What a document had inferred before may rest on statements that it does not hold."""
    if stated.iri in given:
        return found
    if isinstance(stated, NamedPeriod) and isinstance(found, NamedPeriod):
        return replace(found, phases=stated.phases or found.phases)
    assert isinstance(stated, NamedRegion)
    assert isinstance(found, NamedRegion)
    return replace(
        found,
        contains=stated.contains | found.contains,
        excludes=stated.excludes | found.excludes,
        covers=tuple(sorted({*stated.covers, *found.covers}, key=sorted)),
    )


def _without_extent(node: Node) -> Node:
    return replace(
        node, properties=tuple(said for said in node.properties if not rdf.states(*said))
    )


def _is_undated(extent: Extent) -> bool:
    return isinstance(extent, NamedPeriod) and not extent.is_settled
