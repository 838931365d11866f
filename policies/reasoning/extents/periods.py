"""Periods as a network of Allen's relations. Time is dense: any two dates have room between."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from policies.odrl.extents.model import AFTER, BEFORE, DURING, NamedPeriod, Phase
from policies.reasoning.extents.networks import Contradictory, Nodes
from policies.reasoning.networks.calculi import Bits, calculus_named
from policies.reasoning.networks.limits import Deadline
from policies.reasoning.networks.models import END, ENDPOINT_PAIRS, START, where
from policies.reasoning.networks.search import Search

# The relations of a period to the stretch between two dates that allow each position: of the
# stretch's first instant, and of one inside it.
_AT_FIRST = {
    BEFORE: where(START, ">", START),
    DURING: where(START, "<=", START) & where(END, ">", START),
    AFTER: where(END, "<=", START),
}
_INSIDE = {
    BEFORE: where(START, ">", START),
    DURING: where(START, "<", END) & where(END, ">", START),
    AFTER: where(END, "<", END),
}


class Layout(NamedTuple):
    """One order of all endpoints, as ranks from 0 without gaps. Equal ranks are the same instant.

    `spans` has each period's start and end by IRI, and `dates` the rank of each known date, given
    in microseconds since 1970.
    """

    spans: dict[str, tuple[int, int]]
    dates: dict[int, int]


class _Dated(NamedTuple):
    name: str
    begins: int | None
    ends: int | None


def network(
    periods: Sequence[NamedPeriod], deadline: Deadline, stretches: Sequence[_Dated] = ()
) -> tuple[Nodes, Search]:
    nodes = Nodes(calculus_named("allen"), periods, (each.name for each in stretches))
    stated = nodes.stated()
    dated = [*(_Dated(each.iri, each.begins, each.ends) for each in periods), *stretches]
    known = [
        np.array(
            [
                (nodes.place[d.name], t)
                for d in dated
                if (t := (d.begins, d.ends)[side]) is not None
            ],
            np.int64,
        )
        .reshape(-1, 2)
        .T
        for side in (START, END)
    ]
    for mine, theirs in ENDPOINT_PAIRS:
        (rows, times), (columns, others) = known[mine], known[theirs]
        by_sign = np.array([where(mine, order, theirs) for order in "<=>"], np.uint16)
        stated[np.ix_(rows, columns)] &= by_sign[np.sign(times[:, None] - others) + 1]
    return nodes, Search(nodes.calculus, stated, deadline)


def inferred(
    periods: Sequence[NamedPeriod], wanted: Collection[str], deadline: Deadline
) -> Iterator[NamedPeriod]:
    groups = [group for group in _groups(periods) if any(each.iri in wanted for each in group)]
    # Other groups bear on the wanted periods through nothing but dates, which are fixed.
    relevant = [each for group in groups for each in group]
    names = sorted(each.iri for each in relevant if each.iri in wanted)
    nodes, search = network(relevant, deadline)
    matrix = nodes.exact(search, names, names)
    for group in groups:
        phases = _phases(group, wanted, deadline)
        for each in group:
            if each.iri in wanted:
                related = nodes.related(matrix, each.iri, names)
                yield replace(each, related=related, phases=phases.get(each.iri, ()))


def _groups(periods: Sequence[NamedPeriod]) -> list[list[NamedPeriod]]:
    """Those that stated relations connect."""
    group = {each.iri: {each.iri} for each in periods}
    for each in periods:
        for _, other in each.related:
            if other not in group[each.iri]:
                joined = group[each.iri] | group.get(other, {other})
                group |= dict.fromkeys(joined, joined)
    found: dict[str, list[NamedPeriod]] = {}
    for each in periods:
        found.setdefault(min(group[each.iri]), []).append(each)
    return list(found.values())


def _phases(
    group: Sequence[NamedPeriod], wanted: Collection[str], deadline: Deadline
) -> dict[str, tuple[Phase, ...]]:
    dates = sorted(
        {time for each in group for time in (each.begins, each.ends) if time is not None}
    )
    loose = [each for each in group if each.iri in wanted and None in (each.begins, each.ends)]
    if not (dates and loose and len(group) > 1):
        return {}
    # No IRI has a space, so these names are free.
    stretches = [_Dated(f"from {a}", a, b) for a, b in pairwise([None, *dates, None])]
    nodes, search = network(group, deadline, stretches)
    matrix = nodes.exact(search, (each.iri for each in loose), (each.name for each in stretches))
    columns = [nodes.place[each.name] for each in stretches]
    found = {}
    for each in loose:
        steps = list(_steps(stretches, matrix[nodes.place[each.iri], columns]))
        by_dates = replace(each, phases=())
        times = (dates[0] - 1 if step.since is None else step.since for step in steps)
        if any(by_dates.positions_at(t) != s.positions for t, s in zip(times, steps, strict=True)):
            found[each.iri] = tuple(next(run) for _, run in groupby(steps, lambda s: s.positions))
    return found


def _steps(stretches: Sequence[_Dated], relations: Bits) -> Iterator[Phase]:
    for (_, begins, ends), relation in zip(stretches, relations.tolist(), strict=True):
        first, inside = (
            frozenset(position for position, among in table.items() if relation & among)
            for table in (_AT_FIRST, _INSIDE)
        )
        if begins is None:
            yield Phase(None, inside)
            continue
        yield Phase(begins, first)
        if begins + 1 != ends:
            yield Phase(begins + 1, inside)


def layout(periods: Sequence[NamedPeriod], deadline: Deadline) -> Layout:
    nodes, search = network(periods, deadline)
    if (matrix := search.solutions()) is None:
        raise Contradictory
    size = len(nodes.names)
    if not size:
        return Layout({}, {})
    no_later = np.empty((2 * size, 2 * size), np.bool_)
    for mine, theirs in ENDPOINT_PAIRS:
        no_later[mine::2, theirs::2] = matrix & where(mine, ">", theirs) == 0
    # An endpoint has more before it than any earlier one has. Only those that must coincide do.
    keys = no_later.sum(axis=0) * 2 * size + (no_later & no_later.T).argmax(axis=0)
    own = np.unique(keys[: 2 * len(periods)], return_inverse=True)[1].reshape(-1, 2).tolist()
    spans = {each.iri: (start, end) for each, (start, end) in zip(periods, own, strict=True)}
    ranked = (
        p for each in periods for p in zip((each.begins, each.ends), spans[each.iri], strict=True)
    )
    return Layout(spans, dict(sorted((time, rank) for time, rank in ranked if time is not None)))
