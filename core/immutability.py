"""Rows that the database itself refuses to change or delete.

The triggers are installed after each run of the migrations and not by one, because SQLite drops a
table's triggers whenever a migration rebuilds the table.
"""

from collections.abc import Iterator
from typing import ClassVar

from django.apps import apps
from django.db import connection, models, transaction

_POSTGRES_FUNCTION = """
CREATE OR REPLACE FUNCTION accordata_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION '% is immutable', TG_TABLE_NAME USING ERRCODE = 'integrity_constraint_violation';
END $$"""


class Immutable(models.Model):
    """Only `mutable_fields` can be updated, so save with `update_fields`."""

    mutable_fields: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True


def install_triggers() -> None:
    with transaction.atomic(), connection.cursor() as cursor:
        present = _present()
        for name, table, event in _wanted():
            if name in present:
                continue
            if connection.vendor == "postgresql":
                cursor.execute(_POSTGRES_FUNCTION)
                action = "FOR EACH STATEMENT EXECUTE FUNCTION accordata_refuse()"
            else:
                action = f"BEGIN SELECT RAISE(ABORT, '{table} is immutable'); END"
            cursor.execute(f"CREATE TRIGGER {name} BEFORE {event} ON {table} {action}")


def drop_triggers() -> None:
    with connection.cursor() as cursor:
        for name, table in _present().items():
            place = f" ON {table}" if connection.vendor == "postgresql" else ""
            cursor.execute(f"DROP TRIGGER {name}{place}")


def _wanted() -> Iterator[tuple[str, str, str]]:
    tables = connection.introspection.table_names()
    for model in apps.get_models():
        table = model._meta.db_table
        if not issubclass(model, Immutable) or table not in tables:
            continue
        columns = ", ".join(
            f'"{field.column}"'
            for field in model._meta.concrete_fields
            if field.name not in model.mutable_fields
        )
        yield f"immutable_{table}_update", table, f"UPDATE OF {columns}"
        yield f"immutable_{table}_delete", table, "DELETE"
        if connection.vendor == "postgresql":
            yield f"immutable_{table}_truncate", table, "TRUNCATE"


def _present() -> dict[str, str]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT tgname, tgrelid::regclass::text FROM pg_trigger "
                "WHERE pg_table_is_visible(tgrelid)"
            )
        else:
            cursor.execute("SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger'")
        return {name: table for name, table in cursor.fetchall() if name.startswith("immutable_")}
