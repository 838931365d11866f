"""Erases sealed values on the record, so that a verifier can tell erased from tampered."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any
from uuid import UUID

from core.accounts.models import Account
from ledger.models import Entry, Erasure, SealedField
from ledger.services import append
from ledger.tlog.seal import ERASURE

_AN_ENTRY = 500


def erase(
    fields: Iterable[SealedField],
    commitments: Iterable[str] = (),
    *,
    actor: Account | None,
    party: UUID,
    data: Mapping[str, Any],
) -> list[Entry]:
    """Deletes the fields with their salts, in the caller's transaction.

    `commitments` are those of values kept elsewhere, such as in an agreement, which the caller
    removes. Entries list all that was erased by commitment, which says nothing of the value.
    """
    logged = {field.pk: field.entry.content.sealed[field.name] for field in fields}
    gone, ids, entries = iter(sorted({*logged.values(), *commitments})), iter(logged), list[Entry]()
    while (part := list(islice(gone, _AN_ENTRY))) or not entries:
        entry = append(ERASURE, actor=actor, parties=[party], data={**data, "erased": part})
        rows = [Erasure(commitment=each, entry=entry) for each in part]
        Erasure.objects.bulk_create(rows, ignore_conflicts=True)
        entries.append(entry)
    while batch := list(islice(ids, _AN_ENTRY)):
        SealedField.objects.filter(pk__in=batch).delete()
    return entries


def erased(commitments: Iterable[str]) -> dict[str, Entry]:
    """Those that were erased, each with the entry that says so."""
    found, remaining = dict[str, Entry](), iter(commitments)
    while part := list(islice(remaining, _AN_ENTRY)):
        rows = list(Erasure.objects.filter(commitment__in=part).values_list("commitment", "entry"))
        entries = Entry.objects.in_bulk({index for _, index in rows})
        found |= {each: entries[at] for each, at in rows if _lists(entries.get(at), each)}
    return found


def _lists(entry: Entry | None, commitment: str) -> bool:
    try:
        content = entry.content if entry else None
    except ValueError:
        return False
    return bool(content and content.kind == ERASURE and commitment in content.data["erased"])
