"""The only way into the ledger."""

import json
import secrets
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.utils import timezone

from core.accounts.models import Account, Organisation
from core.db import insert_rows
from ledger import rows, tlog
from ledger.models import Entry, Mention
from ledger.tlog.seal import SALT_SIZE

_COLUMNS = ("index", "bytes", "hash", "time", "kind", "outcome", "dataset")


def append(
    kind: str,
    *,
    actor: Account | None,
    parties: Iterable[UUID],
    outcome: str = "",
    dataset: UUID | None = None,
    agreements: Iterable[UUID] = (),
    data: Mapping[str, Any] | None = None,
    sealed: Mapping[str, Any] | None = None,
    time: datetime | None = None,
) -> Entry:
    """Record a change, inside its transaction.

    `data` is kept for ever, so it takes only ids, hashes, numbers and fixed words. Whatever a
    person typed goes in `sealed`.
    """
    _require_transaction()
    parties, agreements, sealed = sorted(set(parties)), sorted(set(agreements)), sealed or {}
    salts = {name: secrets.token_bytes(SALT_SIZE) for name in sealed}
    commitments = {name: tlog.commitment(salts[name], value) for name, value in sealed.items()}
    with transaction.mark_for_rollback_on_error():
        last_index, last_hash = rows.locked_head()
        content = tlog.Entry(
            index=last_index + 1,
            previous=last_hash,
            time=time or timezone.now(),
            kind=kind,
            outcome=str(outcome) or None,
            actor=actor.iri if actor else None,
            dataset=dataset.urn if dataset else None,
            parties=tuple(party.urn for party in parties),
            agreements=tuple(agreement.urn for agreement in agreements),
            data=data or {},
            sealed=commitments,
        )
        index, encoded = content.index, content.to_bytes()
        row = (index, encoded, tlog.leaf_hash(encoded).hex(), content.time, kind, str(outcome))
        filed = (*row[:3], connection.ops.adapt_datetimefield_value(content.time), *row[4:])
        rows.insert(
            entries=[(*filed, dataset.hex if dataset else None)],
            mentions=[(index, subject.hex) for subject in parties + agreements],
            sealed_fields=[(index, n, salts[n], json.dumps(value)) for n, value in sealed.items()],
        )
    return Entry.from_db(DEFAULT_DB_ALIAS, _COLUMNS, (*row, dataset))


def append_each(
    kind: str, *, actor: Account | None, party: UUID, data: Mapping[UUID, Mapping[str, Any]]
) -> None:
    """An entry for each dataset in `data`, at far less than the cost of appending each."""
    _require_transaction()
    now, entries = timezone.now(), []
    common: dict[str, Any] = {"actor": actor.iri if actor else None, "parties": (party.urn,)}
    with transaction.mark_for_rollback_on_error():
        last_index, last_hash = rows.locked_head()
        for index, (dataset, each) in enumerate(data.items(), last_index + 1):
            encoded = tlog.Entry(
                index=index,
                previous=last_hash,
                time=now,
                kind=kind,
                dataset=dataset.urn,
                data=each,
                **common,
            ).to_bytes()
            last_hash = tlog.leaf_hash(encoded).hex()
            filed = {"time": now, "kind": kind, "dataset": dataset}
            entries.append({"index": index, "bytes": encoded, "hash": last_hash, **filed})
        insert_rows(Entry, entries)
        insert_rows(Mention, [{"entry_id": row["index"], "subject": party} for row in entries])


def _require_transaction() -> None:
    if not connection.in_atomic_block:
        raise RuntimeError("An entry must share a transaction with the change that it records.")


def record_account_change(
    *,
    kind: str,
    actor: Account | None,
    organisation: Organisation,
    data: Mapping[str, Any] | None,
    sealed: Mapping[str, Any] | None,
    **signal: Any,
) -> None:
    append(kind, actor=actor, parties=[organisation.id], data=data, sealed=sealed)
