"""Regions' boxes on a frame of longitude and latitude that is fitted round them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from policies.odrl.extents.model import Box, NamedRegion

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90)
_LINES, _PADDING, _SMALLEST = 5, 0.2, 1.0


class Shape(NamedTuple):
    region: NamedRegion
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width


class Frame(NamedTuple):
    shapes: list[Shape]
    # Each a place and its label.
    meridians: list[tuple[float, str]]
    parallels: list[tuple[float, str]]


def frame_of(regions: Sequence[NamedRegion]) -> Frame | None:
    boxed = [(each, each.box) for each in regions if each.box]
    if not boxed:
        return None
    boxes = [box for _, box in boxed]
    # Starting from the box that makes it narrowest lets the frame straddle the antimeridian.
    span, west = min(
        (max((box.west - first.west) % 360 + _width(box) for box in boxes), first.west)
        for first in boxes
    )
    south, north = min(box.south for box in boxes), max(box.north for box in boxes)
    across = max(span, 2 * (north - south), 0.02) * (1 + 2 * _PADDING)
    if across >= 360:
        left, across, top = -180.0, 360.0, 90.0
    else:
        left = west - (across - span) / 2
        top = min(90, max((north + south) / 2 + across / 4, across / 2 - 90))
    down, shapes = across / 2, []
    # The largest first, so that none hides another.
    for region, box in sorted(boxed, key=lambda p: _width(p[1]) * (p[1].south - p[1].north)):
        x, width = (box.west - left) % 360 / across * 100, _width(box) / across * 100
        y, height = (top - box.north) / down * 100, (box.north - box.south) / down * 100
        pieces = [(x, min(width, 100 - x)), (0, x + width - 100)]
        shapes += [
            Shape(region, start, y, max(length, _SMALLEST / 2), max(height, _SMALLEST))
            for start, length in pieces
            if length > 1e-12
        ]
    meridians = [
        ((each - left) / across * 100, _degrees((each + 180) % 360 - 180, "W", "E"))
        for each in _round_numbers(left, across)
    ]
    parallels = [
        ((top - each) / down * 100, _degrees(each, "S", "N"))
        for each in _round_numbers(top - down, down)
    ]
    return Frame(shapes, meridians, parallels)


def _width(box: Box) -> float:
    return (box.east - box.west) % 360 or 360


def _round_numbers(low: float, span: float) -> list[float]:
    """Not at the very edges, where a label would be cut off."""
    step = next(each for each in _STEPS if span / each <= _LINES)
    first, last = math.ceil((low + span * 0.1) / step), math.floor((low + span * 0.92) / step)
    return [number * step for number in range(first, last + 1)]


def _degrees(value: float, negative: str, positive: str) -> str:
    size = round(abs(value), 2)
    return f"{size:g}°{'' if size in (0, 180) else negative if value < 0 else positive}"
