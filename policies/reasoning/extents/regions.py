"""Regions as an RCC-8 network, with their boxes, their members and the built-in regions."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations

import numpy as np

from policies.odrl.extents.model import USUAL, Box, NamedRegion
from policies.odrl.regions import UNIONS, above, members_of, name_of, parts_of
from policies.reasoning.extents.networks import Nodes
from policies.reasoning.networks.calculi import Bits, calculus_named
from policies.reasoning.networks.limits import Deadline
from policies.reasoning.networks.models import RCC8
from policies.reasoning.networks.search import Search


def _bits(*names: str) -> int:
    return sum(1 << RCC8.index(name) for name in names)


INSIDE, AROUND, OUTSIDE = (_bits(*USUAL[text]) for text in ("lies in", "contains", "lies outside"))
_APART, _ANY = _bits("DC"), _bits(*RCC8)
# A region has each of these towards another if all that covers it does. The table gives what
# follows from the relations that the parts of a cover may have.
_HEREDITARY = np.array([_APART, OUTSIDE, INSIDE, _bits("NTPP")], np.uint16)[:, None]
_INHERITED = np.bitwise_and.reduce(
    np.where(np.arange(_ANY + 1) | _HEREDITARY == _HEREDITARY, _HEREDITARY, _ANY)
)


def network(
    regions: Sequence[NamedRegion], deadline: Deadline, *, memberships: bool = True
) -> tuple[Nodes, Search]:
    """Without `memberships`, nothing is assumed of which countries the EU and the EEA have."""
    unions = {each.iri: each.members for each in regions if each.members}
    named = {other for each in regions for _, other in each.related}.union(*unions.values())
    if memberships:
        unions |= {code: tuple(sorted(members_of(code))) for code in UNIONS if code in named}
    nodes = Nodes(calculus_named("rcc8"), regions, named.union(*unions.values()))
    stated, place = nodes.stated(), nodes.place
    for first, relation, second in _built_in(nodes.names, memberships):
        stated[place[first], place[second]] &= relation
    boxed = [(place[each.iri], each.box) for each in regions if each.box]
    for (row, mine), (column, theirs) in combinations(boxed, 2):
        if _are_apart(mine, theirs):
            stated[row, column] &= _APART
    parts = {place[whole]: sorted({place[m] for m in members}) for whole, members in unions.items()}
    for whole, members in parts.items():
        stated[whole, members] &= AROUND
    stated &= nodes.calculus.converse.take(stated).T
    rules = partial(_narrow_unions, parts) if parts else None
    return nodes, Search(nodes.calculus, stated, deadline, rules)


def _built_in(names: Sequence[str], memberships: bool) -> Iterator[tuple[str, int, str]]:
    codes = [name for name in names if name_of(name) and (memberships or name not in UNIONS)]
    around = {code: above(code) for code in codes}
    for pair in combinations(codes, 2):
        inner, outer = pair if pair[1] in around[pair[0]] else pair[::-1]
        if outer not in around[inner]:
            yield inner, OUTSIDE, outer
        else:
            yield inner, INSIDE & ~_bits("EQ") if _has_more(outer, inner) else INSIDE, outer


@lru_cache(maxsize=4096)
def _has_more(outer: str, inner: str) -> bool:
    return any(inner not in above(part) and part not in above(inner) for part in parts_of(outer))


def _are_apart(first: Box, second: Box) -> bool:
    """Whether they share no point. Nothing else about boxes holds for the regions in them."""
    if first.north < second.south or second.north < first.south:
        return True
    if first.north == second.north == 90 or first.south == second.south == -90:
        return False
    return not any(
        west <= other_east + turn and other_west + turn <= east
        for (west, east), (other_west, other_east) in [(_longitudes(first), _longitudes(second))]
        for turn in (-360, 0, 360)
    )


def _longitudes(box: Box) -> tuple[float, float]:
    return box.west, box.east + 360 if box.west > box.east else box.east


def _narrow_unions(unions: dict[int, list[int]], matrix: Bits, changed: set[int]) -> None:
    """What follows from a region's having no ground beyond its members."""
    for whole, members in unions.items():
        if whole not in changed and changed.isdisjoint(members):
            continue
        rows = matrix[members]
        may_share = rows | OUTSIDE != OUTSIDE
        # It, and whatever lies in it, is covered by the members that it may share ground with.
        inner = np.flatnonzero(matrix[whole] | AROUND == AROUND)
        of_cover = np.bitwise_or.reduce(rows[:, None] * may_share[:, inner, None])
        matrix[inner] &= _INHERITED.take(of_cover)
        # What overlaps or touches it does so to a member: the only one that can, if there is one.
        for unless in (OUTSIDE, _APART):
            can = rows | unless != unless
            others = np.flatnonzero((matrix[whole] & unless == 0) & (can.sum(axis=0) == 1))
            matrix[np.take(members, can[:, others].argmax(axis=0)), others] &= _ANY & ~unless
