"""How terms are spelt in the facts' columns.

An IRI is itself, so that a subject can be joined to an object. A literal begins with a mark that
no IRI begins with. A predicate is its name in the vocabulary.
"""

import re
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from monitoring.timeline.facts.model import (
    INSTANT,
    IRI,
    NUMBER,
    STRING,
    TYPE,
    Literal,
    Term,
    literal,
    micros,
    moment,
)
from monitoring.timeline.vocabulary import ENTRY, PROPERTIES, term

PREDICATES = {"type": TYPE, **{name: term(name) for name in PROPERTIES}}
NAMES = {iri: name for name, iri in PREDICATES.items()}
_MARKS = {STRING: '"', NUMBER: "#", INSTANT: "@"}
# No database takes these in a text.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def word(text: str) -> str:
    return f'"{text}'


def number(value: int | str) -> str:
    return f"#{literal(Decimal(value)).value}"


def instant(timestamp: str) -> str:
    return f"@{micros(datetime.fromisoformat(timestamp))}"


def event_of(index: int) -> str:
    return f"{ENTRY}{index}"


def version_of(distribution: str, number: int) -> str:
    return f"urn:accordata:version:{UUID(distribution)}:{number}"


def standing_of(dataset: str, consumer: str) -> str:
    return f"urn:accordata:standing:{UUID(dataset)}:{UUID(consumer)}"


def spelt(term: Term) -> str | None:
    """None for one that no stored fact can have."""
    if isinstance(term, Literal):
        text = term.datatype in _MARKS and f"{_MARKS[term.datatype]}{term.value}"
    else:
        text = term[:1].isalpha() and str(term)
    return text if text and not _UNSTORABLE.search(text) else None


def term_in(text: str) -> Term:
    match text[0]:
        case '"':
            return Literal(text[1:], STRING)
        case "#":
            return literal(Decimal(text[1:]))
        case "@":
            return Literal(int(text[1:]), INSTANT)
    return IRI(text)


def value_in(text: str) -> Any:
    """As Python has it: a text, a number, a time, or an IRI."""
    found = term_in(text)
    if not isinstance(found, Literal):
        return found
    return moment(int(found.value)) if found.datatype == INSTANT else found.value
