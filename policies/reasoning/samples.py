"""For each left operand, one value from every class that its constraints can tell apart.

A constraint compares one operand with constants, so these few values stand for all. Which of them
satisfy it is left to the evaluator, and so the reasoner cannot mean anything else by it.
"""

import bisect
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from decimal import Decimal, localcontext
from typing import Any, NamedTuple

from policies.odrl import regions, values
from policies.odrl.definitions import Definitions, reachable
from policies.odrl.extents.model import NamedPeriod
from policies.odrl.facts import COUNT, World
from policies.odrl.iris import ACD, ODRL
from policies.odrl.model import Constraint
from policies.odrl.operands import ValueType
from policies.odrl.times import REFERENCE_DAYS, Duration, Period, instant_at, period_of
from policies.odrl.vocabulary import PURPOSES

OTHER = "something else"
# The least and the greatest value that an operand can have, and whether it is a whole number.
_RANGES: dict[str, tuple[int, int | None, bool]] = {
    COUNT: (1, None, True),
    ODRL + "percentage": (0, 100, False),
    ACD + "k": (1, None, True),
    ACD + "rowCount": (0, None, True),
    **{
        ACD + name: (0, 1, False)
        for name in ("availability", "completeness", "uniqueness", "validity")
    },
}
_DAY, _HOUR, _MINUTE = 86_400, 3600, 60


class Bound(NamedTuple):
    """A constraint's right operand, as the evaluator reads it."""

    type: ValueType
    unit: str | None
    values: list[Any]
    definitions: Definitions

    @classmethod
    def of(cls, constraint: Constraint, definitions: Definitions) -> "Bound":
        known = definitions.operand(constraint.left or "").type
        type = values.type_of(constraint, known, definitions.zone)
        rights = values.right_values(constraint, type, definitions.zone)
        unit = values.unit_of(values.text_of(constraint.unit))
        # A named period stands for itself.
        found = (
            definitions.periods.get(r) if type == "time" and isinstance(r, str) else r
            for r in rights
        )
        return cls(type, unit, [each for each in found if each is not None], definitions)


@dataclass
class Samples:
    """Values as a request would give them. `keys` is their rising order, if they have one."""

    values: list[Any]
    keys: list[Any] = field(default_factory=list)

    def starts(self, bound: Bound) -> Sequence[int]:
        """The places at which the truth of a constraint with this bound can change."""
        if not self.keys:
            return range(len(self.values))
        places = {
            side(self.keys, edge)
            for edge in _edges(bound.values)
            for side in (bisect.bisect_left, bisect.bisect_right)
        }
        return sorted({0, *places} - {len(self.values)})


def samples_of(
    operand: str, bounds: Sequence[Bound], world: World, zone: tzinfo, with_eras: bool = False
) -> Samples:
    types = {bound.type: None for bound in bounds}
    # Where one constraint compares it as text and another as a number, a text is both.
    texts = [v for b in bounds if len(types) > 1 for v in b.values if isinstance(v, str)]
    found = []
    for type in types:
        own = [bound for bound in bounds if bound.type == type]
        rights = [value for bound in own for value in bound.values]
        rights += [v for text in texts if (v := values.convert(text, type, None, zone)) is not None]
        if type == "time":
            found.append(_instants(rights, zone, with_eras))
        elif type == "duration":
            found.append(_durations(rights))
        elif type == "number":
            found.append(_quantities(operand, rights, own, respelt=bool(texts)))
        else:
            found.append(Samples(_names(type, rights, own, world)))
    return found[0] if len(found) == 1 else Samples([v for each in found for v in each.values])


def _edges(rights: Iterable[Any]) -> Iterator[Any]:
    for right in rights:
        if isinstance(right, Period):
            yield from (right.start, right.end)
        elif isinstance(right, NamedPeriod):
            yield from right.edges
        else:
            yield right.seconds if isinstance(right, Duration) else right


def _instants(periods: Iterable[Any], zone: tzinfo, with_eras: bool) -> Samples:
    """With eras, also each change in the unions' members since the first time that is named."""
    changes = [each.start for day in regions.CHANGES if (each := period_of(day, UTC))]
    edges = sorted(set(_edges(periods))) or [changes[-1] + 2 * _DAY * 10**6]
    edges = sorted({*edges, *(each for each in changes if with_eras and each > edges[0])})
    keys = [edges[0] - _DAY * 10**6]
    for start, end in itertools.pairwise([*edges, edges[-1] + 2 * _DAY * 10**6]):
        steps = (step * 10**6 for step in (_DAY, _HOUR, _MINUTE, 1) if start % 10**6)
        later = (start - start % step + step for step in steps)
        keys.append(next((each for each in later if each < end), start))
    texts = {key: text for key in keys if (text := _written(key, zone))}
    return Samples(list(texts.values()), list(texts))


def _written(microseconds: int, zone: tzinfo) -> str | None:
    try:
        text = instant_at(microseconds).astimezone(zone).isoformat().replace("+00:00", "Z")
    except OverflowError:
        return None
    return text if period_of(text, UTC) else None


def _around(bounds: Iterable[Decimal], steps: Sequence[int] = (1,)) -> list[Decimal]:
    """Each bound, a round number between each two, and one beyond either end."""
    edges = sorted(set(bounds)) or [Decimal(1)]
    with localcontext(prec=200):
        found = [edges[0] - max(Decimal(1), abs(edges[0]).scaleb(-50).to_integral_value())]
        for low, high in itertools.pairwise([*edges, None]):
            assert low is not None
            rounded = (
                (low / step).to_integral_value("ROUND_FLOOR") * step + step for step in steps
            )
            tried = (*rounded, *([(low + high) / 2] if high is not None else []), low + abs(low))
            between = (
                each
                for each in tried
                if low < each
                and (high is None or each < high)
                and values.number_of(str(each)) is not None
            )
            found += [low, *itertools.islice(between, 1)]
    return found


