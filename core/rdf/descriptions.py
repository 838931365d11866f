"""Statements as nested JSON, in the shape of expanded JSON-LD, so that a database can keep them.

A description maps each predicate's IRI to a list of values, and may have an "@id". A value is a
plain string, a literal with "@value", a list with "@list", or another description.
"""

import json
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import pyoxigraph as ox

from core.rdf.terms import (
    FIRST,
    NIL,
    RDF,
    RELATIVE,
    REST,
    STRING,
    TYPE,
    Collection,
    Literal,
    Node,
    RdfError,
    Term,
)
from core.rdf.writing import absolute

Description: TypeAlias = dict[str, Any]
Value: TypeAlias = str | Description

MAX_DEPTH = 64
MAX_VALUES = 50_000
# How far a description follows links into named things, such as its publisher and that one's type.
HOPS = 2
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*\Z")


class Statements:
    """A document's statements by subject. A link is a 1-tuple, and a typed literal a 3-tuple."""

    def __init__(self, quads: Iterable[ox.Quad], prefixes: Mapping[str, str] | None = None) -> None:
        """`prefixes` mend links that were written short where XML wants them in full."""
        self._prefixes = prefixes or {}
        self.subjects: dict[str, dict[str, list[Any]]] = {}
        self._trees: dict[tuple[str, int], tuple[Description, int]] = {}
        self._size = self._cuts = 0
        subjects, named, literal = self.subjects, ox.NamedNode, ox.Literal
        for subject, predicate, value, _ in quads:
            term: Any = value
            if type(term) is literal:
                if language := term.language:
                    term = term.value, "@language", language
                elif (datatype := term.datatype.value) == STRING:
                    term = term.value
                else:
                    term = term.value, "@type", datatype.removeprefix(RELATIVE)
            else:
                term = (term.value if type(term) is named else _blank(term),)
            key = subject.value if type(subject) is named else _blank(subject)
            if (said := subjects.get(key)) is None:
                said = subjects[key] = {}
            said.setdefault(predicate.value, []).append(term)

    def typed(self, *classes: str) -> list[str]:
        wanted = {(each,) for each in classes}
        return [s for s, said in self.subjects.items() if not wanted.isdisjoint(said.get(TYPE, ()))]

    def take_links(self, subject: str, predicate: str) -> list[str]:
        """The things that a predicate leads to, which its subject's description then leaves out."""
        said = self.subjects.get(subject, {})
        values = dict.fromkeys(said.pop(predicate, ()))
        if others := [value for value in values if type(value) is str or len(value) > 1]:
            said[predicate] = others
        return [value[0] for value in values if type(value) is tuple and len(value) == 1]

    def describe(
        self, subject: str, closed: Container[str] = (), whole: Container[str] = ()
    ) -> Description:
        """It does not enter `closed` subjects, and follows `whole` predicates to their end."""
        self._size, self._closed, self._whole = 0, closed, whole
        return self._describe(subject, HOPS, (subject,))

    def _describe(self, subject: str, hops: int, path: tuple[str, ...]) -> Description:
        described: Description = {} if subject[:2] == "_:" else {"@id": self._iri(subject)}
        said = self.subjects.get(subject, {})
        self._grow(sum(map(len, said.values())), path)
        for predicate, terms in said.items():
            reach = MAX_DEPTH if predicate in self._whole else hops
            if len(terms) == 1:
                term = terms[0]
                described[predicate] = [
                    term if type(term) is str else self._value(term, reach, path)
                ]
            else:
                described[predicate] = distinct(
                    [self._value(term, reach, path) for term in dict.fromkeys(terms)]
                )
        return described

    def _iri(self, written: str) -> str:
        scheme, _, rest = written.partition(":")
        namespace = self._prefixes.get(scheme)
        return namespace + rest if namespace else written.removeprefix(RELATIVE)

    def _grow(self, values: int, path: tuple[str, ...]) -> None:
        self._size += values
        if self._size > MAX_VALUES or len(path) > MAX_DEPTH:
            raise RdfError(
                "too-large", f"It has over {MAX_VALUES:,} values, or {MAX_DEPTH} levels of them."
            )

    def _value(self, term: Any, hops: int, path: tuple[str, ...]) -> Value:
        if type(term) is str:
            return term
        if len(term) == 3:
            return {"@value": term[0], term[1]: term[2]}
        [subject] = term
        blank = subject[:2] == "_:"
        if subject not in self.subjects or subject in self._closed or not (blank or hops):
            return {} if blank else {"@id": self._iri(subject)}
        if subject in path:
            self._cuts += 1
            return {} if blank else {"@id": self._iri(subject)}
        if known := self._trees.get((subject, hops)):
            self._grow(known[1], path)
            return known[0]
        size, cuts, path = self._size, self._cuts, (*path, subject)
        if (items := self._items(subject)) is not None:
            self._grow(len(items), path)
            tree: Description = {"@list": [self._value(item, hops, path) for item in items]}
        else:
            tree = self._describe(subject, hops - (not blank), path)
        # One that was cut short by a cycle would look different from elsewhere.
        if cuts == self._cuts:
            self._trees[subject, hops] = tree, self._size - size
        return tree

    def _items(self, cell: str) -> list[Any] | None:
        if FIRST not in self.subjects[cell]:
            return None
        items: dict[str, Any] = {}
        while cell != NIL:
            said = self.subjects.get(cell, {})
            if cell in items or FIRST not in said or REST not in said:
                return None
            items[cell], cell = said[FIRST][0], said[REST][0][0]
        return list(items.values())


