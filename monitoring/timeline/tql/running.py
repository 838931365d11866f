"""Runs a query on a source of facts."""

from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

from monitoring.timeline.facts.model import BEGINNING, INSTANT, Source
from monitoring.timeline.facts.spelling import as_json, time_terms
from monitoring.timeline.tql.budget import Budget, Limits
from monitoring.timeline.tql.errors import QueryError
from monitoring.timeline.tql.expressions import Row, Value, rank
from monitoring.timeline.tql.joining import Context, Plan
from monitoring.timeline.tql.lookups import Lookups
from monitoring.timeline.tql.query import Query
from monitoring.timeline.tql.sequences import Search


class Answer(NamedTuple):
    columns: list[str]
    rows: list[tuple[Value, ...]]

    def as_json(self) -> dict[str, Any]:
        results = [dict(zip(self.columns, map(as_json, row), strict=True)) for row in self.rows]
        return {"columns": self.columns, "results": results}


def run(
    query: Query,
    source: Source,
    *,
    dated: bool | None = True,
    budget: Budget | None = None,
    now: int = 0,
) -> Answer:
    """Raises `Stopped` or `QueryError`. `dated` is whether times are dates or mere numbers.

    `now` is what LAST counts back from.
    """
    for time, position in query.times.items():
        if dated not in (None, time.datatype == INSTANT):
            kind = "dates, such as 2030-12-31" if dated else "whole numbers"
            raise QueryError(f"The times of these facts are {kind}.", query.text, position)
    if query.last:
        query = replace(query, start=max(now - query.last, BEGINNING), end=now)
    budget = budget or Budget(Limits())
    context = Context(Lookups(query, source, budget), budget, bool(dated))
    if query.sequence:
        rows = Search(query, query.sequence, context).rows()
    else:
        rows = _matches(query, context)
    rows = _arranged(query, rows, budget)[: query.limit]
    budget.give(len(rows))
    return Answer([each.name for each in query.columns], rows)


def _matches(query: Query, context: Context) -> list[Row]:
    lookups = context.lookups
    start = (lookups.start, lookups.end + 1) if lookups.in_spans else ()
    plan = Plan(query.where, context, {}, len(start))
    rows = plan.extend([start])
    columns = [plan.columns[each.name] for each in query.wanted]
    context.budget.spend(len(rows) * (len(columns) // 4))
    if query.is_distinct:
        keys = map(itemgetter(*(column.number for column in columns)), rows)
        rows = list(dict(zip(keys, rows, strict=True)).values())
    # Column by column, which keeps the loops out of Python.
    cells: list[Iterable[Any]] = []
    for column in columns:
        values = map(itemgetter(column.number), rows)
        cells.append(time_terms(list(values), context.dated) if column.is_time else values)
    return list(zip(*cells, strict=True))


def _arranged(query: Query, rows: list[Row], budget: Budget) -> list[Row]:
    wanted = query.wanted
    if query.latest:
        budget.spend(len(rows) * len(query.latest))
        time, *group = map(wanted.index, query.latest)
        groups: dict[Row, list[Row]] = {}
        for row in sorted(rows, key=lambda row: rank(row[time]), reverse=True):
            best = groups.setdefault(tuple([row[n] for n in group]), [])
            if not best or best[0][time] == row[time]:
                best.append(row)
        rows = [row for best in groups.values() for row in best]
    for variable, descends in reversed(query.order):
        budget.spend(len(rows))
        place = wanted.index(variable)
        rows.sort(key=lambda row: rank(row[place]), reverse=descends)
    if len(wanted) > (width := len(query.columns)):
        rows = [row[:width] for row in rows]
        if query.is_distinct:
            rows = list(dict.fromkeys(rows))
    return rows
