"""Search, for what path consistency cannot tell."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from policies.reasoning.networks.calculi import Bits, Calculus, Subclass
from policies.reasoning.networks.closure import close, propagate
from policies.reasoning.networks.limits import Deadline

# Narrows a closed matrix in place, by knowledge that is not about pairs. It is told the nodes whose
# relations have changed since it last did.
Rules: TypeAlias = Callable[[Bits, set[int]], None]
_FIRST_RESTART, _RESTART_GROWTH = 30, 1.5


class _Choice(NamedTuple):
    """An edge, the part of its relation not yet tried, and how to undo the try."""

    cell: int
    rest: int
    cells: NDArray[np.intp]
    values: Bits


class Search:
    def __init__(
        self, calculus: Calculus, stated: Bits, deadline: Deadline, rules: Rules | None = None
    ) -> None:
        self._calculus, self._stated = calculus, stated
        self._deadline, self._rules = deadline, rules
        # How often each edge has had a part in a dead end. Those are tried first.
        self._failures = np.ones(stated.size)
        closed = close(calculus, stated, deadline)
        self.closed = None if closed is None else self._ruled(closed, np.zeros_like(closed))

    def is_consistent(self) -> bool:
        if self._rules:
            # Rules may refute what a tractable class allows, and `exact` must not disagree.
            return self.solutions() is not None
        tractable = self._calculus.tractable
        return self.closed is not None and self._descend(self.closed, tractable) is not None

    def solutions(self) -> Bits | None:
        """A narrowing in which every basic relation belongs to a solution, if there is any."""
        return None if self.closed is None else self._solutions_in(self.closed)

    def exact(self, asked: NDArray[np.bool_]) -> Bits | None:
        """The closure, with only the basic relations of some solution in the cells `asked`."""
        possible = self.closed
        if possible is None or (shown := self._solutions_in(possible)) is None:
            return None
        shown = shown.copy()
        # The order of trying changes only how soon the answer is reached.
        chance = np.random.default_rng(0)
        while len(doubtful := np.flatnonzero(asked & (possible & ~shown != 0))):
            cell = int(chance.choice(doubtful))
            doubt = int(possible.flat[cell] & ~shown.flat[cell])
            tried = self._narrowed(possible, cell, doubt)
            if tried is not None and (found := self._solutions_in(tried)) is not None:
                shown |= found
            elif (possible := self._narrowed(possible, cell, int(shown.flat[cell]))) is None:
                return None
        return possible

    def _solutions_in(self, matrix: Bits) -> Bits | None:
        # The larger class branches less, so dead ends are met there, and what it finds nearly
        # always leads on.
        if (near := self._descend(matrix, self._calculus.tractable)) is None:
            return None
        found = self._descend(near, self._calculus.distributive)
        return self._descend(matrix, self._calculus.distributive) if found is None else found

    def _descend(self, root: Bits, subclass: Subclass) -> Bits | None:
        """A closed narrowing in which some member of the class implies each stated relation.

        Those members alone form a network that path consistency decides, so relations that were
        only inferred need no choice.
        """
        cells = np.flatnonzero(np.triu(subclass.hull.take(self._stated) != self._stated))
        stated = self._stated.take(cells)
        matrix, dead_ends, patience = root, 0, float(_FIRST_RESTART)
        choices: list[_Choice] = []
        while True:
            left = matrix.take(cells)
            undecided = (subclass.hull.take(left) | stated != stated).nonzero()[0]
            if not len(undecided):
                return matrix
            ease = self._calculus.looseness.take(left[undecided])
            place = undecided[(ease / self._failures.take(cells[undecided])).argmin()]
            cell, relation = int(cells[place]), int(left[place])
            part = subclass.loosest(int(stated[place]), relation)
            if (narrowed := self._narrowed(matrix, cell, part)) is not None:
                changed = (narrowed != matrix).ravel().nonzero()[0]
                choices.append(_Choice(cell, relation & ~part, changed, matrix.take(changed)))
                matrix = narrowed
                continue
            dead_ends += 1
            rest = relation & ~part
            while (narrowed := self._narrowed(matrix, cell, rest)) is None:
                if not choices:
                    return None
                cell, rest, changed, values = choices.pop()
                matrix = matrix.copy()
                matrix.put(changed, values)
            if not choices:
                # It rests on no choice, so it survives a restart.
                root = narrowed
            else:
                changed = (narrowed != matrix).ravel().nonzero()[0]
                last = choices.pop()
                # The earlier value of a cell comes later, and so is the one that is put back.
                values = np.concatenate((matrix.take(changed), last.values))
                changed = np.concatenate((changed, last.cells))
                choices.append(last._replace(cells=changed, values=values))
            matrix = narrowed
            if dead_ends > patience:
                matrix, choices, dead_ends, patience = root, [], 0, patience * _RESTART_GROWTH

    def _narrowed(self, closed: Bits, cell: int, relation: int) -> Bits | None:
        first, second = divmod(cell, len(closed))
        matrix = closed.copy()
        matrix[first, second] &= relation
        matrix[second, first] = self._calculus.converse[matrix[first, second]]
        if propagate(self._calculus, matrix, closed, self._deadline):
            return self._ruled(matrix, closed)
        emptied = np.flatnonzero(matrix == 0)
        self._failures[emptied] += 2 / max(2, len(emptied))
        self._failures[cell] += 1
        return None

    def _ruled(self, matrix: Bits, earlier: Bits) -> Bits | None:
        while self._rules:
            changed = set(np.flatnonzero((matrix != earlier).any(axis=1)).tolist())
            earlier = matrix.copy()
            self._rules(matrix, changed)
            matrix &= self._calculus.converse.take(matrix).T
            if np.array_equal(matrix, earlier):
                break
            if not (matrix.all() and propagate(self._calculus, matrix, earlier, self._deadline)):
                return None
        return matrix
