"""The one write lock, under which every change and its ledger entry are made; bulk inserts."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

from django.db import connection, models, transaction

from core.prepared import execute

POSTGRES_LOCK = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'accordat', 'big')})"
_COPY_FROM = 20
_is_locked = ContextVar("is_locked", default=False)
_JSON = json.JSONEncoder(check_circular=False)


@contextmanager
def serialised() -> Iterator[None]:
    """A transaction that no other writer overlaps. Read inside it whatever the write rests on.

    SQLite's transactions are immediate, which is that lock. On PostgreSQL, locking the ledger's
    last row would fork the chain: a waiter wakes up holding a row that is no longer the last.
    """
    with transaction.atomic():
        lock()
        token = _is_locked.set(True)
        try:
            yield
        finally:
            _is_locked.reset(token)


def lock() -> None:
    """Takes that lock for the rest of the transaction."""
    if not _is_locked.get() and connection.vendor == "postgresql":
        execute(POSTGRES_LOCK)


def insert_rows(model: type[models.Model], rows: Sequence[Mapping[str, Any]]) -> None:
    """`bulk_create` without model instances, which cost several times what the database does.

    Rows map attribute names to values. A default is worked out once, so give each row its id.
    """
    if not rows:
        return
    fields = [f for f in model._meta.concrete_fields if not isinstance(f, models.AutoField)]
    adapters = {f.attname: (n, _adapter(f)) for n, f in enumerate(fields)}
    defaults = [None if f.is_relation else f.get_default() for f in fields]
    for place, adapt in adapters.values():
        if adapt and defaults[place] is not None:
            defaults[place] = adapt(defaults[place])
    prepared = []
    for row in rows:
        values = defaults.copy()
        for name, value in row.items():
            place, adapt = adapters[name]
            values[place] = adapt(value) if adapt and value is not None else value
        prepared.append(values)
    insert_values(model._meta.db_table, [str(field.column) for field in fields], prepared)


def insert_values(table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    target = f"{table} ({', '.join(map(connection.ops.quote_name, columns))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql" and len(rows) > _COPY_FROM:
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", rows)


def _adapter(field: "models.Field[Any, Any]") -> Callable[[Any], Any] | None:
    field = field.target_field if isinstance(field, models.ForeignKey) else field
    if isinstance(field, models.JSONField):
        return _JSON.encode
    if isinstance(field, models.UUIDField):
        return attrgetter("hex")
    if isinstance(field, models.DateTimeField) and connection.vendor == "sqlite":
        return _in_utc
    return str if type(field) is models.DateField else None


@lru_cache(maxsize=1024)
def _in_utc(instant: datetime) -> str:
    return str(instant.astimezone(UTC).replace(tzinfo=None))
