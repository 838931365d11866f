"""The definitions of periods and regions, taken apart into statements that can each be dropped."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypeVar

from policies.odrl.extents.model import NamedPeriod, NamedRegion, Relation
from policies.odrl.regions import name_of
from policies.odrl.times import Period

Extent: TypeAlias = NamedPeriod | NamedRegion
E = TypeVar("E", NamedPeriod, NamedRegion)


@dataclass(frozen=True)
class Statement:
    """`about` names the subject's field that says it. `relation` is set if that is `related`."""

    subject: str
    text: str
    relation: Relation | None = None
    about: Literal["related", "start", "end", "box", "members"] = "related"


def statements_of(extent: Extent, labels: Mapping[str, str]) -> Iterator[Statement]:
    def called(name: str) -> str:
        return labels.get(name) or name_of(name) or name

    iri, label = extent.iri, called(extent.iri)
    if isinstance(extent, NamedPeriod):
        if extent.start:
            yield Statement(iri, f"{label} starts {_when(extent.start)}.", about="start")
        if extent.end:
            yield Statement(iri, f"{label} ends {_when(extent.end)}.", about="end")
    else:
        if box := extent.box:
            across = f"longitudes {box.west:g} to {box.east:g}"
            up = f"latitudes {box.south:g} to {box.north:g}"
            yield Statement(iri, f"{label} lies within {across} and {up}.", about="box")
        if extent.members:
            *most, last = map(called, extent.members)
            listed = f"{', '.join(most)} and {last}" if most else last
            yield Statement(iri, f"{label} consists of {listed}.", about="members")
    for relation in extent.related:
        yield Statement(iri, f"{label} {relation.wording} {called(relation.other)}.", relation)


def _when(time: Period) -> str:
    day = f"{time.first.day} {time.first:%B %Y}"
    return f"on {day}" if time.is_day else f"on {day} at {time.first:%H:%M:%S %Z}"


def restated(extents: Mapping[str, E], statements: Iterable[Statement]) -> list[E]:
    """The extents that these statements are about, with nothing else said of them."""
    found: dict[str, E] = {}
    for each in statements:
        whole = extents[each.subject]
        part: E = found.get(whole.iri) or type(whole)(whole.iri)
        said: Any = (*part.related, each.relation) if each.relation else getattr(whole, each.about)
        found[whole.iri] = replace(part, **{each.about: said})
    return list(found.values())