def _numbers(operand: str, bounds: Iterable[Decimal]) -> list[Decimal]:
    least, most, whole = _RANGES.get(operand, (None, None, False))
    limits = (Decimal(each) for each in (least, most) if each is not None)
    return [
        number
        for number in _around([*bounds, *limits])
        if (least is None or number >= least)
        and (most is None or number <= most)
        and (not whole or number == number.to_integral_value())
    ]


def _plain(number: Decimal) -> int | str:
    return int(number) if abs(number) < 10**15 and number == int(number) else str(number)


def _quantities(
    operand: str, rights: list[Decimal], bounds: Sequence[Bound], respelt: bool
) -> Samples:
    numbers = _numbers(operand, rights)
    found: list[Any] = [_plain(number) for number in numbers]
    units = dict.fromkeys(bound.unit for bound in bounds)
    if len(units) == 1 and not respelt:
        return Samples(found, numbers)
    found += [f"+{number}" for number in numbers if respelt and number >= 0]
    # A bare number is in each constraint's own unit; one with a unit cannot be compared with all.
    in_units: dict[str, list[Decimal]] = {}
    for bound in bounds if len(units) > 1 else ():
        if bound.unit:
            seconds = values.seconds_in(bound.unit)
            own = in_units.setdefault("s" if seconds else bound.unit, [])
            own += [value * (seconds or 1) for value in bound.values]
    for unit, own in in_units.items():
        found += [{"value": _plain(number), "unit": unit} for number in _numbers(operand, own)]
    return Samples(found)


def _durations(rights: Sequence[Duration]) -> Samples:
    def lengths(starts: Iterable[datetime]) -> list[Decimal]:
        edges = (
            Duration.between(start, each.after(start)).seconds if each.months else each.seconds
            for each in rights
            for start in starts
        )
        return [
            each for each in _around([Decimal(0), *edges], (_DAY, _HOUR, _MINUTE, 1)) if each >= 0
        ]

    keys = lengths(REFERENCE_DAYS)
    texts = [_duration_text(seconds) for seconds in keys]
    if not any(each.months for each in rights):
        return Samples(texts, keys)
    # How long a month is depends on when it starts.
    for day in REFERENCE_DAYS:
        start = day.replace(year=day.year + 400)
        texts += [f"{start.date()}/{_duration_text(seconds)}" for seconds in lengths([start])]
    return Samples(texts)


def _duration_text(seconds: Decimal) -> str:
    days, rest = divmod(seconds, _DAY)
    hours, rest = divmod(rest, _HOUR)
    minutes, rest = divmod(rest, _MINUTE)
    amounts = zip((hours, minutes, rest), "HMS", strict=True)
    clock = "".join(f"{amount.normalize():f}{unit}" for amount, unit in amounts if amount)
    return f"P{f'{int(days)}D' if days or not clock else ''}{f'T{clock}' if clock else ''}"


def _names(type: ValueType, named: list[str], bounds: Sequence[Bound], world: World) -> list[str]:
    """Those named, those above and below them, and one that has nothing to do with any."""
    all_definitions = {bound.definitions: None for bound in bounds}

    def parents(name: str) -> Iterator[str]:
        for definitions in all_definitions:
            yield from definitions.parents(name, type)
        yield from (values.name_of(each, type) or each for each in world.collections(name))

    wanted = set(named)
    above = sorted({each for name in wanted for each in reachable(name, parents)})
    known = [*world.part_of, *(name for each in all_definitions for name in each.broader)]
    others = [OTHER]
    if type == "purpose":
        known += [ACD + name for name in PURPOSES]
    elif type == "region":
        named = [*named, *_places_behind(named, all_definitions)]
        above = sorted({each for name in named for each in reachable(name, parents)})
        known += [part for name in named for part in _parts(name, above)]
        wanted = set(named)
        others[:0] = filter(None, [_first(["US", "JP", "BR", "AU", "IN", "ZA"], above)])
    below = [name for name in known if not wanted.isdisjoint(reachable(name, parents))]
    if type == "region":
        # A country makes a better example than a union does.
        named = sorted([*named, *below], key=lambda name: name in ("EU", "EEA"))
    while others[-1] in wanted:
        others[-1] += " again"
    unrelated = known[-len(PURPOSES) :] if type == "purpose" else []
    names = dict.fromkeys([*named, *below, *unrelated, *others, *above])
    return [
        name.removeprefix(ACD) if name.removeprefix(ACD) in PURPOSES and type == "purpose" else name
        for name in names
    ]


def _places_behind(named: Iterable[str], all_definitions: Iterable[Definitions]) -> list[str]:
    """Those by which the named regions are defined."""

    def behind(name: str) -> Iterator[str]:
        for region in filter(None, (each.regions.get(name) for each in all_definitions)):
            yield from (*region.members, *region.contains, *region.excludes)
            yield from (each for cover in region.covers for each in cover)
            yield from (each.other for each in region.related)

    return sorted({each for name in named for each in reachable(name, behind)})


def _parts(region: str, taken: Collection[str]) -> list[str]:
    """One for each set of those regions that a part of it can lie in."""
    found: dict[frozenset[str], str] = {}
    for part in regions.parts_of(region):
        if part not in taken:
            found.setdefault(regions.above(part).intersection(taken), part)
    return list(found.values())


def _first(candidates: Iterable[str], taken: Collection[str]) -> str | None:
    return next((each for each in candidates if each not in taken), None)
