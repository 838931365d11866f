"""The terms in force for one policy: the built-in ones, and those that its document defines."""

from collections.abc import Callable, Iterable
from datetime import UTC, date, tzinfo
from functools import lru_cache

from core.rdf.terms import RDFS, TYPE, XSD, Literal, Node, is_blank
from policies.odrl import regions, values
from policies.odrl.extents import rdf
from policies.odrl.extents.model import NamedPeriod, NamedRegion
from policies.odrl.iris import ACD, ODRL, SKOS, canonical
from policies.odrl.operands import OPERANDS, Operand, ValueType, find_operand, words
from policies.odrl.problems import PolicyError
from policies.odrl.times import Period
from policies.odrl.vocabulary import ACTIONS, PURPOSES, current

BROADER = (ODRL + "partOf", SKOS + "broader", SKOS + "broaderTransitive", RDFS + "subClassOf")
LABELS = (RDFS + "label", SKOS + "prefLabel")
_RANGES: dict[str, ValueType] = {
    XSD + "string": "text",
    XSD + "anyURI": "text",
    **values.DATATYPES,
}
_BROADER_PURPOSES = {
    ACD + name: tuple(ACD + each for each in broader) for name, (_, broader) in PURPOSES.items()
}


def reachable(start: str, step: Callable[[str], Iterable[str]]) -> frozenset[str]:
    """`start` and all that it leads to. A cycle ends by itself."""
    found, queue = {start}, [start]
    for each in queue:
        for other in step(each):
            if other not in found:
                found.add(other)
                queue.append(other)
    return frozenset(found)


@lru_cache(maxsize=1024)
def built_in_ancestors(action: str) -> frozenset[str]:
    return reachable(
        action, lambda a: filter(None, [ACTIONS[a].included_in if a in ACTIONS else None])
    )


class Definitions:
    """A document can add terms, but cannot redefine ODRL's or reach into another policy."""

    def __init__(self, about: Iterable[Node] = (), zone: tzinfo = UTC) -> None:
        self.zone = zone
        self.labels: dict[str, str] = {}
        self.actions: dict[str, set[str]] = {}
        self.implied: dict[str, set[str]] = {}
        self.operands: dict[str, Operand] = {}
        self.broader: dict[str, set[str]] = {}
        self.narrower: dict[str, set[str]] = {}
        self.periods: dict[str, NamedPeriod] = {}
        self.regions: dict[str, NamedRegion] = {}
        # Why a period or region could not be read. It then counts as not defined.
        self.faults: list[str] = []
        for node in (inner for outer in about for inner in outer.walk()):
            if node.id and not is_blank(node.id):
                self._learn(canonical(node.id), node)

    def _learn(self, iri: str, node: Node) -> None:
        texts = [v for name in LABELS for v in node.values(name) if isinstance(v, Literal)]
        if texts:
            self.labels[iri] = min(texts, key=lambda text: (text.language or "en")[:2] != "en").text
        for parent in _iris(node, *BROADER):
            self.broader.setdefault(iri, set()).add(parent)
            self.narrower.setdefault(parent, set()).add(iri)
        if implied := _iris(node, ODRL + "implies"):
            self.implied.setdefault(current(iri), set()).update(map(current, implied))
        types, parents = _iris(node, TYPE), _iris(node, ODRL + "includedIn")
        if current(iri) not in ACTIONS and (parents or ODRL + "Action" in types):
            self.actions.setdefault(iri, set()).update(map(current, parents))
        self._learn_extent(iri, node, types)
        if ODRL + "LeftOperand" in types and iri not in OPERANDS:
            label = self.labels.get(iri) or words(iri)
            ranges = (_RANGES[each] for each in _iris(node, RDFS + "range") if each in _RANGES)
            self.operands[iri] = Operand(
                iri, label, next(ranges, "any"), "declared", f"the {label}"
            )

    def _learn_extent(self, iri: str, node: Node, types: list[str]) -> None:
        label = self.labels.get(iri) or words(iri)
        try:
            if any(each in types for each in rdf.PERIOD_TYPES):
                self.periods[iri] = rdf.read_period(iri, node, label, self.zone)
            elif any(each in types for each in rdf.REGION_TYPES) and regions.code_of(iri) == iri:
                self.regions[iri] = rdf.read_region(iri, node, label)
        except PolicyError as error:
            self.faults.append(error.message)

    def edges_of(self, value: values.Value | None) -> list[int]:
        """The instants at which a comparison with this time or named period can change."""
        if isinstance(value, Period):
            return [value.start, value.end]
        period = self.periods.get(value) if isinstance(value, str) else None
        return period.edges if period else []

    def knows_action(self, action: str) -> bool:
        return action in ACTIONS or action in self.actions

    def knows_region(self, name: str) -> bool:
        stated = (self.regions, self.broader, self.narrower)
        return any(name in each for each in stated) or regions.name_of(name) is not None

    def ancestors(self, action: str) -> frozenset[str]:
        """The action and all that include it."""
        if action not in self.actions:
            return built_in_ancestors(action)
        defined = reachable(action, lambda each: self.actions.get(each, ()))
        return frozenset().union(*map(built_in_ancestors, defined))

    def includes(self, broad: str, narrow: str) -> bool:
        return broad in self.ancestors(narrow)

    def known_operand(self, name: str) -> Operand | None:
        return find_operand(name) or self.operands.get(current(name))

    def operand(self, name: str) -> Operand:
        """One that nobody defined can still be compared with a value that a request gives."""
        if known := self.known_operand(name):
            return known
        return Operand(current(name), words(name), "any", "declared", f"the {words(name)}")

    def parents(self, concept: str, type: ValueType, day: date | None = None) -> list[str]:
        """What a purpose, region or other named value is a kind or a part of."""
        built_in = (
            regions.containing(concept, day)
            if type == "region"
            else _BROADER_PURPOSES.get(concept, ())
        )
        stated = (values.name_of(each, type) or each for each in self.broader.get(concept, ()))
        return [*built_in, *stated]

    def members(self, collection: str) -> frozenset[str]:
        """The collection and whatever the document says is part of it."""
        return reachable(collection, lambda each: self.narrower.get(each, ()))


def _iris(node: Node, *predicates: str) -> list[str]:
    said = (value for predicate in predicates for value in node.values(predicate))
    return [canonical(value) for value in said if isinstance(value, str) and not is_blank(value)]
