"""Turns what a policy or a request wrote into values that can be compared."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, date, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from core.rdf.terms import RDF, STRING, UNDEFINED, XSD, Literal, Term, is_blank, local_name
from policies.odrl import regions
from policies.odrl.iris import ACD, ODRL, canonical
from policies.odrl.model import Constraint
from policies.odrl.operands import ValueType
from policies.odrl.times import Duration, Period, period_of
from policies.odrl.vocabulary import POLICY_USAGE, PURPOSES

Value: TypeAlias = str | Decimal | Period | Duration

_NUMBER = re.compile(r"[+-]?([0-9]{1,60}(\.[0-9]{0,60})?|\.[0-9]{1,60})([eE][+-]?[0-9]{1,3})?")
_IRI = re.compile(r"(https?://|urn:)\S+")
_NUMERIC = "decimal integer int long short byte double float nonNegativeInteger positiveInteger"
DATATYPES: dict[str, ValueType] = {
    **{XSD + name: "number" for name in _NUMERIC.split()},
    **{XSD + f"unsigned{size}": "number" for size in ("Long", "Int", "Short", "Byte")},
    **{XSD + name: "time" for name in ("date", "dateTime", "dateTimeStamp")},
    **{XSD + name: "duration" for name in ("duration", "dayTimeDuration", "yearMonthDuration")},
}
_SECONDS_IN = {
    name: seconds
    for seconds, names in {
        1: "s sec second secondtime unitsecond",
        60: "min minute minutetime unitminute",
        3600: "h hr hour unithour",
        86400: "d day unitday",
        604800: "wk week unitweek",
    }.items()
    for name in names.split()
}
# In seconds; more than any duration that can be written as one.
_LONGEST = 10**18
_CURRENCIES = {"Euro": "EUR", "United_States_dollar": "USD", "Pound_sterling": "GBP"}
_CURRENCY_LISTS = re.compile(
    r"https?://(dbpedia\.org/resource|publications\.europa\.eu/resource/authority/currency"
    r"|qudt\.org/vocab/(currency|unit)|cvx\.iptc\.org/iso4217a)[/:]"
)
_PURPOSE_NAMES = {
    spelling.casefold(): ACD + name
    for name, (label, _) in PURPOSES.items()
    for spelling in (name, label, ACD + name)
}


@dataclass(frozen=True, slots=True)
class Quantity:
    """A request's value with its unit."""

    value: object
    unit: str


def text_of(term: Term | None) -> str | None:
    if isinstance(term, Literal):
        return term.text
    return term.removeprefix(UNDEFINED) if isinstance(term, str) and not is_blank(term) else None


def unit_of(written: str | None) -> str | None:
    """An `xsd:duration` given as a unit says the type, as in the paper's example, and is none."""
    if not written or (iri := canonical(written)) in DATATYPES:
        return None
    name = _CURRENCY_LISTS.sub("", iri)
    return _CURRENCIES.get(name, name)


def seconds_in(unit: str | None) -> int | None:
    name = local_name(unit or "").lower()
    return _SECONDS_IN.get(name) or _SECONDS_IN.get(name.removesuffix("s") if len(name) > 3 else "")


def number_of(raw: object) -> Decimal | None:
    if isinstance(raw, bool) or not isinstance(raw, str | int | float | Decimal):
        return None
    if isinstance(raw, int):
        return Decimal(raw)
    text = str(raw).strip()
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def duration_of(raw: object, unit: str | None) -> Duration | None:
    if isinstance(raw, Duration):
        return raw
    if isinstance(raw, timedelta):
        return Duration.of(raw)
    if (seconds := seconds_in(unit)) and (number := number_of(raw)) is not None:
        return Duration(0, number * seconds) if abs(number * seconds) < _LONGEST else None
    if not isinstance(raw, str):
        return None
    # An ISO 8601 interval says from when it ran, which settles how it compares with months.
    start, _, written = raw.rpartition("/")
    length, since = Duration.parse(written), period_of(start, UTC) if start else None
    if length and since:
        return Duration.between(since.first, length.after(since.first))
    return None if start else length


@lru_cache(maxsize=8192, typed=True)
def name_of(raw: object, type: ValueType) -> str | None:
    """Text and IRIs compare alike, since JSON-LD writers mix them freely."""
    if isinstance(raw, bool):
        return str(raw).lower()
    if not isinstance(raw, str | int | Decimal):
        return None
    text = " ".join(unicodedata.normalize("NFC", str(raw)).split())
    text = canonical(text) if ":" in text else text
    if type == "purpose":
        return _PURPOSE_NAMES.get(text.casefold(), text)
    if type == "event" and text == "policyUsage":
        return POLICY_USAGE
    if type == "region":
        return regions.code_of(text)
    # A bare word under a JSON-LD vocabulary of ODRL's is that word all the same.
    return text if text == POLICY_USAGE else text.removeprefix(ODRL)


def convert(raw: object, type: ValueType, unit: str | None, zone: tzinfo) -> Value | None:
    """None if it is not of that type, or its unit is not comparable."""
    if isinstance(raw, Quantity):
        given = unit_of(raw.unit)
        if type == "duration":
            return duration_of(raw.value, given)
        if given == unit:
            return convert(raw.value, type, unit, zone)
        number, mine, theirs = number_of(raw.value), seconds_in(given), seconds_in(unit)
        if type == "number" and number is not None and mine and theirs:
            return number * mine / theirs
        return None
    if type == "number":
        if isinstance(raw, str | timedelta | Duration) and (seconds := seconds_in(unit)):
            length = duration_of(raw, unit)
            return length.seconds / seconds if length and not length.months else None
        return number_of(raw)
    if type == "time":
        return period_of(raw, zone)
    if type == "duration":
        return duration_of(raw, unit)
    return name_of(raw, type)


def type_of(constraint: Constraint, known: ValueType, zone: tzinfo) -> ValueType:
    """The type that a constraint compares in: its operand's, or else its right operand's."""
    if known != "any":
        return known
    first = constraint.right[0] if constraint.right else None
    stated = [text_of(constraint.data_type), text_of(constraint.unit)]
    for datatype in (*stated, first.datatype if isinstance(first, Literal) else None):
        if datatype and (type := DATATYPES.get(canonical(datatype))):
            return type
    return guess(text_of(first), constraint.operator or "", zone)


def guess(raw: object, operator: str, zone: tzinfo) -> ValueType:
    """ "007" stays text unless it has to be ordered."""
    if isinstance(raw, date) or period_of(raw, zone):
        return "time"
    if duration_of(raw, None):
        return "duration"
    ordered = operator.removeprefix(ODRL) in ("lt", "lteq", "gt", "gteq")
    return (
        "number" if number_of(raw) is not None and (ordered or not isinstance(raw, str)) else "text"
    )


def right_values(constraint: Constraint, type: ValueType, zone: tzinfo) -> list[Value | None]:
    """A time that is text is the IRI of a named period."""
    unit = unit_of(text_of(constraint.unit))
    values: list[Value | None] = []
    for term in constraint.right:
        datatype = term.datatype if isinstance(term, Literal) else STRING
        stated = DATATYPES.get(datatype)
        # A number is a duration only with a unit of time, which `convert` sees to.
        clash = stated and type in ("time", "duration", "number") and stated not in (type, "number")
        text = None if clash or term == RDF + "nil" else text_of(term)
        value = None if text is None else convert(text, type, unit, zone)
        if value is None and type == "time" and text and _IRI.fullmatch(text):
            value = canonical(text)
        values.append(value)
    return values
