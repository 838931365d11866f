"""Writes nodes in each RDF syntax: nested for people, and the same bytes every time."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

import pyoxigraph as ox

from core.rdf.terms import (
    FIRST,
    NIL,
    RELATIVE,
    REST,
    STRING,
    TYPE,
    XSD,
    Collection,
    Literal,
    Node,
    RdfError,
    Term,
    is_blank,
)

_ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_NOT_IN_IRI = re.compile(r'[\x00-\x20\x7f-\x9f<>"{}|\\^`]|%(?![0-9A-Fa-f]{2})')
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
_LANGUAGE = re.compile(r"[A-Za-z]+(-[A-Za-z0-9]+)*")
_BARE = {
    XSD + "integer": re.compile(r"[+-]?[0-9]+"),
    XSD + "decimal": re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD + "boolean": re.compile("true|false"),
}

Triple = tuple[str, str, str | Literal]


def escaped(iri: str) -> str:
    """Percent-encodes what no IRI may hold."""
    return _NOT_IN_IRI.sub(lambda match: quote(match[0], safe=""), iri)


def absolute(iri: str) -> str:
    return escaped(iri if _ABSOLUTE.match(iri) else RELATIVE + iri)


def _grouped(node: Node) -> dict[str, list[Term]]:
    groups: dict[str, list[Term]] = {TYPE: []}
    for predicate, value in node.properties:
        groups.setdefault(predicate, []).append(value)
    return {predicate: values for predicate, values in groups.items() if values}


def triples(nodes: Sequence[Node], labels: dict[int, str] | None = None) -> Iterator[Triple]:
    """`labels` is filled with the subject that each node became, by the node's `id()`."""
    fresh = (f"_:n{number}" for number in itertools.count(1))
    described: set[Node] = set()

    def visit(term: Term, found: list[Triple]) -> str | Literal:
        if isinstance(term, Collection):
            cells = [next(fresh) for _ in term.items] + [NIL]
            for item, cell, rest in zip(term.items, cells, cells[1:], strict=False):
                found.append((cell, FIRST, visit(item, found)))
                found.append((cell, REST, rest))
            return cells[0]
        if not isinstance(term, Node):
            return term
        subject = term.id or next(fresh)
        if labels is not None:
            labels[id(term)] = subject
        if term.id is None or term not in described:
            if term.id:
                described.add(term)
            for predicate, value in term.properties:
                nested: list[Triple] = []
                found.append((subject, predicate, visit(value, nested)))
                found += nested
        return subject

    for node in nodes:
        found: list[Triple] = []
        visit(node, found)
        yield from found


def _ox(term: str | Literal) -> Any:
    if isinstance(term, Literal):
        if term.language:
            return ox.Literal(term.text, language=term.language)
        return ox.Literal(term.text, datatype=ox.NamedNode(absolute(term.datatype)))
    return ox.BlankNode(term[2:]) if is_blank(term) else ox.NamedNode(absolute(term))


def _serialise(found: list[Triple], syntax: ox.RdfFormat, prefixes: Mapping[str, str]) -> str:
    try:
        statements = [ox.Triple(*map(_ox, triple)) for triple in found]
        return (ox.serialize(statements, format=syntax, prefixes=dict(prefixes)) or b"").decode()
    except (ValueError, OSError) as error:
        raise RdfError("unwritable", f"This cannot be written as {syntax.name}: {error}") from None


def ntriples(nodes: Sequence[Node], prefixes: Mapping[str, str]) -> str:
    return _serialise(list(triples(nodes)), ox.RdfFormat.N_TRIPLES, {})


def rdfxml(nodes: Sequence[Node], prefixes: Mapping[str, str]) -> str:
    by_subject: dict[str, list[Triple]] = {}
    for triple in triples(nodes):
        by_subject.setdefault(triple[0], []).append(triple)
    found = list(itertools.chain.from_iterable(by_subject.values()))
    predicates = {predicate for _, predicate, _ in found}
    for predicate in predicates:
        if not re.search(r"[^\W\d][\w.-]*\Z", predicate):
            raise RdfError("unwritable", f"RDF/XML cannot name the property {predicate}.")
    used = {
        name: iri for name, iri in prefixes.items() if any(p.startswith(iri) for p in predicates)
    }
    text = _serialise(found, ox.RdfFormat.RDF_XML, used)
    if _NOT_IN_XML.search(text):
        raise RdfError("unwritable", "XML cannot hold a control character that a text has.")
    return text.replace("\r", "&#13;") + "\n"


