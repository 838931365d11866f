"""A search as an address has it, for the pages and the API alike."""

from uuid import UUID

from django.http import QueryDict

from catalog.datasets.search.coverage import Coverage
from catalog.datasets.search.facets import FACETS, tidied
from catalog.datasets.search.results import Query
from core.accounts.models import Organisation

MAX_VALUES = 50


def query_of(parameters: QueryDict, coverage: Coverage) -> Query:
    """A value that nothing has is no error: it matches nothing."""
    filters = {
        name: list(dict.fromkeys(filter(None, map(tidied, parameters.getlist(name)))))[:MAX_VALUES]
        for name in (*FACETS, "owner", "source", "status")
    }
    if slugs := filters["owner"]:
        owners = Organisation.objects.filter(slug__in=slugs).values_list("id", flat=True)
        filters["owner"] = [id.hex for id in owners] or slugs
    filters["source"] = [_hex(source) for source in filters["source"]]
    return Query(parameters.get("q", ""), filters, parameters.get("sort") == "updated", coverage)


def _hex(text: str) -> str:
    try:
        return UUID(text).hex
    except ValueError:
        return text
