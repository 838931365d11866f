"""Finds sealed fields by what their entries say."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any
from uuid import UUID

from django.db.models import BinaryField, BooleanField, F, Func, QuerySet, Value

from core.accounts.models import Account
from ledger.models import Entry, SealedField

REFUSED = " refused: "


class _Holds(Func):
    """An entry's bytes are canonical JSON, so the database can look for a member in them."""

    template, output_field = "instr(%(expressions)s) > 0", BooleanField()

    def __init__(self, column: str, text: str) -> None:
        super().__init__(F(column), Value(text.encode(), BinaryField()))

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "pg_catalog.position(%(expressions)s) > 0"
        return self.as_sql(compiler, connection, template=template, **context)


def sealed_in(subject: UUID) -> QuerySet[SealedField]:
    """In the entries that name this party or agreement."""
    return SealedField.objects.filter(entry__mentions__subject=subject).select_related("entry")


def sealed_by(person: Account) -> QuerySet[SealedField]:
    acted = _Holds("entry__bytes", f'"actor":"{person.iri}"')
    return sealed_in(person.organisation_id).filter(acted)


def made_by(person: Account, kind: str) -> QuerySet[Entry]:
    named = Entry.objects.filter(kind=kind, mentions__subject=person.organisation_id)
    return named.filter(_Holds("bytes", f'"actor":"{person.iri}"'))


def by_entry(fields: QuerySet[SealedField]) -> Iterator[tuple[Entry, dict[str, SealedField]]]:
    for _, some in groupby(fields.order_by("entry_id").iterator(), attrgetter("entry_id")):
        named = {field.name: field for field in some}
        yield next(iter(named.values())).entry, named


def sealed_in_requests(dataset: UUID) -> dict[UUID, list[SealedField]]:
    """By request, for all on the dataset."""
    fields = SealedField.objects.filter(
        _Holds("entry__bytes", '"request":"urn:uuid:'), entry__dataset=dataset
    )
    found = defaultdict(list)
    for field in fields.select_related("entry"):
        found[UUID(field.entry.content.data["request"])].append(field)
    return found


def sealed_under(contract: str, dataset: UUID) -> QuerySet[SealedField]:
    """In the decisions that were made by this offer or agreement."""
    decided = _Holds("entry__bytes", f'"terms":{{"id":"{contract}"')
    fields = SealedField.objects.filter(decided, entry__dataset=dataset, entry__kind="decision")
    return fields.select_related("entry")


def is_typed_refusal(field: SealedField) -> bool:
    """A request is also refused in the server's own words, as when its offer is withdrawn."""
    if field.entry.kind != "request.refused" or REFUSED not in field.value:
        return False
    # An approval that the terms deny repeats its decision, which can quote a declared value.
    before = Entry.objects.get(index=field.entry_id - 1).content
    asked = (before.data.get("stage"), before.data.get("request"), before.outcome)
    return asked != ("approval", field.entry.content.data["request"], "deny")
