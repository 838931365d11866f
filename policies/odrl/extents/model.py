"""What is stated of a period or region, and what the reasoner has inferred from all statements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from policies.odrl.times import Period

# Where an instant lies from a period.
BEFORE, DURING, AFTER = POSITIONS = ("before", "during", "after")
ANYWHERE = frozenset(POSITIONS)
# Each relation's usual symbol, with its name in OWL-Time and how it is said.
ALLEN = {
    "<": ("before", "ends before the start of"),
    "m": ("meets", "ends at the start of"),
    "o": ("overlaps", "overlaps the start of"),
    "fi": ("finishedBy", "starts before and ends with"),
    "di": ("contains", "starts before and ends after"),
    "s": ("starts", "starts with and ends before"),
    "=": ("equals", "is the same time as"),
    "si": ("startedBy", "starts with and ends after"),
    "d": ("during", "lies strictly within"),
    "f": ("finishes", "starts after and ends with"),
    "oi": ("overlappedBy", "overlaps the end of"),
    "mi": ("metBy", "starts at the end of"),
    ">": ("after", "starts after the end of"),
}
RCC8 = {
    "DC": ("DC", "is apart from"),
    "EC": ("EC", "borders on"),
    "PO": ("PO", "partly overlaps"),
    "TPP": ("TPP", "lies inside, at the edge of"),
    "NTPP": ("NTPP", "lies well inside"),
    "EQ": ("EQ", "is the same as"),
    "TPPI": ("TPPI", "has at its edge"),
    "NTPPI": ("NTPPI", "has well inside it"),
}
# What people usually mean, each a choice of relations.
USUAL = {
    "is before": frozenset(("<", "m")),
    "is after": frozenset((">", "mi")),
    "is during": frozenset(("s", "d", "f", "=")),
    "includes": frozenset(("si", "di", "fi", "=")),
    "does not overlap": frozenset(("<", "m", "mi", ">")),
    "lies in": frozenset(("TPP", "NTPP", "EQ")),
    "contains": frozenset(("TPPI", "NTPPI", "EQ")),
    "lies outside": frozenset(("DC", "EC")),
}
_PROPER = {
    "is a part of": frozenset(("TPP", "NTPP")),
    "has as a part": frozenset(("TPPI", "NTPPI")),
}


class Relation(NamedTuple):
    """One of `among` holds towards `other`: an IRI, or the code of a built-in region."""

    among: frozenset[str]
    other: str

    @property
    def wording(self) -> str:
        usual = (text for text, among in (USUAL | _PROPER).items() if among == self.among)
        each = (text for symbol, (_, text) in (ALLEN | RCC8).items() if symbol in self.among)
        return next(usual, None) or " or ".join(each)


class Phase(NamedTuple):
    """From `since` until the next phase, an instant has one of these positions.

    `since` is in microseconds since 1970, and None in the first.
    """

    since: int | None
    positions: frozenset[str]


class Box(NamedTuple):
    """In degrees. If west is more than east, it crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class NamedPeriod:
    """`start` and `end` are days or instants. A last day is included, and a last instant is not."""

    iri: str
    label: str = ""
    start: Period | None = None
    end: Period | None = None
    related: tuple[Relation, ...] = ()
    # Inferred.
    phases: tuple[Phase, ...] = ()

    @property
    def begins(self) -> int | None:
        return self.start.start if self.start else None

    @property
    def ends(self) -> int | None:
        """The first microsecond after it."""
        return None if not self.end else self.end.end if self.end.is_day else self.end.start

    @property
    def edges(self) -> list[int]:
        """The instants at which what is known of a position changes."""
        found = (self.begins, self.ends, *(phase.since for phase in self.phases))
        return sorted({each for each in found if each is not None})

    def positions_at(self, instant: int) -> frozenset[str]:
        found = ANYWHERE
        for phase in self.phases:
            if phase.since is None or phase.since <= instant:
                found = phase.positions
        if self.begins is not None:
            found &= {BEFORE} if instant < self.begins else {DURING, AFTER}
        if self.ends is not None:
            found &= {BEFORE, DURING} if instant < self.ends else {AFTER}
        # A definition that contradicts itself settles nothing.
        return found or ANYWHERE

    def positions_in(self, seen: Period) -> frozenset[str]:
        inner = (edge for edge in self.edges if seen.start < edge < seen.end)
        return frozenset().union(*map(self.positions_at, (seen.start, *inner)))

    @property
    def is_settled(self) -> bool:
        """Whether every instant's position is known."""
        edges = self.edges
        return bool(edges) and all(len(self.positions_at(t)) == 1 for t in (edges[0] - 1, *edges))


@dataclass(frozen=True)
class NamedRegion:
    """`box` bounds it. With `members`, it is exactly their union. Each is an IRI or a code."""

    iri: str
    label: str = ""
    box: Box | None = None
    members: tuple[str, ...] = ()
    related: tuple[Relation, ...] = ()
    # Inferred: what surely lies in it, what surely shares no ground with it, and sets of regions
    # of which each together covers it.
    contains: frozenset[str] = frozenset()
    excludes: frozenset[str] = frozenset()
    covers: tuple[frozenset[str], ...] = ()


Extent: TypeAlias = NamedPeriod | NamedRegion


def links_among(extents: Mapping[str, Extent]) -> dict[str, set[str]]:
    """For each, the others that a statement relates it to, whichever of them it is made of."""
    links: dict[str, set[str]] = {iri: set() for iri in extents}
    for iri, extent in extents.items():
        others = [*(each.other for each in extent.related), *getattr(extent, "members", ())]
        for other in filter(extents.__contains__, others):
            links[iri].add(other)
            links[other].add(iri)
    return links
