"""Where a harvested dataset comes from."""

from collections.abc import Iterator
from uuid import UUID

from django.db.models import TextField, Value
from django.db.models.functions import Concat

from catalog.datasets.models import SearchDocument, Source
from catalog.datasets.search.facets import tidied
from core import outbound

_BATCH = 100


def origin_of(url: str) -> str:
    """Its host, with the port unless that is the scheme's own. Raises FetchError."""
    return outbound.parse_url(url).netloc.decode().lower()


def misfiled(source: Source) -> Iterator[list[UUID]]:
    """In batches, its datasets that the index still has under an earlier origin."""
    lines = Concat(Value("\n"), "facets", Value("\n"), output_field=TextField())
    documents = SearchDocument.objects.filter(dataset__source=source).alias(lines=lines)
    stale = documents.exclude(lines__contains=f"\norigin:{tidied(source.origin)}\n")
    ids = list(stale.values_list("dataset", flat=True))
    return (ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH))
