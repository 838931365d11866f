"""What the networks of periods and of regions share."""

from collections.abc import Iterable, Sequence

import numpy as np

from policies.odrl.extents.model import Relation
from policies.reasoning.extents.statements import Extent
from policies.reasoning.networks.calculi import Bits, Calculus
from policies.reasoning.networks.closure import matrix_of
from policies.reasoning.networks.search import Search


class Contradictory(ValueError):
    """Nothing can be inferred from definitions that contradict each other."""

    def __init__(self) -> None:
        super().__init__("The definitions contradict each other.")


class Nodes:
    """Numbers the extents, then whatever else they name."""

    def __init__(
        self, calculus: Calculus, extents: Sequence[Extent], further: Iterable[str] = ()
    ) -> None:
        self.calculus, self._extents = calculus, extents
        others = {relation.other for each in extents for relation in each.related}.union(further)
        self.names = list(dict.fromkeys([*(each.iri for each in extents), *sorted(others)]))
        self.place = {name: place for place, name in enumerate(self.names)}

    def stated(self) -> Bits:
        edges = (
            (self.place[each.iri], self.calculus.bits(among), self.place[other])
            for each in self._extents
            for among, other in each.related
        )
        return matrix_of(self.calculus, len(self.names), edges)

    def exact(self, search: Search, rows: Iterable[str], columns: Iterable[str]) -> Bits:
        asked = np.zeros((len(self.names),) * 2, np.bool_)
        places = (np.array([self.place[n] for n in names], np.intp) for names in (rows, columns))
        asked[np.ix_(*places)] = True
        if (matrix := search.exact(asked)) is None:
            raise Contradictory
        return matrix

    def related(self, matrix: Bits, name: str, others: Iterable[str]) -> tuple[Relation, ...]:
        row = matrix[self.place[name]].tolist()
        found = ((row[self.place[other]], other) for other in others if other != name)
        universal = self.calculus.universal
        return tuple(
            Relation(self.calculus.names(r), other) for r, other in found if r != universal
        )
