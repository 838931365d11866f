"""Statements by subject, in the order that the document gave them."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any

import pyoxigraph as ox

from core.rdf.terms import (
    FIRST,
    NIL,
    RELATIVE,
    REST,
    Collection,
    Literal,
    Node,
    Properties,
    RdfError,
    Term,
    is_blank,
)

MAX_DEPTH = 64

Object = str | Literal


class Graph:
    def __init__(self, quads: Iterable[ox.Quad], spell: Callable[[str], str] = str) -> None:
        """`spell` gives an IRI its one spelling."""
        self.subjects: dict[str, dict[str, dict[Object, None]]] = {}
        self._spell = spell
        self._terms: dict[Any, Any] = {}
        self._labels: dict[str, str] = {}
        for quad in quads:
            subject, predicate = self._term(quad.subject), self._term(quad.predicate)
            objects = self.subjects.setdefault(subject, {}).setdefault(predicate, {})
            objects[self._term(quad.object)] = None
        self.references: Counter[Object] = Counter(
            value for said in self.subjects.values() for values in said.values() for value in values
        )

    def _term(self, term: Any) -> Any:
        if (known := self._terms.get(term)) is None:
            if isinstance(term, ox.NamedNode):
                known = self._spell(term.value.removeprefix(RELATIVE))
            elif isinstance(term, ox.Literal):
                known = Literal(term.value, self._term(term.datatype), term.language)
            elif isinstance(term, ox.BlankNode):
                known = f"_:{len(self._terms)}"
            else:
                raise RdfError("syntax", "Statements about statements (RDF 1.2) are not read.")
            self._terms[term] = known
        return known

    def said(self, subject: Object) -> dict[str, dict[Object, None]]:
        return self.subjects.get(subject, {}) if isinstance(subject, str) else {}

    def objects(self, subject: Object, predicate: str) -> list[Object]:
        return list(self.said(subject).get(predicate, ()))

    def pairs(self, predicate: str) -> Iterator[tuple[str, Object]]:
        for subject, said in self.subjects.items():
            for value in said.get(predicate, ()):
                yield subject, value

    def cells(self, head: Object) -> list[str] | None:
        """The cells of the RDF list that starts here, or None if it is not a list."""
        cells: dict[str, None] = {}
        while head != NIL:
            said = self.said(head)
            if not isinstance(head, str) or FIRST not in said or head in cells:
                return None
            if len(said[FIRST]) != 1 or len(said.get(REST, ())) != 1:
                return None
            cells[head] = None
            [head] = said[REST]
        return list(cells)

    def members(self, cells: list[str]) -> list[Object]:
        return [next(iter(self.subjects[cell][FIRST])) for cell in cells]

    def label(self, blank: str) -> str:
        """A short label for a blank node that is used in more than one place."""
        return self._labels.setdefault(blank, f"_:b{len(self._labels) + 1}")

    def tree(
        self, value: Object, used: set[str], shared: Container[str] = (), depth: int = 0
    ) -> Term:
        """Nests the blank nodes that only this place uses, and adds them to `used`."""
        if not isinstance(value, str) or not is_blank(value):
            return value
        if self.references[value] > 1 or value in shared:
            return self.label(value)
        if depth > MAX_DEPTH:
            raise RdfError("too-deep", f"The document is nested deeper than {MAX_DEPTH} levels.")
        if cells := self.cells(value):
            used.update(cells)
            return Collection(
                tuple(self.tree(m, used, shared, depth + 1) for m in self.members(cells))
            )
        used.add(value)
        return Node(None, self.properties(value, used, shared, depth=depth + 1))

    def properties(
        self,
        subject: str,
        used: set[str],
        shared: Container[str] = (),
        skip: Container[str] = (),
        depth: int = 0,
    ) -> Properties:
        # By predicate, since that order is the only one that differs between syntaxes.
        return tuple(
            (predicate, self.tree(value, used, shared, depth))
            for predicate, values in sorted(self.said(subject).items())
            if predicate not in skip
            for value in values
        )
