"""The stored facts as a `Source`, limited to what its reader may see."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from core.accounts.models import Account
from monitoring.timeline import columns, derivation, visibility
from monitoring.timeline.facts.model import BEGINNING, END, IRI, Fact, Term
from monitoring.timeline.models import StoredFact
from monitoring.timeline.vocabulary import AXIOMS

_COLUMNS = ("polarity", "subject", "predicate", "object", "time", "valid_from", "valid_to")
_FIRST_LOOK = 8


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
        holding: dict[tuple[Term, ...], dict[tuple[int | None, ...], Fact]] = {}
        for fact in self.match(subject, predicate, object, end=time):
            if fact.polarity:
                holding.setdefault(fact[1:4], {})[fact[5:]] = fact
            else:
                holding.pop(fact[1:4], None)
        return [fact for assertions in holding.values() for fact in assertions.values()]

    def latest(self, subject: IRI, predicate: IRI, time: int = END) -> Sequence[Fact]:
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
        # Left out when they say nothing, or the planner might prefer the index by time.
        places |= {"time__gte": start} if start > BEGINNING else {}
        places |= {"time__lte": end} if end < END else {}
        return self._facts.filter(**places)


def source_for(viewer: Account) -> StoredSource:
    return StoredSource(visibility.visible_facts(viewer))


def source_for_organisation(id: UUID) -> StoredSource:
    """What its members see."""
    return StoredSource(visibility.facts_of(id))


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
