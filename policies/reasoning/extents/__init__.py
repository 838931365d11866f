"""What follows from the definitions of named periods and regions.

Each function raises `Undecided` after `timeout` seconds. All but `contradiction` raise
`Contradictory` if what they need of the definitions cannot hold.
"""

from collections.abc import Callable, Collection, Sequence
from operator import attrgetter

from policies.odrl.extents.model import NamedPeriod, NamedRegion
from policies.reasoning.errors import Undecided
from policies.reasoning.extents import ground, periods, regions
from policies.reasoning.extents.networks import Contradictory, Nodes
from policies.reasoning.extents.periods import Layout
from policies.reasoning.extents.statements import E, Extent, Statement, restated, statements_of
from policies.reasoning.networks.conflicts import shrinking
from policies.reasoning.networks.limits import TIMEOUT, Deadline
from policies.reasoning.networks.search import Search

__all__ = [
    "Contradictory",
    "Layout",
    "Statement",
    "Undecided",
    "contradiction",
    "inferred",
    "relations_between",
    "witness_layout",
]


def contradiction(extents: Sequence[Extent], timeout: float = TIMEOUT) -> list[Statement]:
    """Statements that cannot all hold, though they can without any one. Empty if all can."""
    deadline = Deadline(timeout)
    times, places = _of_kind(NamedPeriod, extents), _of_kind(NamedRegion, extents)
    return _conflict(times, periods.network, deadline) or _conflict(
        places, regions.network, deadline
    )


def inferred(
    extents: Sequence[Extent], wanted: Collection[str], timeout: float = TIMEOUT
) -> list[Extent]:
    """The wanted ones in the order of their IRIs, each saying what is known without the others."""
    deadline, wanted = Deadline(timeout), frozenset(wanted)
    found: list[Extent] = [
        *periods.inferred(_of_kind(NamedPeriod, extents), wanted, deadline),
        *ground.inferred(_of_kind(NamedRegion, extents), wanted, deadline),
    ]
    return sorted(found, key=attrgetter("iri"))


def relations_between(
    extents: Sequence[Extent], timeout: float = TIMEOUT
) -> dict[tuple[str, str], frozenset[str]]:
    """The basic relations possible for each pair, both ways round, unless all are."""
    deadline = Deadline(timeout)
    times, places = _of_kind(NamedPeriod, extents), _of_kind(NamedRegion, extents)
    found = _relations(times, *periods.network(times, deadline))
    return found | _relations(places, *regions.network(places, deadline))


def witness_layout(extents: Sequence[NamedPeriod], timeout: float = TIMEOUT) -> Layout:
    """One way in which the periods may lie, for drawing those that have no dates."""
    return periods.layout(_of_kind(NamedPeriod, extents), Deadline(timeout))


def _of_kind(kind: type[E], extents: Sequence[Extent]) -> list[E]:
    return sorted((each for each in extents if isinstance(each, kind)), key=attrgetter("iri"))


def _conflict(
    extents: list[E],
    network: Callable[[Sequence[E], Deadline], tuple[Nodes, Search]],
    deadline: Deadline,
) -> list[Statement]:
    if network(extents, deadline)[1].is_consistent():
        return []
    by_iri = {each.iri: each for each in extents}
    labels = {each.iri: each.label for each in extents}
    statements = [statement for each in extents for statement in statements_of(each, labels)]
    *_, minimal = shrinking(
        statements, lambda some: network(restated(by_iri, some), deadline)[1].is_consistent()
    )
    return minimal


def _relations(
    extents: Sequence[Extent], nodes: Nodes, search: Search
) -> dict[tuple[str, str], frozenset[str]]:
    names = [each.iri for each in extents]
    matrix = nodes.exact(search, names, names)
    return {
        (name, other): among
        for name in names
        for among, other in nodes.related(matrix, name, names)
    }
