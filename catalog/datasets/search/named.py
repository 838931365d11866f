"""An organisation's own periods and regions, as days and ground to search for. Pure."""

import math
from functools import lru_cache

from catalog.datasets.search.coverage import Days, Ground
from policies.odrl.extents.model import DURING, NamedPeriod, NamedRegion
from policies.reasoning.extents import inferred

_DAY, _EPOCH = 86_400_000_000, 719_163


@lru_cache(maxsize=256)
def days_of(iri: str, stated: tuple[NamedPeriod, ...], *, surely: bool) -> Days | None:
    """The days that can be in the period, or those that must be."""
    [period] = (each for each in inferred(stated, [iri]) if isinstance(each, NamedPeriod))
    edges = period.edges or [0]
    starts, ends = [-math.inf, *edges], [*edges, math.inf]
    found = [
        (start, end)
        for start, end, instant in zip(starts, ends, [edges[0] - 1, *edges], strict=True)
        if DURING in (positions := period.positions_at(instant))
        and not (surely and len(positions) > 1)
    ]
    return Days(_day(found[0][0]), _day(found[-1][1] - 1)) if found else None


@lru_cache(maxsize=256)
def ground_of(iri: str, stated: tuple[NamedRegion, ...]) -> Ground:
    """All that is known to lie in it, and the built-in regions known to hold any of that."""
    known = inferred(stated, [each.iri for each in stated])
    own = {each.iri: each for each in known if isinstance(each, NamedRegion)}
    inside = {iri, *own[iri].members, *own[iri].contains}
    parts = [own[name] for name in sorted(inside & own.keys())]
    around = {name for part in parts for cover in part.covers if len(cover) == 1 for name in cover}
    boxes = tuple(part.box for part in parts if part.box)
    return Ground(frozenset(inside - own.keys()), boxes, frozenset(around - own.keys()))


def _day(microseconds: float) -> float:
    return microseconds if math.isinf(microseconds) else microseconds // _DAY + _EPOCH
