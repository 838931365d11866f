"""Turns the JSON that a pipeline posts into observations, by its source's mapping. Pure."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation
from typing import Any

from monitoring.compliance.terms import SHARES

MAX_FIELDS, MAX_OBSERVATIONS = 50, 10_000
TERM = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,59}")
_CLOCK_SKEW = timedelta(minutes=5)
_LARGEST, _PLACES = Decimal(10**15), Decimal("1e-12")


class BadMapping(ValueError):
    pass


@dataclass(frozen=True)
class Reading:
    term: str
    column: str
    value: Decimal
    time: datetime


def checked(mapping: Any) -> dict[str, Any]:
    _members(mapping, "A mapping", "fields", "time", "records")
    fields = mapping.get("fields")
    if not isinstance(fields, list) or not 0 < len(fields) <= MAX_FIELDS:
        raise BadMapping(f"A mapping's “fields” lists 1 to {MAX_FIELDS} fields.")
    for each in fields:
        _members(each, "A field", "path", "term", "column", "scale")
        if not each.get("path") or not TERM.fullmatch(str(each.get("term", ""))):
            raise BadMapping("Each field needs a “path”, and a “term” of letters and digits.")
        if isinstance(scale := each.get("scale", 1), bool) or not number_in(scale):
            raise BadMapping(f"The scale of “{each['term']}” must be a number other than 0.")
    texts = [mapping.get(name, "") for name in ("time", "records")]
    texts += (each.get(name, "") for each in fields for name in ("path", "column", "term"))
    if not all(isinstance(text, str) and len(text) <= 300 for text in texts):
        raise BadMapping("A path or a column is text of at most 300 characters.")
    if len({(each["term"], each.get("column", "")) for each in fields}) < len(fields):
        raise BadMapping("Two fields give the same term.")
    return dict(mapping)


def _members(value: Any, what: str, *names: str) -> None:
    if not isinstance(value, dict) or value.keys() - set(names):
        raise BadMapping(f"{what} is an object with only these members: {', '.join(names)}.")


def number_in(value: Any) -> Decimal | None:
    """True and false are 1 and 0."""
    try:
        number = Decimal(int(value) if isinstance(value, bool) else str(value))
    except (InvalidOperation, ValueError):
        return None
    if not number.is_finite() or number.copy_abs() >= _LARGEST:
        return None
    # Written out, 1e-999999999 would fill the memory.
    return number if number.adjusted() > -100 else Decimal(0)


def _at(value: Any, path: str) -> Any:
    """`a.b.0` goes into objects and lists. A member may have a point in its own name."""
    if isinstance(value, dict) and path in value:
        return value[path]
    step, _, rest = path.partition(".")
    if isinstance(value, list):
        value = value[int(step)] if step.isdecimal() and int(step) < len(value) else None
    else:
        value = value.get(step) if isinstance(value, dict) else None
    return _at(value, rest) if rest and value is not None else value


def readings(mapping: dict[str, Any], document: Any, now: datetime) -> list[Reading]:
    """A field that a record lacks is passed over, unless it lacks them all."""
    records = _at(document, mapping["records"]) if mapping.get("records") else document
    if not records or not isinstance(records, dict | list):
        where = f" at “{mapping['records']}”" if mapping.get("records") else ""
        raise BadMapping(f"There is no record, nor a list of records{where}.")
    found: dict[tuple[str, str, datetime], Reading] = {}
    for number, record in enumerate(records if isinstance(records, list) else [records], 1):
        try:
            for each in _read(mapping, record, now):
                if found.setdefault((each.term, each.column, each.time), each) != each:
                    raise BadMapping(f"“{each.term}” has another value for the same time.")
        except BadMapping as error:
            raise BadMapping(f"Record {number}: {error}") from None
        if len(found) > MAX_OBSERVATIONS:
            raise BadMapping(f"Send at most {MAX_OBSERVATIONS:,} observations at once.")
    return list(found.values())


def _read(mapping: dict[str, Any], record: Any, now: datetime) -> Iterator[Reading]:
    given = [(f, value) for f in mapping["fields"] if (value := _at(record, f["path"])) is not None]
    if not given:
        paths = ", ".join(each["path"] for each in mapping["fields"])
        raise BadMapping(f"It has none of the mapped fields: {paths}.")
    time = _time(_at(record, path), path, now) if (path := mapping.get("time")) else now
    for field, value in given:
        number = number_in(value)
        number = number and number_in(number * Decimal(str(field.get("scale", 1))))
        if number is None:
            raise BadMapping(f"“{field['path']}” is not a number of at most 15 digits.")
        if field["term"] in SHARES and not 0 <= number <= 1:
            raise BadMapping(f"{field['term']} goes from 0 to 1. Give per cent the scale 0.01.")
        yield Reading(field["term"], field.get("column", ""), number.quantize(_PLACES), time)


def _time(value: Any, path: str, now: datetime) -> datetime:
    try:
        if (seconds := number_in(value)) is not None and seconds > 10**8:
            time = datetime.fromtimestamp(
                float(seconds / 1000 if seconds > 10**11 else seconds), UTC
            )
        else:
            time = datetime.fromisoformat(str(value))
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise BadMapping(f"“{path}” is neither an ISO 8601 time nor a Unix time.") from None
    if time > now + _CLOCK_SKEW:
        raise BadMapping(f"“{path}” is in the future. A time without a zone is taken as UTC.")
    return time
