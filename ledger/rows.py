"""An append's SQL. Through the ORM, it would cost several times what its commit does."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from django.db import connection
from django.db.backends.utils import CursorWrapper

from core.db import POSTGRES_LOCK

Rows: TypeAlias = Sequence[Sequence[Any]]

_HEAD = 'SELECT "index", hash FROM ledger_entry ORDER BY "index" DESC LIMIT 1'
_TABLES = (
    'ledger_entry ("index", bytes, hash, time, kind, outcome, dataset)',
    "ledger_mention (entry_id, subject)",
    "ledger_sealedfield (entry_id, name, salt, value)",
)
# A check names every agreement on its dataset, and SQLite limits a statement's parameters.
_ROWS_A_STATEMENT = 200


def locked_head(cursor: CursorWrapper) -> tuple[int, str | None]:
    """Takes the write lock, and returns the index and hash of the last entry."""
    if connection.vendor == "postgresql":
        # Two statements, so that the second sees what the lock's last holder wrote.
        cursor.execute(f"{POSTGRES_LOCK}; {_HEAD}")
        cursor.nextset()
    else:
        cursor.execute(_HEAD)
    return cursor.fetchone() or (-1, None)


def insert(cursor: CursorWrapper, entries: Rows, mentions: Rows, sealed_fields: Rows) -> None:
    statements = [
        _statement(table, rows[start : start + _ROWS_A_STATEMENT])
        for table, rows in zip(_TABLES, (entries, mentions, sealed_fields), strict=True)
        for start in range(0, len(rows), _ROWS_A_STATEMENT)
    ]
    if connection.vendor == "postgresql":
        # One round trip. Django binds parameters in the client, so statements can be joined.
        texts, values = zip(*statements, strict=True)
        statements = [(";".join(texts), [value for each in values for value in each])]
    for text, parameters in statements:
        cursor.execute(text, parameters)


def _statement(table: str, rows: Rows) -> tuple[str, list[Any]]:
    marks = ",".join([f"({','.join(['%s'] * len(rows[0]))})"] * len(rows))
    return f"INSERT INTO {table} VALUES {marks}", [value for row in rows for value in row]
