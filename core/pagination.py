from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.core.paginator import Page, Paginator
from django.db.models import Model, QuerySet
from django.http import HttpRequest

Row = TypeVar("Row", bound=Model)


@dataclass(frozen=True)
class Counted(Generic[Row]):
    """For a paginator: rows whose number was found by a quicker way than counting them."""

    rows: QuerySet[Row]
    number: int

    def __len__(self) -> int:
        return self.number

    def __getitem__(self, part: Any) -> Any:
        return self.rows[part]


class KeysFirst(Paginator):  # type: ignore[type-arg]
    """Finds a page's keys, and then its rows. Or all rows would be joined and sorted whole."""

    def _get_page(self, rows: Any, *args: Any) -> "Page[Any]":
        if isinstance(rows, QuerySet) and rows.query.select_related:
            keys = list(rows.prefetch_related(None).values_list("pk", flat=True))
            rows = rows.all()
            rows.query.clear_limits()
            found = {row.pk: row for row in rows.filter(pk__in=keys).order_by()}
            rows = [found[key] for key in keys if key in found]
        return Page(rows, *args)


def page_of(
    request: HttpRequest, rows: QuerySet[Row] | Counted[Row], size: int = 25
) -> "Page[Row]":
    listed: Any = rows
    return KeysFirst(listed, size).get_page(request.GET.get("page"))
