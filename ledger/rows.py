"""An append's SQL. Through the ORM, it would cost several times what its commit does."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from django.db import connection

from core.db import lock
from core.prepared import execute

Rows: TypeAlias = Sequence[Sequence[Any]]

_HEAD = 'SELECT "index", hash FROM ledger_entry ORDER BY "index" DESC LIMIT 1'
_TABLES = (
    'ledger_entry ("index", bytes, hash, time, kind, outcome, dataset)',
    "ledger_mention (entry_id, subject)",
    "ledger_sealedfield (entry_id, name, salt, value)",
)
# A check names every agreement on its dataset, and a statement's parameters are limited.
_ROWS_A_STATEMENT = 200


def locked_head() -> tuple[int, str | None]:
    """Takes the write lock, and returns the index and hash of the last entry."""
    # In a statement of its own, so that the next sees what the lock's last holder wrote.
    lock()
    return rows[0] if (rows := execute(_HEAD)) else (-1, None)


def insert(entries: Rows, mentions: Rows, sealed_fields: Rows) -> None:
    parts = [
        (table, rows[start : start + _ROWS_A_STATEMENT])
        for table, rows in zip(_TABLES, (entries, mentions, sealed_fields), strict=True)
        for start in range(0, len(rows), _ROWS_A_STATEMENT)
    ]
    # On PostgreSQL, the usual entry takes one round trip.
    step = len(_TABLES) if connection.vendor == "postgresql" else 1
    for start in range(0, len(parts), step):
        together = parts[start : start + step]
        sql = _statement(*((table, len(rows), len(rows[0])) for table, rows in together))
        execute(sql, [value for _, rows in together for row in rows for value in row])


@lru_cache(maxsize=256)
def _statement(*shapes: tuple[str, int, int]) -> str:
    *others, last = (
        f"INSERT INTO {table} VALUES " + ",".join([f"({','.join(['%s'] * width)})"] * length)
        for table, length, width in shapes
    )
    beside = ",".join(f"part{number} AS ({each})" for number, each in enumerate(others))
    return f"WITH {beside} {last}" if others else last
