"""RDF terms. An IRI is a plain string, and a blank node's label is one that starts with `_:`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
XSD = "http://www.w3.org/2001/XMLSchema#"
TYPE, STRING = RDF + "type", XSD + "string"
FIRST, REST, NIL = RDF + "first", RDF + "rest", RDF + "nil"
# Resolves relative IRIs while parsing and is then taken off, so that they stay as written.
RELATIVE = "https://relative.invalid/"
# Catches JSON-LD keys that no context defines, which a processor would drop unseen.
UNDEFINED = "urn:accordata:undefined:"


class RdfError(ValueError):
    def __init__(
        self, code: str, message: str, line: int | None = None, column: int | None = None
    ) -> None:
        place = f"Line {line}, column {column}: " if line else ""
        super().__init__(place + message)
        self.code, self.message, self.line, self.column = code, place + message, line, column


@dataclass(frozen=True, slots=True)
class Literal:
    text: str
    datatype: str = STRING
    language: str | None = None


@dataclass(frozen=True, slots=True)
class Collection:
    """An RDF list."""

    items: tuple["Term", ...]


@dataclass(frozen=True, slots=True)
class Node:
    """A subject with what is said about it. Without an id it is blank and used in one place."""

    id: str | None = None
    properties: "Properties" = ()

    def values(self, predicate: str) -> list["Term"]:
        return [value for name, value in self.properties if name == predicate]

    def walk(self) -> Iterator["Node"]:
        """This node and all nested in it."""
        yield self
        for _, value in self.properties:
            for item in items_of(value):
                if isinstance(item, Node):
                    yield from item.walk()


Term: TypeAlias = str | Literal | Node | Collection
Properties: TypeAlias = tuple[tuple[str, Term], ...]


def items_of(term: Term) -> Iterator[Term]:
    if isinstance(term, Collection):
        for item in term.items:
            yield from items_of(item)
    else:
        yield term


def is_blank(term: object) -> bool:
    return isinstance(term, str) and term.startswith("_:")


def local_name(iri: str) -> str:
    return iri.rstrip("/#:").replace("#", "/").replace(":", "/").rpartition("/")[2] or iri
