"""Checks what someone states of a period or region, and puts it in the form that is stored."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC
from typing import Any

from django.core.exceptions import ValidationError

from policies.extents.models import MAX_NAME, Extent, Kind
from policies.odrl import regions
from policies.odrl.extents.model import ALLEN, RCC8, USUAL, Box
from policies.odrl.extents.rdf import is_box
from policies.odrl.times import period_of

MAX_RELATIONS, MAX_MEMBERS = 20, 250
FIELDS: dict[str, tuple[str, ...]] = {
    Kind.PERIOD: ("name", "start", "end", "relations"),
    Kind.REGION: ("name", "box", "members", "relations"),
}
CALCULUS: dict[str, dict[str, tuple[str, str]]] = {Kind.PERIOD: ALLEN, Kind.REGION: RCC8}


def usual_for(kind: str) -> dict[str, frozenset[str]]:
    return {text: among for text, among in USUAL.items() if among <= CALCULUS[kind].keys()}


def state(extent: Extent, stated: Mapping[str, Any], others: Sequence[Extent]) -> None:
    """Sets the fields that are given. `others` are the owner's others of the same kind."""
    errors = {}
    for name, value in stated.items():
        try:
            if name not in FIELDS[extent.kind]:
                raise ValueError(f"A {extent.kind} has none.")
            setattr(extent, name, _CHECKS[name](value, extent, others))
        except ValueError as error:
            errors[name] = str(error)
    if not extent.name:
        errors.setdefault("name", "Give it a name.")
    period = extent.as_period()
    if period.begins is not None and period.ends is not None and period.ends <= period.begins:
        errors.setdefault("end", "The period must start before it ends.")
    if errors:
        raise ValidationError(errors)


def _name(text: str, extent: Extent, others: Sequence[Extent]) -> str:
    name = " ".join(text.split())
    if len(name) > MAX_NAME or any(unicodedata.category(each) in ("Cc", "Cs") for each in name):
        raise ValueError(f"Give at most {MAX_NAME} printable characters.")
    if any(name.casefold() == each.name.casefold() for each in others):
        raise ValueError(f"You already have a {extent.kind} of that name.")
    if extent.kind == Kind.REGION and (taken := regions.name_of(name.upper())):
        raise ValueError(f"That is the code of {taken}, which is built in.")
    return name


def _time(value: object, *_: object) -> str:
    if not value:
        return ""
    time = period_of(value, UTC)
    # The first and last years leave no room for a zone, nor for the day after.
    if not time or not 1 < time.first.year < 9999:
        raise ValueError("Give a day such as 2030-12-31, or an instant such as 2030-12-31 09:00.")
    if time.is_day:
        text = time.first.isoformat()
        return text[:10] + text[19:].removeprefix("+00:00")
    return time.first.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _box(numbers: Sequence[float] | None, *_: object) -> list[float] | None:
    if numbers and not (len(numbers) == 4 and is_box(Box(*numbers))):
        raise ValueError("Give west, south, east and north in degrees, such as 4.3, 51.8, 4.6, 52.")
    return [float(each) for each in numbers] if numbers else None


def _members(names: Sequence[str], extent: Extent, others: Sequence[Extent]) -> list[str]:
    if len(names) > MAX_MEMBERS:
        raise ValueError(f"Give at most {MAX_MEMBERS} members.")
    return sorted({_other(name, extent, others) for name in names})


def _relations(
    said: Sequence[Mapping[str, Any]], extent: Extent, others: Sequence[Extent]
) -> list[dict[str, Any]]:
    if len(said) > MAX_RELATIONS:
        raise ValueError(f"Give at most {MAX_RELATIONS} relations.")
    found = dict.fromkeys(
        (_symbols(each.get("relation"), extent.kind), _other(each.get("other", ""), extent, others))
        for each in said
    )
    return [{"relation": list(symbols), "other": other} for symbols, other in found]


def _symbols(said: str | Sequence[str] | None, kind: str) -> tuple[str, ...]:
    """From one of the usual phrases, or from relations by symbol or name."""
    known, usual = CALCULUS[kind], usual_for(kind)
    spellings = {word.lower(): {s} for s, (name, _) in known.items() for word in (s, name)}
    words = [said] if isinstance(said, str) else said or ()
    found = [usual.get(word.lower()) or spellings.get(word.lower()) for word in words]
    if not found or None in found:
        phrases = ", ".join(f"“{each}”" for each in usual)
        names = ", ".join(name for name, _ in known.values())
        raise ValueError(f"A relation is one of {phrases}, or a list of some of {names}.")
    return tuple(symbol for symbol in known if any(symbol in (each or ()) for each in found))


def _other(text: str, extent: Extent, others: Sequence[Extent]) -> str:
    """The IRI or code for a name, an id, an IRI or a code."""
    key = " ".join(text.split())
    for each in (*others, extent):
        if key and key.casefold() in (each.iri, str(each.id), each.name.casefold()):
            if each is not extent:
                return each.iri
            raise ValueError(f"A {extent.kind} cannot be defined by itself.")
    if extent.kind == Kind.PERIOD:
        raise ValueError(f"Your organisation has no period “{key}”.")
    if not regions.name_of(code := regions.code_of(key)):
        raise ValueError(f"“{key}” is none of your regions, no country and no ISO 3166 code.")
    return code


_CHECKS: dict[str, Callable[[Any, Extent, Sequence[Extent]], Any]] = {
    "name": _name,
    "start": _time,
    "end": _time,
    "box": _box,
    "members": _members,
    "relations": _relations,
}
