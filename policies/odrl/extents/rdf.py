"""Periods and regions as nodes of a document, in the profile's terms, OWL-Time or GeoSPARQL."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, tzinfo

from core.rdf.terms import RDFS, TYPE, XSD, Literal, Node, Term, is_blank, items_of, local_name
from policies.odrl import regions
from policies.odrl.extents.model import (
    ALLEN,
    ANYWHERE,
    POSITIONS,
    RCC8,
    Box,
    NamedPeriod,
    NamedRegion,
    Phase,
    Relation,
)
from policies.odrl.iris import ACD, canonical
from policies.odrl.problems import PolicyError
from policies.odrl.times import Period, instant_at, period_of
from policies.odrl.values import text_of

TIME, GEO = "http://www.w3.org/2006/time#", "http://www.opengis.net/ont/geosparql#"
PERIOD_TYPES = (ACD + "Period", TIME + "ProperInterval", TIME + "Interval")
REGION_TYPES = (ACD + "Region", GEO + "Feature", GEO + "SpatialObject")
# A property that states one relation.
_SINGLE = {
    **{f"{TIME}interval{name[0].upper()}{name[1:]}": s for s, (name, _) in ALLEN.items()},
    **{f"{GEO}rcc8{symbol.lower()}": symbol for symbol in RCC8},
}
_OWN = (
    *(ACD + name for name in "start end related phase box member contains excludes cover".split()),
    *(TIME + "hasBeginning", TIME + "hasEnd", RDFS + "label"),
)
_INSTANTS = tuple(TIME + name for name in ("inXSDDate", "inXSDDateTimeStamp", "inXSDDateTime"))


def read_period(iri: str, node: Node, label: str, zone: tzinfo) -> NamedPeriod:
    """Raises PolicyError, as `read_region` does."""
    start = _time(node, label, zone, ACD + "start", TIME + "hasBeginning")
    end = _time(node, label, zone, ACD + "end", TIME + "hasEnd")
    phases = []
    for phase in _nodes(node, ACD + "phase"):
        since, positions = _time(phase, label, zone, ACD + "start"), _texts(phase, ACD + "position")
        if not positions or not ANYWHERE.issuperset(positions):
            raise _fault(label, f"has a phase whose position is none of {', '.join(POSITIONS)}")
        phases.append(Phase(since.start if since else None, frozenset(positions)))
    phases.sort(key=lambda phase: -math.inf if phase.since is None else phase.since)
    period = NamedPeriod(iri, label, start, end, _related(node, label, ALLEN), tuple(phases))
    if period.begins is not None and period.ends is not None and period.ends <= period.begins:
        raise _fault(label, "does not start before it ends")
    return period


def read_region(iri: str, node: Node, label: str) -> NamedRegion:
    def names(source: Node, term: str) -> list[str]:
        return sorted({_name(each) for each in _texts(source, ACD + term)})

    return NamedRegion(
        iri,
        label,
        _box(_texts(node, ACD + "box"), label),
        tuple(names(node, "member")),
        _related(node, label, RCC8),
        frozenset(names(node, "contains")),
        frozenset(names(node, "excludes")),
        tuple(filter(None, (frozenset(names(n, "member")) for n in _nodes(node, ACD + "cover")))),
    )


def states(predicate: str, value: Term) -> bool:
    """Whether this is one of the statements that `node_of` writes afresh."""
    if predicate == TYPE:
        return value in (*PERIOD_TYPES, *REGION_TYPES)
    return canonical(predicate) in (*_OWN, *_SINGLE)


def node_of(extent: NamedPeriod | NamedRegion) -> Node:
    names = ALLEN if isinstance(extent, NamedPeriod) else RCC8
    related = (
        _node(
            relation=[Literal(name) for s, (name, _) in names.items() if s in relation.among],
            other=[_term(relation.other)],
        )
        for relation in extent.related
    )
    if isinstance(extent, NamedPeriod):
        own = _node(
            start=[_time_term(extent.start)] if extent.start else [],
            end=[_time_term(extent.end)] if extent.end else [],
            related=related,
            phase=map(_phase_node, extent.phases),
        )
    else:
        own = _node(
            box=[Literal(" ".join(map(repr, extent.box)))] if extent.box else [],
            member=map(_term, extent.members),
            related=related,
            contains=map(_term, sorted(extent.contains)),
            excludes=map(_term, sorted(extent.excludes)),
            cover=(_node(member=map(_term, sorted(each))) for each in extent.covers),
        )
    kind = PERIOD_TYPES[0] if isinstance(extent, NamedPeriod) else REGION_TYPES[0]
    label = [(RDFS + "label", Literal(extent.label))] if extent.label else []
    return Node(extent.iri, ((TYPE, kind), *label, *own.properties))


def _node(**said: Iterable[Term]) -> Node:
    return Node(None, tuple((ACD + name, each) for name, terms in said.items() for each in terms))


def _phase_node(phase: Phase) -> Node:
    since = None if phase.since is None else period_of(instant_at(phase.since), UTC)
    return _node(
        start=[_time_term(since)] if since else [],
        position=[Literal(each) for each in POSITIONS if each in phase.positions],
    )


def _time_term(time: Period) -> Literal:
    text = time.first.isoformat().replace("+00:00", "Z")
    if time.is_day:
        return Literal(text[:10] + text[19:], XSD + "date")
    return Literal(text, XSD + "dateTime")


def _term(name: str) -> Term:
    return name if ":" in name else Literal(name)


def _name(text: str) -> str:
    return regions.code_of(canonical(text) if ":" in text else text)


def _items(node: Node, predicate: str) -> Iterator[Term]:
    said = (value for name, value in node.properties if canonical(name) == predicate)
    return (item for value in said for item in items_of(value))


def _nodes(node: Node, predicate: str) -> list[Node]:
    return [item for item in _items(node, predicate) if isinstance(item, Node)]


def _texts(node: Node, predicate: str) -> list[str]:
    items = (item.id if isinstance(item, Node) else item for item in _items(node, predicate))
    return [text_of(item) or "" for item in items]


def _time(node: Node, label: str, zone: tzinfo, own: str, instant: str = "") -> Period | None:
    texts = _texts(node, own)
    for each in _items(node, instant):
        inner = (
            [t for name in _INSTANTS for t in _texts(each, name)] if isinstance(each, Node) else []
        )
        texts += inner or [""]
    times = {period_of(text, zone) for text in texts}
    if None in times or len(times) > 1:
        raise _fault(label, f"needs one date or time as its {local_name(own)}, such as 2030-12-31")
    return next(iter(times), None)


def _related(node: Node, label: str, known: Mapping[str, tuple[str, str]]) -> tuple[Relation, ...]:
    symbols = {word.lower(): s for s, (name, _) in known.items() for word in (s, name)}
    found = [
        Relation(frozenset({symbol}), _name(other))
        for predicate, symbol in _SINGLE.items()
        if symbol in known
        for other in _texts(node, predicate)
    ]
    for each in _items(node, ACD + "related"):
        said = each if isinstance(each, Node) else Node()
        words, others = (
            [w.lower() for w in _texts(said, ACD + "relation")],
            _texts(said, ACD + "other"),
        )
        if not words or not symbols.keys() >= set(words) or len(others) != 1:
            listed = ", ".join(name for name, _ in known.values())
            raise _fault(label, f"has a relation that is not some of {listed} to one acd:other")
        found.append(Relation(frozenset(symbols[word] for word in words), _name(others[0])))
    if any(not each.other or is_blank(each.other) for each in found):
        raise _fault(label, "is related to something without a name")
    return tuple(sorted(found, key=lambda each: (each.other, sorted(each.among))))


def _box(texts: list[str], label: str) -> Box | None:
    try:
        boxes = [Box(*map(float, text.replace(",", " ").split())) for text in texts]
    except (TypeError, ValueError):
        boxes = []
    if len(boxes) != len(texts) or boxes[1:] or not all(map(is_box, boxes)):
        raise _fault(label, "needs one box as west, south, east and north in degrees")
    return next(iter(boxes), None)


def is_box(box: Box) -> bool:
    within = all(abs(each) <= 180 for each in (box.west, box.east))
    return within and box.west != box.east and -90 <= box.south < box.north <= 90


def _fault(label: str, text: str) -> PolicyError:
    return PolicyError("bad-extent", f"“{label}” {text}.")
