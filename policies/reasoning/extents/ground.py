"""Says of a region what it contains, excludes and is covered by, naming only what may be named."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from policies.odrl.extents.model import NamedRegion
from policies.odrl.regions import UNIONS, above, name_of
from policies.reasoning.extents.regions import AROUND, INSIDE, OUTSIDE, network
from policies.reasoning.networks.limits import Deadline


def inferred(
    regions: Sequence[NamedRegion], wanted: Collection[str], deadline: Deadline
) -> Iterator[NamedRegion]:
    if names := sorted(each.iri for each in regions if each.iri in wanted):
        ground = _Ground(regions, names, deadline)
        yield from (ground.alone(each) for each in regions if each.iri in wanted)


def _wider(code: str) -> frozenset[str]:
    """What a built-in region lies in on every day."""
    return above(code).difference(UNIONS, [code])


def _differ(first: str, second: str) -> bool:
    """Whether two built-in regions share no ground on any day."""
    if first in UNIONS or second in UNIONS:
        return False
    return first not in above(second) and second not in above(first)


class _Ground:
    def __init__(
        self, regions: Sequence[NamedRegion], wanted: list[str], deadline: Deadline
    ) -> None:
        # A document outlives today's membership, which the evaluator looks up for its own day.
        self._nodes, search = network(regions, deadline, memberships=False)
        self._wanted = wanted
        self._codes = frozenset(filter(name_of, self._nodes.names))
        self._nameable = self._codes.union(wanted)
        self._members = {each.iri: each.members for each in regions if each.members}
        self._matrix = self._nodes.exact(search, wanted, self._nodes.names)
        self._stand_ins: dict[tuple[str, str], frozenset[str] | None] = {}

    def alone(self, region: NamedRegion) -> NamedRegion:
        iri = region.iri
        covers = self._covers(iri)
        contains, excludes = (self._that(iri, r) & self._nameable for r in (AROUND, OUTSIDE))
        # Codes that other definitions happen to name must not change this one, so what follows
        # from the list of codes is left out.
        implied = {
            code
            for found in (contains, excludes)
            for code in found & self._codes
            if _wider(code) & found
        }
        for cover in covers:
            if cover <= self._codes:
                implied |= {c for c in excludes & self._codes if all(_differ(c, o) for o in cover)}
        implied -= {*region.members, *(other for _, other in region.related)}
        return replace(
            region,
            members=region.members if self._nameable.issuperset(region.members) else (),
            related=self._nodes.related(self._matrix, iri, self._wanted),
            contains=frozenset(contains - implied),
            excludes=frozenset(excludes - implied),
            covers=tuple(covers),
        )

    def _that(self, name: str, relation: int) -> set[str]:
        """The others towards which it surely has that relation."""
        row = self._matrix[self._nodes.place[name]]
        places = (row | relation == relation).nonzero()[0].tolist()
        return {self._nodes.names[place] for place in places} - {name}

    def _covers(self, name: str) -> list[frozenset[str]]:
        around, outside = self._that(name, INSIDE), self._that(name, OUTSIDE)
        wider = frozenset().union(*map(_wider, around & self._codes))
        found = {frozenset([each]) for each in (around & self._nameable) - wider}
        for whole in sorted(self._members.keys() & {name, *around}):
            parts = [self._stand_in(m, name) for m in self._members[whole] if m not in outside]
            if None not in parts:
                found.add(frozenset().union(*filter(None, parts)))
        useful = (each for each in found if not any(other < each for other in found))
        return sorted(useful, key=lambda each: (len(each), sorted(each)))

    def _stand_in(self, name: str, subject: str) -> frozenset[str] | None:
        """What may be named and covers a member, as tightly as is known, without the subject."""
        if name == subject:
            return None
        if name in self._nameable:
            return frozenset([name])
        if (name, subject) not in self._stand_ins:
            # Regions may be members of each other.
            self._stand_ins[name, subject] = None
            self._stand_ins[name, subject] = self._flattened(name, subject)
        return self._stand_ins[name, subject]

    def _flattened(self, name: str, subject: str) -> frozenset[str] | None:
        around = self._that(name, INSIDE)

        def unions(wholes: Collection[str]) -> Iterator[frozenset[str]]:
            for whole in sorted(self._members.keys() & wholes):
                parts = [self._stand_in(member, subject) for member in self._members[whole]]
                if None not in parts:
                    yield frozenset().union(*filter(None, parts))

        if own := next(unions({name}), None):
            return own
        if nameable := sorted(around & self._nameable - {subject}):
            return frozenset([max(nameable, key=lambda each: len(self._that(each, INSIDE)))])
        return next(unions(around), None)
