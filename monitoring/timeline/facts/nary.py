"""Facts as RDF in W3C's pattern for n-ary relations: one node wraps the object with its times."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

from core.rdf import terms as rdf
from core.rdf.graph import Graph, Object
from core.rdf.parsing import parse
from core.rdf.writing import absolute
from core.text import UnreadableFile
from monitoring.timeline.facts.model import (
    BOOLEAN,
    IRI,
    NUMBER,
    RDF,
    STRING,
    TYPE,
    Fact,
    Literal,
    Term,
)
from monitoring.timeline.facts.spelling import (
    DATE,
    NUMERAL,
    instant,
    lexical,
    number,
    time_term,
    typed,
)
from monitoring.timeline.facts.supplied import Supplied

NARY = "urn:accordata:nary:"
_CLASS = "RangePlusTime"
_TIMES = ("time", "starts", "ends")
_DECLARED = re.compile(r"(?:@prefix|\bPREFIX)\s+([\w-]*):\s*<([^<>\s]*)>", re.IGNORECASE)
_PREFIX_NAME = re.compile(r"([A-Za-z][A-Za-z0-9_-]*)?")
_XMLNS = re.compile(r"""xmlns:([\w-]+)=["']([^"'\s]*)""")


def write(facts: Iterable[Fact], dated: bool, prefixes: Mapping[str, str] = {}) -> Iterator[str]:
    """Turtle: the prefixes, which queries on the file can then use, and a line for each fact."""
    declared = {**prefixes, "rdf": RDF, "nary": NARY}.items()
    usable = ((name, iri) for name, iri in declared if iri and _PREFIX_NAME.fullmatch(name))
    yield "".join(f"@prefix {name}: <{absolute(iri)}> .\n" for name, iri in usable) + "\n"
    for fact in facts:
        said = [f"a nary:{_CLASS}", f"rdf:value {_turtle(fact.object)}"]
        for name, time in zip(_TIMES, fact[4:], strict=True):
            if term := time_term(time, dated):
                said.append(f"nary:{name} {_turtle(term)}")
        if not fact.polarity:
            said.append("nary:polarity false")
        yield f"{_turtle(fact.subject)} {_turtle(fact.predicate)} [ {' ; '.join(said)} ] .\n"


def _turtle(term: Term) -> str:
    if isinstance(term, IRI):
        return term if re.fullmatch(r"_:\w+", term) else f"<{absolute(term)}>"
    if term.datatype in (NUMBER, BOOLEAN):
        return lexical(term)
    text = json.dumps(lexical(term), ensure_ascii=False)
    if term.datatype.startswith("@"):
        return text + term.datatype
    return text if term.datatype == STRING else f"{text}^^<{absolute(term.datatype)}>"


def read(text: str, prefixes: Mapping[str, str]) -> Supplied:
    """A triple that wraps nothing has always held."""
    assumed = {"nary": NARY, **prefixes}
    # JSON-LD allows no empty term, nor one that stands for itself, as `urn` does.
    context = {name: iri for name, iri in assumed.items() if name and iri != f"{name}:"}
    try:
        graph = Graph(parse(text, prefixes=assumed, contexts={}, assumed_context=context).quads)
    except rdf.RdfError as error:
        raise UnreadableFile(error.message) from None
    supplied = Supplied({**prefixes, **dict(_XMLNS.findall(text) + _DECLARED.findall(text))})
    wrappers = {node: parts for node in graph.subjects if (parts := _parts(graph, node))}
    if unused := next((node for node in wrappers if not graph.references[node]), None):
        name = "A node" if rdf.is_blank(unused) else unused
        raise UnreadableFile(f"{name} has a value and a time, but is the object of no statement.")
    for subject, said in graph.subjects.items():
        for predicate, objects in () if subject in wrappers else said.items():
            for object in objects:
                try:
                    parts = wrappers.get(object) if isinstance(object, str) else None
                    _add(supplied, IRI(subject), IRI(predicate), parts or {"value": [object]})
                except ValueError as error:
                    raise UnreadableFile(f"At {subject} {predicate}: {error}") from None
    return supplied


def _parts(graph: Graph, node: str) -> dict[str, list[Object]] | None:
    """W3C's note fixes no vocabulary, so a wrapper's properties go by their local names."""
    parts: dict[str, list[Object]] = {}
    for predicate, values in graph.said(node).items():
        if predicate != TYPE:
            parts.setdefault(rdf.local_name(predicate), []).extend(values)
    is_marked = any(str(each).endswith(_CLASS) for each in graph.objects(node, TYPE))
    is_timed = "value" in parts and not parts.keys().isdisjoint(_TIMES)
    return {"value": [], **parts} if is_marked or is_timed else None


def _add(supplied: Supplied, subject: IRI, predicate: IRI, parts: dict[str, list[Object]]) -> None:
    found: dict[str, Term] = {}
    for name, values in parts.items():
        if name not in ("value", "polarity", *_TIMES):
            raise ValueError(f"A fact has a value, time, starts, ends and polarity, but no {name}.")
        if len(values) != 1:
            raise ValueError(f"A fact has one {name}, not {len(values)}.")
        found[name] = _term(values[0], name in _TIMES)
    polarity = found.get("polarity", Literal(True, BOOLEAN))
    if not isinstance(polarity, Literal) or polarity.datatype != BOOLEAN:
        raise ValueError("A polarity is true or false.")
    supplied.add(bool(polarity.value), subject, predicate, found["value"], *map(found.get, _TIMES))


def _term(value: Object, is_time: bool) -> Term:
    if isinstance(value, str):
        return IRI(value)
    if is_time and DATE.fullmatch(value.text):
        return instant(value.text)
    if is_time and NUMERAL.fullmatch(value.text):
        return number(value.text)
    return typed(value.text, value.datatype, value.language)
