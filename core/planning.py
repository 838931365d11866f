"""Keeps PostgreSQL from plans that read a whole table for one page."""

from typing import Any

from django.db.models.lookups import In


class Among(In):
    """`in` a subquery that is run first, and whose values are then sought in an index.

    SQLite does so anyway. PostgreSQL might read the whole table in order, hoping to stop early.
    """

    lookup_name = "among"

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, first = self.process_lhs(compiler, connection)
        subquery, second = self.process_rhs(compiler, connection)
        return f"{column} = ANY(ARRAY{subquery})", [*first, *second]


def tune(connection: Any, **signal: Any) -> None:
    """PostgreSQL's defaults are for spinning disks, and for queries long enough to compile."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET jit = off; SET random_page_cost = 1.1")
