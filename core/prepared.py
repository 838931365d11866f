"""Queries that are compiled once. Building one costs the ORM ten times what running it does."""

import uuid
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import QuerySet
from django.db.models.query import ModelIterable, get_related_populators

Row = TypeVar("Row")
Key = uuid.UUID | str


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
        return next(iter(self(*keys)), None)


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
        self.model = queryset.model if queryset._iterable_class is ModelIterable else None
        if self.model:
            own = compiler.klass_info["select_fields"]
            self.columns = slice(own[0], own[-1] + 1)
            self.names = [each.target.attname for each in selected[self.columns]]
            # The stubs describe a later Django.
            self.related = get_related_populators(  # type: ignore[call-arg]
                compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS
            )

    def run(self, keys: tuple[Key, ...]) -> list[Any]:
        connection, given = connections[DEFAULT_DB_ALIAS], list(map(_plain, keys))
        with connection.cursor() as cursor:
            values = [value if place is None else given[place] for place, value in self.parameters]
            cursor.execute(self.sql, values)
            rows = list(map(list, cursor.fetchall()))
        for row in rows:
            for place, (converters, expression) in self.converters:
                for convert in converters:
                    row[place] = convert(row[place], expression, connection)
        return list(map(self._instance if self.model else tuple, rows))

    def _instance(self, row: list[Any]) -> Any:
        assert self.model is not None
        instance = self.model.from_db(DEFAULT_DB_ALIAS, self.names, row[self.columns])
        for populator in self.related:
            populator.populate(row, instance)
        return instance


def _plain(value: Any) -> Any:
    """Both databases take an id in this form."""
    return value.hex if isinstance(value, uuid.UUID) else value
