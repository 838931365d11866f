"""What is stated of each period and region, and what follows from it all, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, time
from itertools import islice
from typing import NamedTuple

from policies.extents.models import Extent
from policies.odrl.extents.model import (
    AFTER,
    BEFORE,
    DURING,
    USUAL,
    NamedPeriod,
    NamedRegion,
    Relation,
)
from policies.odrl.phrases import capitalised, time_text
from policies.odrl.regions import name_of
from policies.odrl.times import Period, instant_at, period_of
from policies.reasoning.extents import inferred, relations_between
from policies.reasoning.extents.statements import statements_of

_MAX_FOLLOWING, _MAX_ALTERNATIVES = 24, 3
_NOW = {
    frozenset({BEFORE}): "Not begun",
    frozenset({DURING}): "Under way",
    frozenset({AFTER}): "Over",
}
Named = NamedPeriod | NamedRegion


class Described(NamedTuple):
    extent: Extent
    stated: list[str]
    follows: Sequence[str] = ()
    now: str = ""


def as_stated(extents: Sequence[Extent]) -> list[Described]:
    labels = {each.iri: each.name for each in extents}
    return [
        Described(each, [capitalised(s.text) for s in statements_of(each.as_stated(), labels)])
        for each in extents
    ]


def with_inferences(extents: Sequence[Extent], now: datetime) -> list[Described]:
    """Raises what the reasoner does."""
    stated = {each.iri: each.as_stated() for each in extents}
    known = {each.iri: each for each in inferred(list(stated.values()), stated)}
    between, instant = relations_between(list(stated.values())), int(now.timestamp() * 1e6)
    described = []
    for item in as_stated(extents):
        own, state = stated[item.extent.iri], ""
        if isinstance(full := known[own.iri], NamedPeriod):
            found, state = list(_bounds(full)), _NOW.get(full.positions_at(instant), "")
        else:
            found = list(_around(full, item.extent.mentions))
        found += islice(_relations(own, stated, between), _MAX_FOLLOWING)
        follows = [capitalised(f"{own.label} {text}.") for text in found]
        described.append(item._replace(follows=follows, now=state))
    return described


def _relations(
    own: Named, stated: Mapping[str, Named], between: Mapping[tuple[str, str], frozenset[str]]
) -> Iterator[str]:
    for other in stated.values():
        among = between.get((own.iri, other.iri))
        if not among or _goes_without_saying(own, other, between):
            continue
        usual = [text for text, choices in USUAL.items() if among <= choices]
        if usual and len(among) > 1:
            yield f"{usual[0]} {other.label}"
        elif len(among) <= _MAX_ALTERNATIVES:
            yield f"{Relation(among, other.iri).wording} {other.label}"


def _goes_without_saying(
    first: Named, second: Named, between: Mapping[tuple[str, str], frozenset[str]]
) -> bool:
    """Whether their dates show it, or one of them states just that."""
    pairs = ((first, second), (second, first))
    return all(isinstance(a, NamedPeriod) and a.start and a.end for a, _ in pairs) or any(
        Relation(between[a.iri, b.iri], b.iri) in a.related
        or (isinstance(a, NamedRegion) and b.iri in a.members)
        for a, b in pairs
    )


def _bounds(period: NamedPeriod) -> Iterator[str]:
    """How early and how late each end without a date can be."""
    if not (edges := period.edges):
        return
    at = {edge: period.positions_at(edge) for edge in edges}
    first = period.positions_at(edges[0] - 1)
    for date, verb, past in (
        (period.start, "start", {DURING, AFTER}),
        (period.end, "end", {AFTER}),
    ):
        earliest = None if first & past else next((t for t in edges if at[t] & past), None)
        latest = next((t for t in edges if at[t] <= past), None)
        if date:
            continue
        if earliest is not None and earliest == latest:
            yield f"{verb}s at {_when(earliest)}"
            continue
        # The end's earliest and the start's latest mostly repeat the other two.
        if earliest is not None and verb == "start":
            yield f"cannot start before {_when(earliest)}"
        if latest is not None and verb == "end":
            yield f"is over by {_when(latest)}"


def _when(microseconds: int) -> str:
    # The reasoner marks “just after” by one microsecond.
    instant = instant_at(microseconds - (microseconds % 1000 == 1))
    day = period_of(instant.date(), UTC) if instant.time() == time.min else None
    text = time_text(day or Period(microseconds, microseconds + 1, instant))
    return f"the start of {text}" if day else text


def _around(region: NamedRegion, mentioned: set[str]) -> Iterator[str]:
    alone = sorted(code for cover in region.covers if len(cover) == 1 for code in cover)
    for verb, codes in (("lies in", alone), ("contains", sorted(region.contains))):
        yield from (f"{verb} {name_of(c)}" for c in codes if name_of(c) and c not in mentioned)
