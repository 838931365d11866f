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
_STAND_INS = "stand-ins"


def erase(
    fields: Iterable[SealedField],
    commitments: Iterable[str] = (),
    *,
    actor: Account | None,
    party: UUID,
    data: Mapping[str, Any],
    stand_ins: Mapping[str, Any] | None = None,
) -> list[Entry]:
    """Deletes the fields with their salts, in the caller's transaction.

    `commitments` are those of values kept elsewhere, such as in an agreement, which the caller
    removes. Entries list all that was erased by commitment, which says nothing of the value.
    `stand_ins` are sealed with them: by commitment, what a replay can use in a value's place.
    """
    logged = {field.pk: field.entry.content.sealed[field.name] for field in fields}
    gone, ids, entries = iter(sorted({*logged.values(), *commitments})), iter(logged), list[Entry]()
    while (part := list(islice(gone, _AN_ENTRY))) or not entries:
        kept = {each: stand_ins[each] for each in part if stand_ins and each in stand_ins}
        entry = append(
            ERASURE,
            actor=actor,
            parties=[party],
            data={**data, "erased": part},
            sealed={_STAND_INS: kept} if kept else {},
        )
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


def stand_ins_for(commitments: Iterable[str]) -> dict[str, Any]:
    """For those erased declared values that have one: values that the terms decide alike."""
    gone = erased(commitments)
    fields = SealedField.objects.filter(entry__in=set(gone.values()), name=_STAND_INS)
    kept = {
        f.entry_id: f.value for f in fields.select_related("entry") if f.matches(f.entry.content)
    }
    return {c: kept[e.index][c] for c, e in gone.items() if c in kept.get(e.index, ())}


def _lists(entry: Entry | None, commitment: str) -> bool:
    try:
        content = entry.content if entry else None
    except ValueError:
        return False
    return bool(content and content.kind == ERASURE and commitment in content.data["erased"])
