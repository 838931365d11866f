"""The tables as a given set of migrations makes them, which need not be today's."""

from collections.abc import Collection
from typing import Any, TypeAlias

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.core.management.commands import migrate
from django.db import connection, models
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from catalog.datasets.search import fulltext
from core.immutability import drop_triggers

Table: TypeAlias = type[models.Model]
Column: TypeAlias = "models.Field[Any, Any]"


def applied() -> list[str]:
    return sorted(map(".".join, MigrationRecorder(connection).applied_migrations()))


def unknown(migrations: Collection[str]) -> list[str]:
    return sorted(set(migrations) - set(map(".".join, MigrationLoader(None).graph.nodes)))


def tables_after(migrations: Collection[str]) -> dict[str, Table]:
    loader = MigrationLoader(None)
    nodes = [node for node in loader.graph.nodes if ".".join(node) in migrations]
    is_current = len(nodes) == len(loader.graph.nodes)
    registry = apps if is_current else loader.project_state(nodes).apps
    return {
        model._meta.db_table: model
        for model in registry.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy
    }


def columns_of(table: Table) -> dict[str, Column]:
    fields = table._meta.local_concrete_fields
    return {str(field.column): field for field in fields if not getattr(field, "generated", False)}


def start_again(migrations: Collection[str]) -> dict[str, Table]:
    """Leaves the database with just these migrations applied, no rows and no triggers."""
    drop_triggers()
    if not set(present := applied()) <= set(migrations):
        # Not every migration can be undone.
        _drop([*tables_after(present), fulltext.TABLE, MigrationRecorder.Migration._meta.db_table])
        present = []
    executor = MigrationExecutor(connection)
    everything = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    wanted = set(migrations) - set(present)
    if plan := [step for step in everything if f"{step[0].app_label}.{step[0].name}" in wanted]:
        executor.migrate(None, plan)
    _settle()
    tables = tables_after(migrations)
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), list(tables)))
    return tables


def migrate_to_newest() -> None:
    call_command(_Migrate(), interactive=False, verbosity=0)


class _Migrate(migrate.Command):
    def migration_progress_callback(self, *args: Any, **kwargs: Any) -> None:
        _settle()


def _settle() -> None:
    """What a commit would do between migrations: check what was deferred, and defer again.

    PostgreSQL alters no table that has checks pending, and a new foreign key is not deferred.
    """
    if connection.vendor == "postgresql":
        connection.check_constraints()


def _drop(tables: list[str]) -> None:
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        for table in tables:
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)}{cascade}")


def continue_sequences(tables: Collection[Table]) -> None:
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables)):
            cursor.execute(statement)
