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


def page_of(
    request: HttpRequest, rows: QuerySet[Row] | Counted[Row], size: int = 25
) -> "Page[Row]":
    listed: Any = rows
    return Paginator(listed, size).get_page(request.GET.get("page"))
