"""A network by the names of its nodes and relations."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from policies.reasoning.errors import Undecided
from policies.reasoning.networks.calculi import calculus_named
from policies.reasoning.networks.closure import matrix_of
from policies.reasoning.networks.conflicts import shrinking
from policies.reasoning.networks.limits import TIMEOUT, Deadline
from policies.reasoning.networks.search import Search

# One of the relations holds from the first node to the second.
Constraint: TypeAlias = tuple[Hashable, Collection[str], Hashable]


class Conflict(NamedTuple):
    """The places of constraints that cannot all hold. It is minimal unless time ran out."""

    places: list[int]
    is_minimal: bool


class Network:
    """`calculus` is point, allen, rcc5 or rcc8.

    All questions share `timeout` seconds of processor time, and then raise `Undecided`.
    """

    def __init__(
        self, calculus: str, constraints: Iterable[Constraint], timeout: float = TIMEOUT
    ) -> None:
        self._calculus, self._deadline = calculus_named(calculus), Deadline(timeout)
        self._nodes: dict[Hashable, int] = {}
        self._edges = [
            (self._number(first), self._calculus.bits(among), self._number(second))
            for first, among, second in constraints
        ]

    def is_path_consistent(self) -> bool:
        return self._whole.closed is not None

    def is_consistent(self) -> bool:
        return self._whole.is_consistent()

    def constrained_pairs(self) -> int:
        """How many pairs of nodes path consistency says something about."""
        size, closed = len(self._nodes), self._whole.closed
        free = 0 if closed is None else int(np.count_nonzero(closed == self._calculus.universal))
        return (size * (size - 1) - free) // 2

    def relation(self, first: Hashable, second: Hashable) -> frozenset[str]:
        """The basic relations that hold between the two in some solution."""
        pair = self._nodes[first], self._nodes[second]
        asked = np.zeros((len(self._nodes),) * 2, np.bool_)
        asked[pair] = True
        exact = self._whole.exact(asked)
        return self._calculus.names(0 if exact is None else int(exact[pair]))

    def conflict(self) -> Conflict | None:
        """None if there is a solution."""
        if self.is_consistent():
            return None
        places = list(range(len(self._edges)))
        with suppress(Undecided):
            # Closing costs far less than searching, so it does what cutting it can.
            if not self.is_path_consistent():
                for smaller in shrinking(places, lambda some: self._part(some).closed is not None):
                    places = smaller
            for smaller in shrinking(places, lambda some: self._part(some).is_consistent()):
                places = smaller
            return Conflict(places, is_minimal=True)
        return Conflict(places, is_minimal=False)

    def _number(self, node: Hashable) -> int:
        return self._nodes.setdefault(node, len(self._nodes))

    @cached_property
    def _whole(self) -> Search:
        stated = matrix_of(self._calculus, len(self._nodes), self._edges)
        return Search(self._calculus, stated, self._deadline)

    def _part(self, places: Sequence[int]) -> Search:
        self._deadline.check()
        nodes: dict[int, int] = {}
        edges = [
            (nodes.setdefault(first, len(nodes)), relation, nodes.setdefault(second, len(nodes)))
            for first, relation, second in (self._edges[place] for place in places)
        ]
        return Search(self._calculus, matrix_of(self._calculus, len(nodes), edges), self._deadline)
