"""Subclass and subproperty entailment, as a layer over any source.

The axioms that hold now apply at every time. An entailed statement holds for as long as any
statement that entails it does, and has that one's time and valid time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import merge
from itertools import groupby
from operator import itemgetter

from monitoring.timeline.facts.history import Statement, Validity, in_order, newest
from monitoring.timeline.facts.model import (
    BEGINNING,
    END,
    IRI,
    SUBCLASS,
    SUBPROPERTY,
    TYPE,
    Fact,
    Source,
    Term,
)

Spend = Callable[[int], None]


class _Reach:
    """What a name leads to, itself first. Cycles are allowed: they make names equivalent."""

    def __init__(self, edges: Iterable[tuple[IRI, IRI]], spend: Spend) -> None:
        self.edges: dict[Term, list[IRI]] = {}
        for start, end in edges:
            self.edges.setdefault(start, []).append(end)
        self._known: dict[IRI, list[IRI]] = {}
        self._spend = spend

    def __call__(self, name: IRI) -> list[IRI]:
        if name not in self.edges:
            return [name]
        if name not in self._known:
            found, seen = [name], {name}
            for each in found:
                self._spend(1 + len(self.edges.get(each, ())))
                fresh = [n for n in self.edges.get(each, ()) if n not in seen]
                found += fresh
                seen.update(fresh)
            self._known[name] = found
        return self._known[name]


def entailed(source: Source, spend: Spend = lambda steps: None) -> Source:
    """`source` with what its axioms entail. `spend` is told of the work, and may stop it."""
    classes, properties = (
        [(f.subject, f.object) for f in source.as_of(END, None, axiom) if isinstance(f.object, IRI)]
        for axiom in (SUBCLASS, SUBPROPERTY)
    )
    return _Entailed(source, classes, properties, spend) if classes or properties else source


class _Entailed:
    def __init__(
        self,
        source: Source,
        classes: list[tuple[IRI, IRI]],
        properties: list[tuple[IRI, IRI]],
        spend: Spend,
    ) -> None:
        self._source, self._spend = source, spend
        self._superproperties = _Reach(properties, spend)
        self._subproperties = _Reach(((b, a) for a, b in properties), spend)
        self._narrower = _Reach(((b, a) for a, b in classes + properties), spend)
        superclasses = _Reach(classes, spend)
        self._broader = {
            TYPE: superclasses,
            SUBCLASS: superclasses,
            SUBPROPERTY: self._superproperties,
        }

    def _supports(
        self, predicate: IRI | None, object: Term | None
    ) -> list[tuple[IRI | None, Term | None]]:
        """The patterns whose facts may entail one of this pattern."""
        predicates = [None] if predicate is None else self._subproperties(predicate)
        objects = self._narrower(object) if isinstance(object, IRI) else [object]
        self._spend(len(predicates) * len(objects))
        return [(p, o) for p in predicates for o in objects]

    def _is_plain(self, predicate: IRI | None) -> bool:
        return not (
            predicate is None
            or predicate in self._subproperties.edges
            or predicate in self._broader
        )

    def _follow(self, fact: Fact, predicate: IRI | None, object: Term | None) -> list[Statement]:
        """The statements of this pattern that the fact entails, its own included."""
        found: dict[Statement, None] = {}
        for wider in self._superproperties(fact.predicate):
            pairs: list[tuple[IRI, Term]] = [(wider, fact.object)]
            if wider in self._broader and isinstance(fact.object, IRI):
                values = self._broader[wider](fact.object)
                pairs = [(p, o) for p in self._superproperties(wider) for o in values]
            self._spend(len(pairs))
            for p, o in pairs:
                if predicate in (None, p) and object in (None, o):
                    found[fact.subject, p, o] = None
        return list(found)

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Iterable[Fact]:
        if self._is_plain(predicate):
            return self._source.as_of(time, subject, predicate, object)
        found: dict[tuple[Statement, Validity], Fact] = {}
        for support in self._supports(predicate, object):
            for fact in self._source.as_of(time, subject, *support):
                for statement in self._follow(fact, predicate, object):
                    known = found.get((statement, fact[5:]))
                    if not known or known.time < fact.time:
                        found[statement, fact[5:]] = Fact(True, *statement, *fact[4:])
        return found.values()

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterable[Fact]:
        if self._is_plain(predicate):
            return self._source.match(subject, predicate, object, start, end)
        return self._replay(subject, predicate, object, start, end)

    def _replay(
        self, subject: IRI | None, predicate: IRI | None, object: Term | None, start: int, end: int
    ) -> Iterator[Fact]:
        """A retraction carries over only when it leaves a statement without support."""
        supports = self._supports(predicate, object)
        held: defaultdict[Statement, dict[Statement, set[Validity]]] = defaultdict(dict)
        for support in supports if start > BEGINNING else ():
            for fact in self._source.as_of(start - 1, subject, *support):
                for statement in self._follow(fact, predicate, object):
                    held[statement].setdefault(fact[1:4], set()).add(fact[5:])
        # Read one after the other, since a database may have one cursor open at a time.
        histories = [list(self._source.match(subject, *each, start, end)) for each in supports]
        for time, facts in groupby(merge(*histories, key=in_order), itemgetter(4)):
            lost: defaultdict[Statement, set[Validity]] = defaultdict(set)
            asserted: dict[Fact, None] = {}
            for fact in facts:
                for statement in self._follow(fact, predicate, object):
                    if fact.polarity:
                        held[statement].setdefault(fact[1:4], set()).add(fact[5:])
                        asserted[Fact(True, *statement, *fact[4:])] = None
                    else:
                        lost[statement] |= held[statement].pop(fact[1:4], set())
            for statement, validities in lost.items():
                left = {each for kept in held[statement].values() for each in kept}
                if not left or validities - left:
                    yield Fact(False, *statement, time)
                    # It ends every valid time, so those that keep their support are said again.
                    asserted |= {Fact(True, *statement, time, *each): None for each in left}
            yield from asserted

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        if self._is_plain(predicate):
            return self._source.latest(subject, predicate, time)
        return newest(self.as_of(time, subject, predicate))

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        facts = self.match(subject, predicate, object, start, end)
        return list(dict.fromkeys(fact.time for fact in facts))
