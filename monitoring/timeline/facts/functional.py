"""Finds where a functional property has two values at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from monitoring.timeline.facts.entailment import Spend
from monitoring.timeline.facts.history import Validity
from monitoring.timeline.facts.model import BEGINNING, END, FUNCTIONAL, IRI, TYPE, Source, Term


class Clash(NamedTuple):
    """The values held together from `since`. `until` is None while they still do."""

    subject: IRI
    predicate: IRI
    values: frozenset[Term]
    since: int
    until: int | None = None


def clashes(source: Source, spend: Spend = lambda steps: None) -> Iterator[Clash]:
    """Values whose valid times do not meet are no clash."""
    for predicate in sorted({fact.subject for fact in source.as_of(END, None, TYPE, FUNCTIONAL)}):
        held: defaultdict[IRI, dict[Term, set[Validity]]] = defaultdict(dict)
        current: dict[IRI, Clash] = {}
        for time, facts in groupby(source.match(None, predicate), itemgetter(4)):
            changed = {}
            for fact in facts:
                values = changed[fact.subject] = held[fact.subject]
                if fact.polarity:
                    values.setdefault(fact.object, set()).add(fact[5:])
                else:
                    values.pop(fact.object, None)
            for subject, values in changed.items():
                spend(sum(map(len, values.values())))
                rivals = frozenset(_rivals(values) if len(values) > 1 else ())
                if subject in current and current[subject].values != rivals:
                    yield current.pop(subject)._replace(until=time)
                if rivals:
                    current.setdefault(subject, Clash(subject, predicate, rivals, time))
        yield from current.values()


def _rivals(values: dict[Term, set[Validity]]) -> Iterable[Term]:
    intervals = [
        (BEGINNING if start is None else start, END if end is None else end, value)
        for value, validities in values.items()
        for start, end in validities
    ]
    # Of the intervals begun so far, those of values not yet known to clash, and the two values
    # that reach furthest: one of those differs from the value at hand.
    unflagged: dict[Term, int] = {}
    furthest: dict[Term, int] = {}
    for start, end, value in sorted(intervals, key=itemgetter(0)):
        yield from (
            other for other, reach in unflagged.items() if other != value and reach >= start
        )
        if any(other != value and reach >= start for other, reach in furthest.items()):
            yield value
        unflagged = {value: max(end, unflagged.get(value, end))}
        furthest[value] = max(end, furthest.get(value, end))
        furthest = dict(sorted(furthest.items(), key=itemgetter(1))[-2:])
