"""Periods on a time axis that keeps their order, but not their lengths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from policies.odrl.extents.model import NamedPeriod

_ROW, _MARGIN = 48, 3
# The room that a date needs on a phone.
_DATE_WIDTH = 27


@dataclass(frozen=True)
class Bar:
    period: NamedPeriod
    left: float
    right: float
    y: int

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def solid(self) -> tuple[float, float] | None:
        """The place and width of the halves whose ends have a date."""
        middle = self.left + self.width / 2
        left = self.left if self.period.start else middle
        right = self.right if self.period.end else middle
        return (left, right - left) if right > left else None


class Tick(NamedTuple):
    x: float
    text: str
    anchor: str


class Axis(NamedTuple):
    bars: list[Bar]
    ticks: list[Tick]
    y: int


def axis_of(periods: Sequence[NamedPeriod], layout: Mapping[str, tuple[float, float]]) -> Axis:
    points = sorted({point for ends in layout.values() for point in ends})
    step = (100 - 2 * _MARGIN) / max(len(points) - 1, 1)
    x = {point: _MARGIN + number * step for number, point in enumerate(points)}
    placed = sorted((each for each in periods if each.iri in layout), key=lambda p: layout[p.iri])
    bars = [
        Bar(period, x[layout[period.iri][0]], x[layout[period.iri][1]], row * _ROW)
        for row, period in enumerate(placed)
    ]
    # A last day ends at the next midnight, but is labelled as it was written.
    dated = {bar.right: bar.period.end.first for bar in bars if bar.period.end}
    dated |= {bar.left: bar.period.start.first for bar in bars if bar.period.start}
    ticks, free = [], 0.0
    for place, time in sorted(dated.items()):
        anchor, shift = (
            ("start", 0) if place < 15 else ("end", 1) if place > 85 else ("middle", 0.5)
        )
        left = place - shift * _DATE_WIDTH
        fits = left >= free
        free = left + _DATE_WIDTH if fits else free
        ticks.append(Tick(place, f"{time.day} {time:%b %Y}" if fits else "", anchor))
    return Axis(bars, ticks, len(bars) * _ROW + 6)
