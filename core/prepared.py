"""Queries that are compiled once. Building one costs the ORM ten times what running it does."""

import uuid
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import QuerySet
from django.db.models.base import ModelState
from django.db.models.query import ModelIterable

Row = TypeVar("Row")
Key = uuid.UUID | str


def execute(sql: str, values: Sequence[Any] = ()) -> list[Any]:
    """Straight through the driver, whose work is less than that of Django's cursor around it.

    PostgreSQL is sent the values apart, so that it plans a statement once for each connection.
    """
    connection: Any = connections[DEFAULT_DB_ALIAS]
    if connection.connection is None or not connection.health_check_done:
        connection.close_if_health_check_failed()
        connection.ensure_connection()
    connection.validate_no_broken_transaction()
    with connection.wrap_database_errors:
        if connection.vendor == "sqlite":
            rows: list[Any] = connection.connection.execute(_for_sqlite(sql), values).fetchall()
            return rows
        cursor = _binding_cursor(connection.connection).execute(sql, values)
        return cursor.fetchall() if cursor.rownumber is not None else []


@lru_cache(maxsize=256)
def _for_sqlite(sql: str) -> str:
    return "%".join(part.replace("%s", "?") for part in sql.split("%%"))


def _binding_cursor(driver: Any) -> Any:
    if not (cursor := getattr(driver, "binding_cursor", None)):
        import psycopg

        cursor = driver.binding_cursor = psycopg.Cursor(driver)
    return cursor


class Prepared(Generic[Row]):
    """Decorates a function from ids or digests to a queryset, of models or of `values_list` tuples.

    The query's shape must not depend on their values, nor on the time.
    """

    def __init__(self, build: Callable[..., "QuerySet[Any, Row]"]) -> None:
        self._build = build
        self._plan: _Plan | None = None

    def __call__(self, *keys: Key) -> list[Row]:
        if self._plan is None:
            stand_ins = [
                uuid.uuid4() if isinstance(k, uuid.UUID) else uuid.uuid4().hex for k in keys
            ]
            self._plan = _Plan(self._build(*stand_ins), stand_ins)
        return self._plan.run(keys)

    def first(self, *keys: Key) -> Row | None:
        return rows[0] if (rows := self(*keys)) else None


class _Plan:
    def __init__(self, queryset: "QuerySet[Any, Any]", stand_ins: list[Any]) -> None:
        compiler: Any = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        self.sql, parameters = compiler.as_sql()
        places = {_plain(each): number for number, each in enumerate(stand_ins)}
        self.parameters = [(places.get(_plain(each)), each) for each in parameters]
        if set(places.values()) - {place for place, _ in self.parameters}:
            raise TypeError("An argument does not reach the query as it was given.")
        selected = [each[0] for each in compiler.select[: compiler.col_count]]
        self.converters = list(compiler.get_converters(selected).items())
        is_of_models = queryset._iterable_class is ModelIterable
        self.make = _Instances(compiler.klass_info, selected).make if is_of_models else tuple

    def run(self, keys: tuple[Key, ...]) -> list[Any]:
        connection, given = connections[DEFAULT_DB_ALIAS], list(map(_plain, keys))
        values = [value if place is None else given[place] for place, value in self.parameters]
        rows = list(map(list, execute(self.sql, values)))
        for row in rows:
            for place, (converters, expression) in self.converters:
                if row[place] is not None:
                    for convert in converters:
                        row[place] = convert(row[place], expression, connection)
        return list(map(self.make, rows))


class _Instances:
    """Makes them as unpickling does. Those of `select_related` must not be optional."""

    def __init__(self, part: dict[str, Any], selected: list[Any]) -> None:
        self.model, own = part["model"], part["select_fields"]
        self.columns = slice(own[0], own[-1] + 1)
        self.names = [each.target.attname for each in selected[self.columns]]
        self.related = [
            (each["field"].cache_name, _Instances(each, selected))
            for each in part.get("related_klass_infos", ())
        ]

    def make(self, row: list[Any]) -> Any:
        instance, state = object.__new__(self.model), ModelState()
        state.adding, state.db = False, DEFAULT_DB_ALIAS
        state.fields_cache = {name: each.make(row) for name, each in self.related}
        instance.__dict__.update(zip(self.names, row[self.columns], strict=True), _state=state)
        return instance


def _plain(value: Any) -> Any:
    """Both databases take an id in this form."""
    return value.hex if isinstance(value, uuid.UUID) else value