def _blank(term: Any) -> str:
    if not isinstance(term, ox.BlankNode):
        raise RdfError("syntax", "Statements about statements (RDF 1.2) are not read.")
    return "_:" + term.value


def fingerprint(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def distinct(values: list[Value]) -> list[Value]:
    """Texts in the order given; anything else in an order that the document has no say in."""
    if all(type(value) is str or "@value" in value for value in values):
        return values
    return [value for _, value in sorted({fingerprint(v): v for v in values}.items())]


def text_of(value: Value) -> str:
    """A literal's text, or a link's IRI."""
    return value if isinstance(value, str) else value.get("@value") or value.get("@id") or ""


def covers(whole: Iterable[Value], part: Iterable[Value]) -> bool:
    """Whether the first values say all that the second do."""
    return all(any(_covers(mine, theirs) for mine in whole) for theirs in part)


def _covers(mine: Value, theirs: Value) -> bool:
    if isinstance(mine, str) or isinstance(theirs, str) or "@value" in theirs or "@list" in theirs:
        return mine == theirs
    return all(
        mine.get(key) == values if key == "@id" else covers(mine.get(key, ()), values)
        for key, values in theirs.items()
    )


def is_value(value: Any, depth: int = 0) -> bool:
    """Whether JSON from elsewhere has the shape of a value."""
    if not isinstance(value, dict) or depth > MAX_DEPTH:
        return isinstance(value, str)
    return all(
        isinstance(inner, str)
        if key in ("@id", "@value", "@type", "@language")
        else (key == "@list" or ":" in key)
        and isinstance(inner, list)
        and all(is_value(each, depth + 1) for each in inner)
        for key, inner in value.items()
    )


def node_of(description: Description, xml: bool = False) -> Node:
    """For the writers. Whatever a syntax would choke on is mended, or at worst left out."""
    iri = description.get("@id")
    return Node(_writable(iri) if iri else None, tuple(_properties(description, xml)))


def _properties(description: Description, xml: bool) -> Iterator[tuple[str, Term]]:
    for key, values in description.items():
        predicate = None if key.startswith("@") else _writable(key)
        # RDF/XML writes a predicate as an element's name, and reserves some of RDF's own.
        if predicate and not (xml and _unnameable(predicate)):
            yield from ((predicate, _term(value, xml)) for value in values)


def _unnameable(predicate: str) -> bool:
    reserved = "li Description RDF ID about parseType resource nodeID datatype bagID".split()
    return not _XML_NAME.search(predicate) or predicate.removeprefix(RDF) in reserved


def _term(value: Value, xml: bool) -> Term:
    if isinstance(value, str):
        return Literal(_UNWRITABLE.sub(" ", value))
    if "@value" in value:
        text = _UNWRITABLE.sub(" ", value["@value"])
        if language := _language(value.get("@language", "")):
            return Literal(text, RDF + "langString", language)
        datatype = _writable(value.get("@type") or STRING)
        return Literal(text, STRING if datatype in (None, RDF + "langString") else str(datatype))
    if "@list" in value:
        return Collection(tuple(_term(item, xml) for item in value["@list"]))
    if value.keys() == {"@id"}:
        return _writable(value["@id"]) or _term(value["@id"], xml)
    return node_of(value, xml)


@lru_cache(maxsize=4096)
def _writable(iri: str) -> str | None:
    iri = absolute(_UNWRITABLE.sub("", iri.strip()))
    start, mark, fragment = iri.partition("#")
    # Brackets in a query and a second # are the usual faults of real portals' addresses.
    mended = start.replace("[", "%5B").replace("]", "%5D") + mark + fragment.replace("#", "%23")
    for candidate in (iri, mended):
        try:
            return ox.NamedNode(candidate).value
        except ValueError:
            continue
    return None


@lru_cache(maxsize=256)
def _language(tag: str) -> str | None:
    try:
        return ox.Literal("", language=tag.replace("_", "-")).language if tag else None
    except ValueError:
        return None
