"""Whether a place lies in a region: true, false, or None where it is not known."""

from collections.abc import Iterable, Mapping
from datetime import date

from policies.odrl import regions
from policies.odrl.extents.model import USUAL, NamedRegion

_PART, _WHOLE, _APART = (USUAL[text] for text in ("lies in", "contains", "lies outside"))


class Atlas:
    """The built-in regions as they were on one day, and those that a document defines."""

    def __init__(self, named: Mapping[str, NamedRegion], day: date | None) -> None:
        self.named, self.day = named, day
        self._known: dict[tuple[str, str], bool | None] = {}

    def lies_in(self, place: str, region: str) -> bool | None:
        """False only if they share no ground. Someone in Germany may or may not be in Bavaria."""
        if place == region:
            return True
        if (place, region) not in self._known:
            # Definitions can lead in a circle, which settles nothing.
            self._known[place, region] = None
            self._known[place, region] = self._work_out(place, region)
        return self._known[place, region]

    def _work_out(self, place: str, region: str) -> bool | None:
        if place not in self.named and region not in self.named:
            if region in regions.above(place, self.day):
                return True
            both_unions = place in regions.UNIONS and region in regions.UNIONS
            return None if both_unions or place in regions.above(region, self.day) else False
        if whole := self.named.get(region):
            parts = (*whole.members, *whole.contains, *_related(whole, _WHOLE))
            if any(self.lies_in(place, part) for part in parts):
                return True
        if (own := self.named.get(place)) and any(
            all(self.lies_in(each, region) for each in cover) for cover in _covers(own)
        ):
            return True
        return False if self._keeps_out(region, place) or self._keeps_out(place, region) else None

    def _keeps_out(self, name: str, other: str) -> bool:
        if not (region := self.named.get(name)) or not self.is_known(other):
            return False
        outside = (*region.excludes, *_related(region, _APART))
        return any(self.lies_in(other, each) for each in outside) or any(
            all(self.is_known(each) and self.lies_in(other, each) is False for each in cover)
            for cover in _covers(region)
        )

    def is_known(self, name: str) -> bool:
        return name in self.named or regions.name_of(name) is not None


def _related(region: NamedRegion, relations: frozenset[str]) -> Iterable[str]:
    return (each.other for each in region.related if each.among <= relations)


def _covers(region: NamedRegion) -> Iterable[Iterable[str]]:
    within = ((other,) for other in _related(region, _PART))
    return filter(None, (region.members, *region.covers, *within))
