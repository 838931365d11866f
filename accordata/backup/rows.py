"""A table as lines of JSON, each an array of one row's values, alike from either database."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models.functions import Cast

from accordata.backup.schema import Column, Table, columns_of
from core.db import insert_values

_ROWS_A_FETCH = 200
_BYTES_AN_INSERT = 1 << 20
# A JSON column travels as its text, which keeps a JSON null apart from an absent value.
_AS_THEY_ARE = (models.JSONField, models.CharField, models.TextField, models.IntegerField)


def dump(table: Table) -> Iterator[bytes]:
    selected = [
        Cast(each.attname, models.TextField())
        if isinstance(each, models.JSONField)
        else each.attname
        for each in columns_of(table).values()
    ]
    encode = json.JSONEncoder(separators=(",", ":"), default=_spell).encode
    for row in table._base_manager.order_by().values_list(*selected).iterator(_ROWS_A_FETCH):
        yield f"{encode(row)}\n".encode()


def _spell(value: object) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def load(table: Table, names: Sequence[str], lines: IO[bytes]) -> None:
    columns = columns_of(table)
    readers = [(n, read) for n, name in enumerate(names) if (read := _reader(columns[name]))]
    quoted = connections[DEFAULT_DB_ALIAS].ops.quote_name(table._meta.db_table)
    while rows := [json.loads(line) for line in lines.readlines(_BYTES_AN_INSERT)]:
        for row in rows:
            for place, read in readers:
                if row[place] is not None:
                    row[place] = read(row[place])
        insert_values(quoted, names, rows)


def _reader(column: Column) -> Callable[[Any], Any] | None:
    if isinstance(column, _AS_THEY_ARE):
        return None
    database = connections[DEFAULT_DB_ALIAS]
    return lambda value: column.get_db_prep_save(column.to_python(value), database)


def named_files(tables: Iterable[Table]) -> dict[str, str | None]:
    """Each name in a column `stored_as`, unless its row is purged, with the row's `sha256`."""
    found: dict[str, str | None] = {}
    for table in tables:
        if "stored_as" not in (columns := columns_of(table)):
            continue
        rows = table._base_manager.order_by().exclude(stored_as="")
        if "purged_at" in columns:
            rows = rows.filter(purged_at=None)
        for row in rows.values(*{"stored_as", "sha256"} & columns.keys()).iterator():
            found[row["stored_as"]] = row.get("sha256")
    return found
