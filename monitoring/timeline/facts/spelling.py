"""Terms and times to text and back, the same in files, queries and answers."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import repeat
from typing import Any

from monitoring.timeline.facts.model import (
    BEGINNING,
    BOOLEAN,
    END,
    INSTANT,
    IRI,
    NUMBER,
    OWL,
    RDF,
    RDFS,
    STRING,
    XSD,
    Literal,
    Term,
    literal,
    micros,
    moment,
)

# The empty prefix stands for nothing, so that a query's `:lisa` is a file's `lisa`.
PREFIXES = {"": "", "urn": "urn:", "rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
NUMERAL = re.compile(r"[+-]?(\d{1,40}(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
DATE = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?(Z|[+-]\d\d(:?\d\d)?)?", re.ASCII
)
_NUMERIC = {
    XSD + name
    for name in "decimal integer int long short byte float double nonNegativeInteger "
    "positiveInteger negativeInteger nonPositiveInteger unsignedLong unsignedInt unsignedShort "
    "unsignedByte".split()
}
_NO_TIMES = {None, BEGINNING, END}
_DAY = 86_400_000_000
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_LOCAL = re.compile(r"[\w-]+([.:][\w-]+)*")


def number(text: str) -> Literal:
    if not NUMERAL.fullmatch(text):
        raise ValueError(f"“{text[:40]}” is not a number.")
    return literal(int(text) if text.lstrip("+-").isdigit() else float(text))


def instant(text: str) -> Literal:
    """A date alone is its midnight, and a time without a zone is in UTC."""
    try:
        if match := DATE.fullmatch(text):
            whole = text if match[1] else f"{text[:10]}T00:00{text[10:]}"
            time = micros(datetime.fromisoformat(whole))
            moment(time)  # A zone can push it out of the calendar.
            return Literal(time, INSTANT)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"“{text[:40]}” is not a date. Write 2030-12-31 or 2030-12-31T14:30Z.")


def last_instant(text: str) -> int:
    """A period that ends on a date includes that whole day."""
    return int(instant(text).value) + (0 if text[10:11] in ("T", " ") else _DAY - 1)


def typed(text: str, datatype: str = STRING, language: str | None = None) -> Literal:
    if language:
        return Literal(text, "@" + language.lower())
    if datatype in _NUMERIC:
        return number(text.strip())
    if datatype in (INSTANT, XSD + "date", XSD + "dateTimeStamp"):
        return instant(text.strip())
    if datatype == BOOLEAN:
        if text.lower() not in _TRUTH:
            raise ValueError(f"“{text[:40]}” is neither true nor false.")
        return literal(_TRUTH[text.lower()])
    # Any other type of a number is its unit; but 007 is a code.
    if datatype != STRING and NUMERAL.fullmatch(text) and not re.match(r"0\d", text):
        return Literal(number(text).value, str(datatype))
    return Literal(text, str(datatype))


def unquoted(text: str) -> str:
    try:
        plain: str = json.loads(text, strict=False)
        plain.encode()
    except ValueError:
        raise ValueError(r"This text has a wrong escape. Write a backslash as \\.") from None
    if "\0" in plain:
        raise ValueError("A text cannot hold a zero character.")
    return plain


def time_of(term: Term) -> int:
    value = isinstance(term, Literal) and term.datatype in (INSTANT, NUMBER) and term.value
    if type(value) is int and BEGINNING < value < END:
        return value
    raise ValueError(
        f"“{spelled(term, {})[:40]}” is not a time. Write a whole number, or a date as 2030-12-31."
    )


def time_term(time: int | None, dated: bool) -> Literal | None:
    """None for an open end, and for the time of a fact that has always held."""
    if time is None or not BEGINNING < time < END:
        return None
    return Literal(time, INSTANT if dated else NUMBER)


def time_terms(times: list[int | None], dated: bool) -> Iterator[Literal | None]:
    """`time_term` of each, without a call in Python for each."""

    def terms(values: Iterable[int | None]) -> Iterator[Literal]:
        pairs = zip(values, repeat(INSTANT if dated else NUMBER))
        return map(tuple.__new__, repeat(Literal), pairs)

    distinct = set(times)
    # Sharing the terms of equal times pays only where many are equal.
    if 2 * len(distinct) > len(times) and distinct.isdisjoint(_NO_TIMES):
        return terms(times)
    distinct -= _NO_TIMES
    return map(dict(zip(distinct, terms(distinct), strict=True)).get, times)


def lexical(term: Literal) -> str:
    if term.datatype == INSTANT:
        return moment(int(term.value)).isoformat().replace("+00:00", "Z")
    return str(term.value).lower() if term.datatype == BOOLEAN else str(term.value)


def shortened(iri: str, prefixes: Mapping[str, str]) -> str:
    for name, start in prefixes.items():
        if start and iri.startswith(start) and _LOCAL.fullmatch(iri, len(start)):
            return f"{name}:{iri[len(start) :]}"
    return str(iri)


def spelled(term: Term | None, prefixes: Mapping[str, str]) -> str:
    """For people."""
    if term is None:
        return ""
    if isinstance(term, IRI):
        return shortened(term, prefixes)
    if term.datatype in (STRING, NUMBER, BOOLEAN, INSTANT) or term.datatype.startswith("@"):
        return lexical(term)
    return f"{term.value} {shortened(term.datatype, prefixes)}"


def as_json(term: Term | None) -> Any:
    if not isinstance(term, Literal):
        return term and str(term)
    if term.datatype in (STRING, NUMBER, BOOLEAN):
        return term.value
    if term.datatype == INSTANT:
        return lexical(term)
    if term.datatype.startswith("@"):
        return {"value": term.value, "language": term.datatype[1:]}
    return {"value": term.value, "datatype": term.datatype}
