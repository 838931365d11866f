"""The stored facts as a `Source`, limited to what its reader may see."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import merge
from operator import attrgetter
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from core.accounts.models import Account
from monitoring.timeline import columns, derivation, visibility
from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Term
from monitoring.timeline.models import StoredFact
from monitoring.timeline.vocabulary import AXIOMS, CHECKED, PROPERTIES, term

_COLUMNS = ("polarity", "subject", "predicate", "object", "time", "valid_from", "valid_to")
_FIRST_LOOK = 8
_IN_ORDER = attrgetter("time", "polarity")
_FUNCTIONAL = {term(name) for name, each in PROPERTIES.items() if each.is_functional}
_CHECKED = set(map(term, CHECKED))


class StoredSource:
    """Making one catches up with the ledger. `behind` counts the entries that were left."""

    def __init__(self, facts: QuerySet[StoredFact]) -> None:
        self._facts = facts
        self.behind = derivation.catch_up(derivation.PATIENCE)

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterator[Fact]:
        yield from _axioms(subject, predicate, object, start, end)
        rows = self._rows(subject, predicate, object, start, end).order_by("time", "polarity", "id")
        # A subject and a predicate select few, and on PostgreSQL streaming costs a cursor.
        found = rows.values_list(*_COLUMNS)
        yield from map(_fact, found if subject and predicate else found.iterator())

    def as_of(
        self,
        time: int,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
    ) -> Iterable[Fact]:
        if subject and predicate and predicate in _FUNCTIONAL:
            found = self.latest(subject, predicate, time)
            return [fact for fact in found if object in (None, fact.object)]
        holding: dict[tuple[Term, ...], dict[tuple[int | None, ...], Fact]] = {}
        for fact in self.match(subject, predicate, object, end=time):
            if fact.polarity:
                holding.setdefault(fact[1:4], {})[fact[5:]] = fact
            else:
                holding.pop(fact[1:4], None)
        return [fact for assertions in holding.values() for fact in assertions.values()]

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
        if predicate in _FUNCTIONAL:
            last = next(self._backwards(subject, predicate, time), None)
            return [last] if last and last.polarity else []
        found: list[Fact] = []
        retracted: set[Term] = set()
        for fact in self._backwards(subject, predicate, time):
            if found and fact.time < found[0].time:
                break
            if not fact.polarity:
                retracted.add(fact.object)
            elif fact.object not in retracted:
                found.append(fact)
        return list(dict.fromkeys(found)) or _axioms(subject, predicate, None, BEGINNING, time)

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        rows = self._rows(subject, predicate, object, start, end).order_by("time")
        first = {fact.time for fact in _axioms(subject, predicate, object, start, end)}
        return [*first, *rows.values_list("time", flat=True).distinct()]

    def _backwards(self, subject: IRI, predicate: IRI, time: int) -> Iterator[Fact]:
        """A few at first, since the newest usually settles it."""
        rows = self._rows(subject, predicate, None, BEGINNING, time)
        ordered = rows.order_by("-time", "-polarity", "-id").values_list(*_COLUMNS)
        start, size = 0, _FIRST_LOOK
        while page := list(ordered[start : start + size]):
            yield from map(_fact, page)
            if len(page) < size:
                return
            start, size = start + size, size * 8

    def _rows(
        self, subject: IRI | None, predicate: IRI | None, object: Term | None, start: int, end: int
    ) -> QuerySet[StoredFact]:
        places: dict[str, Any] = {
            name: columns.spelt(term)
            for name, term in (("subject", subject), ("object", object))
            if term is not None
        }
        if predicate is not None:
            places["predicate"] = columns.NAMES.get(predicate)
        if None in places.values():
            return self._facts.none()
        if object is not None and subject is None and predicate is None:
            # The index by object begins with the predicate.
            places["predicate__in"] = list(columns.PREDICATES)
        # Left out when they say nothing, or the planner might prefer the index by time.
        places |= {"time__gte": start} if start > BEGINNING else {}
        places |= {"time__lte": end} if end < END else {}
        return self._facts.filter(**places)


class _PartySource(StoredSource):
    """Between two agreements a consumer reads no checks, and so misses their retractions.

    What it last saw is retracted for it by the first check that it reads again.
    """

    def __init__(self, party: UUID) -> None:
        super().__init__(visibility.facts_of(party))
        self._party = party

    def match(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Iterator[Fact]:
        stored = super().match(subject, predicate, object, start, end)
        if not self._may_miss(predicate, object):
            return stored
        missed = [
            fact
            for each in ([predicate] if predicate else sorted(_CHECKED))
            for fact in self._missed(subject, each, start, end)
            if object in (None, fact.object)
        ]
        return merge(stored, sorted(missed, key=_IN_ORDER), key=_IN_ORDER)

    def times(
        self,
        subject: IRI | None = None,
        predicate: IRI | None = None,
        object: Term | None = None,
        start: int = BEGINNING,
        end: int = END,
    ) -> Sequence[int]:
        if object is None or not self._may_miss(predicate, object):
            return super().times(subject, predicate, object, start, end)
        return sorted({fact.time for fact in self.match(subject, predicate, object, start, end)})

    def _may_miss(self, predicate: IRI | None, object: Term | None) -> bool:
        is_checked = predicate is None or predicate in _CHECKED
        return is_checked and not isinstance(object, IRI) and self._has_returned

    @cached_property
    def _has_returned(self) -> bool:
        return visibility.has_agreed_twice(self._party)

    def _missed(self, subject: IRI | None, predicate: IRI, start: int, end: int) -> Iterator[Fact]:
        held: dict[IRI, Sequence[Fact]] = {}
        for fact in super().match(subject, predicate, None, start, end):
            if fact.subject not in held:
                held[fact.subject] = self.latest(fact.subject, predicate, fact.time - 1)
            for old in held[fact.subject]:
                if old.object != fact.object:
                    yield old._replace(polarity=False, time=fact.time)
            held[fact.subject] = [fact] if fact.polarity else []


def source_for(viewer: Account) -> StoredSource:
    return everything() if viewer.oversees else _PartySource(viewer.organisation_id)


def source_for_organisation(id: UUID) -> StoredSource:
    """What its members see."""
    return _PartySource(id)


def everything() -> StoredSource:
    return StoredSource(StoredFact.objects.all())


def _fact(row: Any) -> Fact:
    polarity, subject, predicate, object, *times = row
    return Fact(
        polarity, IRI(subject), columns.PREDICATES[predicate], columns.term_in(object), *times
    )


def _axioms(
    subject: IRI | None, predicate: IRI | None, object: Term | None, start: int, end: int
) -> list[Fact]:
    return [
        fact
        for fact in AXIOMS
        if subject in (None, fact.subject)
        and predicate in (None, fact.predicate)
        and object in (None, fact.object)
        and start <= fact.time <= end
    ]
