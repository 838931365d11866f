"""Path consistency: narrow each relation by every way round through a third node."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from policies.reasoning.networks.calculi import Bits, Calculus
from policies.reasoning.networks.endpoints import convex_closure
from policies.reasoning.networks.limits import Deadline

# Above this many nodes, going by endpoints repays its loop over them.
_ENDPOINTS_FROM = 100
# Above this many changed edges, sharing compositions between rows repays a loop over nodes.
_SWEEP_FROM = 6000
# Cells worked on at once, so that they stay in the processor's cache.
_BLOCK = 1 << 16


def unconstrained(calculus: Calculus, size: int) -> Bits:
    matrix = np.full((size, size), calculus.universal, np.uint16)
    np.fill_diagonal(matrix, calculus.identity)
    return matrix


def matrix_of(calculus: Calculus, size: int, edges: Iterable[tuple[int, int, int]]) -> Bits:
    """Each edge is a node, a relation and a node."""
    matrix = unconstrained(calculus, size)
    first, relations, second = np.array(list(edges), np.intp).reshape(-1, 3).T
    np.bitwise_and.at(matrix, (first, second), relations.astype(np.uint16))
    np.bitwise_and.at(matrix, (second, first), calculus.converse[relations])
    return matrix


def close(calculus: Calculus, stated: Bits, deadline: Deadline) -> Bits | None:
    """None if some pair is left with no relation."""
    closed = unconstrained(calculus, len(stated))
    matrix = stated & closed
    if calculus.name == "allen" and len(matrix) > _ENDPOINTS_FROM and matrix.all():
        if (convex := convex_closure(matrix, deadline)) is None:
            return None
        closed = convex
        matrix &= convex
    return matrix if matrix.all() and propagate(calculus, matrix, closed, deadline) else None


def propagate(calculus: Calculus, matrix: Bits, closed: Bits, deadline: Deadline) -> bool:
    """Close `matrix` in place. It narrows `closed`, which is path consistent and stays as it is.

    Only what differs from that can narrow anything else.
    """
    seen, step = closed, max(1, _BLOCK // max(1, len(matrix)))
    while len(changed := (matrix != seen).ravel().nonzero()[0]):
        if len(changed) > _SWEEP_FROM:
            seen = seen.copy()
            while np.count_nonzero(matrix != seen) > _SWEEP_FROM // 2:
                if not _sweep(calculus, matrix, seen, deadline):
                    return False
                matrix &= calculus.converse.take(matrix).T
            # An edge is done with only when it has been used from both its ends.
            seen |= calculus.converse.take(seen).T
        else:
            seen = matrix.copy()
            for start in range(0, len(changed), step):
                deadline.check()
                _revise(calculus, matrix, changed[start : start + step])
            matrix &= calculus.converse.take(matrix).T
        if np.count_nonzero(matrix) < matrix.size:
            return False
    return True


def _revise(calculus: Calculus, matrix: Bits, cells: NDArray[np.intp]) -> None:
    """Extend each of these edges by every edge from its end."""
    starts, ends = np.divmod(cells, len(matrix))
    ways = calculus.compose(matrix.take(cells)[:, None], matrix.take(ends, axis=0))
    if len(cells) <= 8:
        for start, way in zip(starts.tolist(), ways, strict=True):
            matrix[start] &= way
        return
    is_first = np.ones(len(cells), np.bool_)
    np.not_equal(starts[1:], starts[:-1], out=is_first[1:])
    firsts = is_first.nonzero()[0]
    matrix[starts[firsts]] &= np.bitwise_and.reduceat(ways, firsts)


def _sweep(calculus: Calculus, matrix: Bits, seen: Bits, deadline: Deadline) -> bool:
    """Go through each node in turn, as Floyd and Warshall do, noting in `seen` its row as used."""
    step = max(1, 4 * _BLOCK // len(matrix))
    for node in range(len(matrix)):
        # Only rows are narrowed below, so half of what is known lies in the column.
        row = matrix[node] & calculus.converse.take(matrix[:, node])
        if not row.all():
            return False
        others = (row != seen[node]).nonzero()[0]
        matrix[node] = seen[node] = row
        if not len(others):
            continue
        deadline.check()
        # A row holds few distinct relations, and each is composed once.
        distinct, which = np.unique(row[others], return_inverse=True)
        ways = calculus.compose(calculus.converse.take(distinct)[:, None], row)
        for start in range(0, len(others), step):
            matrix[others[start : start + step]] &= ways.take(which[start : start + step], axis=0)
    return True
