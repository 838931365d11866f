"""Regions inside one another, as their members and relations state."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from policies.odrl import regions as built_in
from policies.odrl.extents.model import USUAL, NamedRegion

# Any deeper would not fit a phone, so the rest starts again at the top.
_MAX_DEPTH = 5


class Nest(NamedTuple):
    name: str
    is_own: bool
    # Its relations that nesting cannot show.
    beside: list[str]
    inside: list["Nest"]


def nests_of(regions: Sequence[NamedRegion]) -> list[Nest]:
    own = {each.iri: each.label for each in regions}
    parts: dict[str, list[str]] = defaultdict(list)
    beside: dict[str, list[str]] = defaultdict(list)

    def name_of(key: str) -> str:
        return own.get(key) or built_in.name_of(key) or key

    for region in regions:
        parts[region.iri] += region.members
        for relation in region.related:
            if relation.among <= USUAL["lies in"]:
                parts[relation.other].append(region.iri)
            elif relation.among <= USUAL["contains"]:
                parts[region.iri].append(relation.other)
            else:
                beside[region.iri].append(f"{relation.wording} {name_of(relation.other)}")
    opened: set[str] = set()

    def nest(key: str, depth: int) -> Nest:
        """One that lies in several is named in each, and opened in the first."""
        if key in opened or (depth == _MAX_DEPTH and parts[key]):
            return Nest(name_of(key), key in own, [], [])
        opened.add(key)
        inside = [nest(each, depth + 1) for each in dict.fromkeys(parts[key])]
        return Nest(name_of(key), key in own, beside[key], inside)

    inner = {each for listed in parts.values() for each in listed}
    outermost_first = sorted(parts, key=lambda key: key in inner)
    return [nest(key, 0) for key in outermost_first if key not in opened]