class _Names:
    """Shortens IRIs, and remembers which prefixes that took."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._prefixes = prefixes
        self.used: dict[str, str] = {}

    def short(self, iri: str) -> str | None:
        for prefix, namespace in self._prefixes.items():
            if iri.startswith(namespace) and _NAME.fullmatch(iri, len(namespace)):
                self.used[prefix] = namespace
                return f"{prefix}:{iri[len(namespace) :]}"
        return None


def turtle(nodes: Sequence[Node], prefixes: Mapping[str, str]) -> str:
    names, queue, seen = _Names(prefixes), list(nodes), set(nodes)

    def write(term: Term, indent: str) -> str:
        if isinstance(term, Literal):
            if term.datatype in _BARE and _BARE[term.datatype].fullmatch(term.text):
                return term.text
            quoted = json.dumps(term.text, ensure_ascii=False)
            if term.language:
                # JSON-LD and XML let any text be a tag, and here it would be read as statements.
                return f"{quoted}@{term.language if _LANGUAGE.fullmatch(term.language) else 'und'}"
            return quoted if term.datatype == STRING else f"{quoted}^^{write(term.datatype, '')}"
        if isinstance(term, Collection):
            return " ".join(["(", *(write(item, indent) for item in term.items), ")"])
        if isinstance(term, str):
            if is_blank(term):
                return term
            # A relative IRI with a colon could be taken for an absolute one.
            return names.short(term) or f"<{absolute(term) if ':' in term else escaped(term)}>"
        if term.id is None:
            return (
                f"[\n{indent}  {body(term, indent + '  ')}\n{indent}]" if term.properties else "[]"
            )
        if term not in seen:
            seen.add(term)
            queue.append(term)
        return write(term.id, indent)

    def body(node: Node, indent: str) -> str:
        return f" ;\n{indent}".join(
            ("a" if predicate == TYPE else write(predicate, ""))
            + " "
            + ", ".join(write(value, indent) for value in values)
            for predicate, values in _grouped(node).items()
        )

    blocks = [
        f"{write(n.id, '') if n.id else '[]'}\n  {body(n, '  ')} ." for n in queue if n.properties
    ]
    header = "\n".join(f"@prefix {name}: <{iri}> ." for name, iri in sorted(names.used.items()))
    return "\n\n".join(filter(None, [header, *blocks])) + "\n"


def jsonld(nodes: Sequence[Node], prefixes: Mapping[str, str]) -> str:
    """The context is written in, and the first prefix is its vocabulary."""
    vocabulary = next(iter(prefixes.values()))
    found = list(triples(nodes))
    # A prefix would capture an IRI whose scheme has its name, such as <ex:thing>.
    schemes = {
        term.partition(":")[0] for triple in found for term in triple if isinstance(term, str)
    }
    names = _Names({name: iri for name, iri in prefixes.items() if name not in schemes})
    with_text = {predicate for _, predicate, value in found if isinstance(value, Literal)}
    with_text |= {FIRST}
    coerced: dict[str, Any] = {}
    seen: set[Node] = set()

    def term_for(iri: str) -> str:
        name = iri.removeprefix(vocabulary)
        plain = name != iri and _NAME.fullmatch(name) and name not in prefixes
        return name if plain else names.short(iri) or absolute(iri)

    def write(term: Term, predicate: str) -> Any:
        if isinstance(term, Literal):
            if term.language:
                return {"@value": term.text, "@language": term.language}
            if term.datatype == STRING:
                return term.text
            return {"@value": term.text, "@type": term_for(term.datatype)}
        if isinstance(term, Collection):
            # Spelled out, or the key's coercion would take a text in the list for an IRI.
            items = [write(item, FIRST) for item in term.items]
            return {"@list": [{"@value": i} if isinstance(i, str) else i for i in items]}
        if isinstance(term, Node):
            if term.id is None or (term.properties and term not in seen):
                seen.add(term)
                return describe(term)
            term = term.id
        key = term_for(predicate) if predicate not in with_text else ""
        if not key or ":" in key or is_blank(term):
            return {"@id": term if is_blank(term) else names.short(term) or absolute(term)}
        coerced[key] = {"@type": "@vocab"}
        return term_for(term)

    def describe(node: Node) -> dict[str, Any]:
        members: dict[str, Any] = {}
        if node.id:
            members["@id"] = node.id if is_blank(node.id) else absolute(node.id)
        for predicate, values in _grouped(node).items():
            iris = [value for value in values if isinstance(value, str) and not is_blank(value)]
            if predicate == TYPE and len(iris) == len(values):
                key, written = "@type", [term_for(iri) for iri in iris]
            else:
                key, written = term_for(predicate), [write(value, predicate) for value in values]
            members[key] = written[0] if len(written) == 1 else written
        return members

    described = [describe(node) for node in nodes]
    context = {"@vocab": vocabulary, **dict(sorted(names.used.items())), **coerced}
    content = described[0] if len(described) == 1 else {"@graph": described}
    text = json.dumps({"@context": context, **content}, indent=2, ensure_ascii=False)
    return re.sub(r'\{\n\s+("@(?:type|id)": "[^"\n]*")\n\s+\}', r"{ \1 }", text) + "\n"
