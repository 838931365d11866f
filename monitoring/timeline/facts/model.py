"""Terms, facts, and what a store of facts answers.

A *statement* is a subject, a predicate and an object. A *fact* asserts or retracts one at a time.

- An assertion holds from its own time, included, until the time of the next retraction of its
  statement, excluded. Nothing else ends it: a new value does not replace an old one.
- At one instant retractions come first, so a statement both retracted and asserted then holds.
  "Retract the old value, assert the new" is therefore safe when the two are equal.
- Asserting what already holds confirms it, and makes a time point: a check that measures the same
  value again is still a check.
- An assertion may say when its statement is true in the world, its *valid time*. That is data about
  the statement and has no bearing on whether it holds. A retraction has none, and ends the earlier
  assertions of its statement whatever theirs is.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, Protocol

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"

STRING = XSD + "string"
NUMBER = XSD + "decimal"
BOOLEAN = XSD + "boolean"
INSTANT = XSD + "dateTime"

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Every time lies between these two, which fit a database's 64-bit integer.
BEGINNING = -(2**62)
END = 2**62


class IRI(str):
    """A name, in full. It is a `str`, so that indexes hash it at the interpreter's speed."""

    __slots__ = ()


class Literal(NamedTuple):
    """A value. Build it with `literal`, so that equal values are equal literals.

    `datatype` is `STRING`, `NUMBER` (every numeric type), `BOOLEAN`, `INSTANT` (the value counts
    microseconds since 1970), `@` and a language tag, or any other datatype's IRI, such as a unit's.
    """

    value: str | int | float | bool
    datatype: str


Term = IRI | Literal

TYPE = IRI(RDF + "type")
SUBCLASS = IRI(RDFS + "subClassOf")
SUBPROPERTY = IRI(RDFS + "subPropertyOf")
FUNCTIONAL = IRI(OWL + "FunctionalProperty")


def micros(moment: datetime) -> int:
    """Microseconds since 1970. A time without a zone is in UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - EPOCH) // timedelta(microseconds=1)


def moment(time: int) -> datetime:
    return EPOCH + timedelta(microseconds=time)


def literal(value: str | int | float | bool | Decimal | datetime | date) -> Literal:
    """The one literal for a value: 2, 2.0 and Decimal("2.00") give the same."""
    if isinstance(value, bool):
        return Literal(value, BOOLEAN)
    if isinstance(value, str):
        return Literal(str(value), STRING)
    if isinstance(value, datetime):
        return Literal(micros(value), INSTANT)
    if isinstance(value, date):
        return Literal(micros(datetime(value.year, value.month, value.day, tzinfo=UTC)), INSTANT)
    if isinstance(value, int):
        return Literal(value, NUMBER)
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number.")
    return Literal(int(value) if value == int(value) else float(value), NUMBER)


class Fact(NamedTuple):
    """An assertion (`polarity` true) or a retraction of a statement.

    `time` is when it became known: microseconds since 1970 for the ledger's facts, any integer in a
    supplied file. The valid time includes both its ends, and an end that is None is open.
    """

    polarity: bool
    subject: IRI
    predicate: IRI
    object: Term
    time: int
    valid_from: int | None = None
    valid_to: int | None = None


class Source(Protocol):
    """Facts that can be looked up by any of their places. A place given as None is free.

    Axioms (`SUBCLASS`, `SUBPROPERTY`, a `TYPE` of `FUNCTIONAL`) are facts like any other.
    """

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterable[Fact]:
        """The assertions and retractions with `start <= time <= end`.

        They come in order of time, and at one instant retractions first.
        """

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Iterable[Fact]:
        """The assertions that hold at `time`, in any order.

        Of several with the same statement and valid time, only the newest is given.
        """

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        """The newest of `as_of(time, subject, predicate)`, so never a retracted value.

        There are several only if they were asserted at the same instant.
        """

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        """The distinct times of `match`, ascending: the time points of that pattern.

        "Next" in a query is the next time point of the patterns it follows, with their subject
        filled in. What happens to other subjects in between is not a step.
        """
