"""The four calculi as look-up tables. A relation is a set of basic ones, held as bits."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from policies.reasoning.networks import models

Bits: TypeAlias = NDArray[np.uint16]
# Allen's whole table would take 128 MB, so a first operand is looked up in two parts.
_LOW_BITS = 8
_LOW = (1 << _LOW_BITS) - 1


def _unions(rows: Bits) -> Bits:
    """For each set of the rows, numbered by its bits, their union."""
    found = np.zeros((1, *rows.shape[1:]), np.uint16)
    for row in rows:
        found = np.concatenate((found, found | row))
    return found


class Calculus:
    def __init__(self, name: str, basics: tuple[str, ...], triangles: set[models.Triangle]) -> None:
        self.name, self.basics = name, basics
        self.universal = (1 << len(basics)) - 1
        self._bit = {basic: 1 << place for place, basic in enumerate(basics)}
        self.names: Callable[[int], frozenset[str]] = cache(self._names)
        self.identity = self._bit["EQ" if "EQ" in basics else "="]
        table = np.zeros((len(basics), len(basics)), np.uint16)
        for first, second, third in triangles:
            table[basics.index(first), basics.index(second)] |= self._bit[third]
        # A relation's converse is the only one that can lead back to the start.
        self.converse = _unions((1 << (table & self.identity).argmax(axis=1)).astype(np.uint16))
        by_basic = np.ascontiguousarray(_unions(table.T).T)
        self._low = _unions(by_basic[:_LOW_BITS]).ravel()
        self._high = _unions(by_basic[_LOW_BITS:]).ravel()
        # How much a relation leaves open: the sizes of its compositions.
        counts = np.bitwise_count(table)
        each = counts.sum(axis=0) + counts.sum(axis=1)
        held = np.arange(self.universal + 1)[:, None] >> np.arange(len(basics)) & 1
        self.looseness: NDArray[np.float64] = (held * each).sum(axis=1, dtype=np.float64)

    def bits(self, names: Iterable[str]) -> int:
        return sum(self._bit[name] for name in set(names))

    def _names(self, relation: int) -> frozenset[str]:
        return frozenset(name for name, bit in self._bit.items() if relation & bit)

    def compose(self, first: Bits, second: Bits) -> Bits:
        """Element by element, with NumPy's broadcasting."""
        wide, width = first.astype(np.intp), len(self.basics)
        if width <= _LOW_BITS:
            return self._low.take((wide << width) + second)
        found = self._low.take(((wide & _LOW) << width) + second)
        found |= self._high.take((wide >> _LOW_BITS << width) + second)
        return found

    @cached_property
    def generated(self) -> frozenset[int]:
        """The basic relations, closed under composition, intersection and converse."""
        return self._generated_with()

    def _generated_with(self, *further: int) -> frozenset[int]:
        found = np.array([*self._bit.values(), *further], np.uint16)
        while True:
            column = found[:, None]
            made = (self.compose(column, found), column & found, self.converse[column])
            grown = np.unique(np.concatenate(made, axis=None))
            if len(grown := grown[grown != 0]) == len(found):
                return frozenset(found.tolist())
            found = grown

    @cached_property
    def tractable(self) -> "Subclass":
        """Where path consistency decides whether there is a solution."""
        if self.name == "allen":
            return Subclass(self, models.ord_horn())
        every = range(1, self.universal + 1)
        return Subclass(self, (r for r in every if models.is_horn_region_relation(self.names(r))))

    @cached_property
    def distributive(self) -> "Subclass":
        """Where it does more: every basic relation that it leaves occurs in some solution."""
        if self.name == "allen":
            return Subclass(self, models.convex_allen())
        # The calculus's own order, “no later than” or “part of”, can join the basic relations.
        below = self.bits({"<", "PP", "TPP", "NTPP"}.intersection(self.basics))
        return Subclass(self, self._generated_with(below | self.identity))


class Subclass:
    """Some relations, closed under intersection, among them the basic and the universal."""

    def __init__(self, calculus: Calculus, members: Iterable[int]) -> None:
        self.members = np.array(sorted(members), np.uint16)
        self._looseness = calculus.looseness
        # For each relation, the smallest member that includes it.
        self.hull = np.full(calculus.universal + 1, calculus.universal, np.uint16)
        self.hull[self.members] = self.members
        for place in range(len(calculus.basics)):
            halves = self.hull.reshape(-1, 2, 1 << place)
            halves[:, 0] &= halves[:, 1]
        self.loosest: Callable[[int, int], int] = lru_cache(1 << 16)(self._loosest)

    def _loosest(self, stated: int, left: int) -> int:
        """As much of `left` as a member within `stated` can keep."""
        parts = self.members[self.members | stated == stated] & left
        return int(parts[self._looseness[parts].argmax()])


_TRIANGLES = {
    "point": models.point_triangles,
    "allen": models.allen_triangles,
    "rcc5": models.rcc5_triangles,
    "rcc8": models.rcc8_triangles,
}


@cache
def calculus_named(name: str) -> Calculus:
    return Calculus(name, models.BASICS[name], _TRIANGLES[name]())
