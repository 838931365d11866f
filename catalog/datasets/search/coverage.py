"""Which datasets cover the days and the ground that a search asks for. Pure."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from catalog.datasets.search import places
from policies.odrl.extents.model import Box

# A row for each of a dataset's first day, last day, west, south, east and north, and a column for
# each document. What is not stated is NaN, which fails every comparison.
Bounds: TypeAlias = NDArray[np.float64]
ROWS = {"days": slice(0, 2), "box": slice(2, 6)}
HEIGHT = 6


class Days(NamedTuple):
    """Ordinals, both included; an open end is infinite."""

    first: float = -math.inf
    last: float = math.inf


@dataclass(frozen=True)
class Ground:
    """The union of built-in regions and boxes, and the built-in regions known to lie around it."""

    codes: frozenset[str] = frozenset()
    boxes: tuple[Box, ...] = ()
    around: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Coverage:
    """Each of `times` and `grounds` must hold; of the stretches in one of `times`, any."""

    times: tuple[tuple[Days, ...], ...] = ()
    grounds: tuple[Ground, ...] = ()
    # Whether a dataset must lie wholly inside. Otherwise any overlap will do.
    within: bool = False


def values_of(dataset: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """What the index keeps of a dataset's coverage, as it keeps facets."""
    start, end = dataset["temporal_start"], dataset["temporal_end"]
    if start or end:
        yield (
            "days",
            f"{start.toordinal() if start else '-inf'} {end.toordinal() if end else 'inf'}",
        )
    if box := dataset["bbox"]:
        yield "box", " ".join(map(str, box))
    if dataset["spatial"] or dataset["statements"]:
        yield from (("place", code) for code in places.of_dataset(dataset))


def in_days(bounds: Bounds, days: Days, within: bool) -> NDArray[np.bool_]:
    first, last = bounds[ROWS["days"]]
    if within:
        return np.asarray((first >= days.first) & (last <= days.last))
    return np.asarray((first <= days.last) & (last >= days.first))


def in_box(bounds: Bounds, box: Box, within: bool) -> NDArray[np.bool_]:
    west, south, east, north = bounds[ROWS["box"]]
    # Measured eastwards from the box's western edge, so that the antimeridian is no special case.
    width, widths = _eastwards(box.east - box.west), _eastwards(east - west)
    offsets = _eastwards(west - box.west)
    if within:
        across = (offsets + widths <= width + 1e-9) | (width == 360)
        return np.asarray(across & (south >= box.south) & (north <= box.north))
    across = (offsets <= width) | (offsets + widths >= 360)
    return np.asarray(across & (south <= box.north) & (north >= box.south))


def places_in(known: Iterable[str], ground: Ground, within: bool) -> set[str]:
    """Those of the index's places that lie in the ground or, unless `within`, hold some of it."""
    inside = {code for code in known if not ground.codes.isdisjoint(places.above(code))}
    if within:
        return inside
    return inside.union([places.WORLD], *map(places.above, ground.codes | ground.around))


def _eastwards(degrees: Any) -> Any:
    return degrees + 360 * (degrees < 0)
