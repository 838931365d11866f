"""What a period or region is, in a few words that can follow its name."""

from collections.abc import Callable, Sequence
from datetime import UTC

from policies.odrl.extents.model import AFTER, BEFORE, USUAL, NamedPeriod, NamedRegion, Relation
from policies.odrl.times import instant_at, period_of, time_text

Namer = Callable[[str], str]


def of_period(period: NamedPeriod, name: Namer) -> list[str]:
    if period.start and period.end:
        return [f"{time_text(period.start)} to {time_text(period.end)}"]
    said = [f"from {time_text(period.start)}"] if period.start else []
    said += [f"until {time_text(period.end)}"] if period.end else []
    is_vague = not period.is_settled
    said += [f"{'end' if period.start else 'start' if period.end else 'dates'} not set"] * is_vague
    return [*said, *_bounds(period), *_relations(period.related, name)]


def _bounds(period: NamedPeriod) -> list[str]:
    """What other periods' dates say about it."""
    found: dict[str, int] = {}
    for edge in period.edges:
        before, after = period.positions_at(edge - 1), period.positions_at(edge)
        if edge in (period.begins, period.ends):
            continue
        changes = {
            "begun by": BEFORE in before - after,
            "not before": before == {BEFORE} and BEFORE in after,
            "over by": after == {AFTER},
            "not over until": AFTER in after - before and after != {AFTER},
        }
        # A strict relation puts an edge a microsecond from the date that caused it.
        found |= {text: round(edge, -3) for text, holds in changes.items() if holds}
    for plain, implied in (("not before", "not over until"), ("over by", "begun by")):
        if plain in found and found.get(implied) == found[plain]:
            del found[implied]
    times = ((text, period_of(instant_at(edge), UTC)) for text, edge in found.items())
    return [f"{text} {time_text(time)}" for text, time in times if time]


def of_region(region: NamedRegion, name: Namer) -> list[str]:
    def listed(names: Sequence[str]) -> str:
        return ", ".join(sorted(map(name, names)))

    if region.members:
        return [listed(region.members)]
    related = {each.other for each in region.related}
    inside, outside = (sorted(each - related) for each in (region.contains, region.excludes))
    said = [f"includes {listed(inside)}"] if inside else []
    said += [f"within {listed(sorted(cover))}" for cover in region.covers if not cover <= related]
    said += [f"outside {listed(outside)}"] if outside else []
    if box := region.box:
        said.append(
            f"within {box.west:g}° to {box.east:g}° east, {box.south:g}° to {box.north:g}° north"
        )
    return [*said, *_relations(region.related, name)] or ["its extent is not set"]


def _relations(related: Sequence[Relation], name: Namer) -> list[str]:
    """A long choice of relations says next to nothing, and is left to the document."""
    telling = (each for each in related if each.among in USUAL.values() or len(each.among) <= 2)
    return [f"it {each.wording} {name(each.other)}" for each in telling]
