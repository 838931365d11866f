"""What held when, worked out from the assertions and retractions of any source."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from monitoring.timeline.facts.model import IRI, Fact, Source, Term

Statement = tuple[IRI, IRI, Term]
Validity = tuple[int | None, int | None]

# Sorts facts as `Source.match` gives them.
in_order = itemgetter(4, 0)


class Span(NamedTuple):
    """`fact` is what `as_of` gives from `start` up to `stop`, which is left out."""

    fact: Fact
    start: int
    stop: int


def holding(history: Iterable[Fact]) -> list[Fact]:
    """The assertions that hold after these facts, which are in order."""
    held: defaultdict[Statement, dict[Validity, Fact]] = defaultdict(dict)
    for fact in history:
        if fact.polarity:
            held[fact[1:4]][fact[5:]] = fact
        else:
            held.pop(fact[1:4], None)
    return [fact for each in held.values() for fact in each.values()]


def spans(
    source: Source,
    subject: IRI | None,
    predicate: IRI | None,
    object: Term | None,
    start: int,
    end: int,
) -> list[Span]:
    """Each assertion that holds at some time from `start` to `end`, with when it does."""
    held: defaultdict[Statement, dict[Validity, Fact]] = defaultdict(dict)
    for fact in source.as_of(start, subject, predicate, object):
        held[fact[1:4]][fact[5:]] = fact
    ended: list[tuple[Fact, int]] = []
    for fact in source.match(subject, predicate, object, start + 1, end):
        if fact.polarity:
            if confirmed := held[fact[1:4]].get(fact[5:]):
                ended.append((confirmed, fact.time))
            held[fact[1:4]][fact[5:]] = fact
        else:
            ended += [(each, fact.time) for each in held.pop(fact[1:4], {}).values()]
    ended += [(fact, end + 1) for each in held.values() for fact in each.values()]
    return [Span(fact, max(fact.time, start), stop) for fact, stop in ended if fact.time < stop]


def throughout(
    source: Source,
    subject: IRI | None,
    predicate: IRI | None,
    object: Term | None,
    start: int,
    end: int,
) -> list[Fact]:
    """The assertions that hold at `start` and, without a gap, until `end`."""
    held = {_key(fact): fact for fact in source.as_of(start, subject, predicate, object)}
    validities = defaultdict(list)
    for key in held:
        validities[key[0]].append(key)
    for _, facts in groupby(
        source.match(subject, predicate, object, start + 1, end), itemgetter(4)
    ):
        broken = set()
        for fact in facts:
            if fact.polarity:
                broken.discard(_key(fact))
            else:
                broken.update(validities.get(fact[1:4], ()))
        for key in broken:
            held.pop(key, None)
    return list(held.values())


def _key(fact: Fact) -> tuple[Statement, Validity]:
    return fact[1:4], fact[5:]


def newest(facts: Iterable[Fact]) -> list[Fact]:
    """For each subject and predicate, those that were asserted last."""
    found: dict[tuple[IRI, IRI], list[Fact]] = {}
    for fact in facts:
        best = found.get(fact[1:3])
        if not best or best[0].time < fact.time:
            found[fact[1:3]] = [fact]
        elif best[0].time == fact.time:
            best.append(fact)
    return [fact for best in found.values() for fact in best]


def newest_spans(all_spans: Iterable[Span]) -> Iterator[Span]:
    """`newest` at every time: a value shows again when the one that hid it is retracted."""
    groups = defaultdict(list)
    for span in all_spans:
        groups[span.fact[1:3]].append(span)
    for group in groups.values():
        starting = defaultdict(list)
        for number, span in enumerate(group):
            starting[span.start].append((-span.fact.time, number))
        hidden: list[tuple[int, int]] = []
        shown: dict[int, int] = {}
        for time in sorted({*starting, *(span.stop for span in group)}):
            for number in list(shown):
                span = group[number]
                if time in starting or span.stop <= time:
                    yield Span(span.fact, shown.pop(number), time)
                    heappush(hidden, (-span.fact.time, number))
            for entry in starting.get(time, ()):
                heappush(hidden, entry)
            while hidden and (not shown or -hidden[0][0] == group[next(iter(shown))].fact.time):
                number = heappop(hidden)[1]
                if group[number].stop > time:
                    shown[number] = time


def is_valid(fact: Fact, start: int | None, end: int | None) -> bool:
    """Whether its valid time meets this interval. An end that is None is open."""
    return (fact.valid_from is None or end is None or fact.valid_from <= end) and (
        fact.valid_to is None or start is None or start <= fact.valid_to
    )
