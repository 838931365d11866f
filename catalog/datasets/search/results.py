"""A search: which datasets match, in what order, and how many have each facet's values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from catalog.datasets.models import Dataset, SearchDocument, Status
from catalog.datasets.search import fulltext, snapshot
from catalog.datasets.search.coverage import Coverage
from catalog.datasets.search.facets import FACETS, TERMS, all_of
from catalog.datasets.search.snapshot import Mask
from catalog.datasets.search.words import words_of
from catalog.datasets.services.datasets import visible_datasets
from catalog.datasets.services.disclosure import disclosed, with_files
from core.accounts.actors import party_of
from core.accounts.models import Account

MAX_WORDS = 32
_TIME_BITS, _LENGTH_BITS = 52, 5


@dataclass(frozen=True)
class Query:
    text: str = ""
    filters: Mapping[str, Sequence[str]] = field(default_factory=dict)
    newest_first: bool = False
    coverage: Coverage = field(default_factory=Coverage)

    @cached_property
    def words(self) -> list[str]:
        return list(dict.fromkeys(words_of(self.text)))[:MAX_WORDS]


@dataclass(frozen=True)
class Count:
    value: str
    label: str
    count: int
    selected: bool


class Results:
    """A sequence of datasets, for a paginator. Only the slice that is asked for is fetched."""

    def __init__(self, query: Query, viewer: Account | None) -> None:
        self.query, self._viewer, self._snapshot = query, viewer, snapshot.current()
        self._matches = self._visible() & self._snapshot.covering(query.coverage)
        self._scores = np.zeros(self._snapshot.size, np.int64)
        if query.words:
            found, scored = fulltext.matching(query.words)
            self._matches &= self._snapshot.mask_of(found)
            for numbers, points in scored:
                self._scores[numbers[numbers < self._snapshot.size]] += points
        elif query.text.strip():
            self._matches[:] = False
        self._filters = {
            name: self._snapshot.having(name, [all_of(values)] if name == "terms" else values)
            for name, values in query.filters.items()
            if values
        }
        self._numbers = np.flatnonzero(self._filtered())

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, part: slice) -> list[Dataset]:
        start, stop, _ = part.indices(len(self))
        numbers = self._best(stop)[start:] if start < stop else []
        # Asked again of the database, which alone says who may see what.
        rows = visible_datasets(self._viewer).filter(search_document__in=numbers)
        rows = with_files(rows.select_related("search_document").order_by())
        by_number = {dataset.search_document.number: dataset for dataset in rows}
        return [disclosed(by_number[n], self._viewer) for n in numbers if n in by_number]

    def facets(self, limit: int) -> dict[str, list[Count]]:
        """Each facet's commonest values, and any that are selected."""
        answer = {}
        for name, facet in FACETS.items():
            selected = self.query.filters.get(name, ())
            counts = self._snapshot.columns[name].counts(self._filtered(without=name))
            if name == "terms":
                counts = {term: n for term in TERMS if (n := counts.get(all_of([term, *selected])))}
            values = sorted(counts, key=lambda value: (-counts[value], value))[:limit]
            answer[name] = [
                Count(
                    value, facet.labels.get(value, value), counts.get(value, 0), value in selected
                )
                for value in dict.fromkeys([*values, *selected])
            ]
        return answer

    def _visible(self) -> Mask:
        visible = self._snapshot.having("listed", ["yes"])
        if party := party_of(self._viewer):
            documents = SearchDocument.objects.values_list("number", flat=True)
            shared = documents.filter(dataset__shared_with=party, dataset__status=Status.PUBLISHED)
            others = shared.union(documents.filter(dataset__agreed_with=party), all=True)
            numbers = np.array(others, np.int64)
            visible |= self._snapshot.having("owner", [party.hex]) | self._snapshot.mask_of(numbers)
        return visible

    def _filtered(self, without: str = "") -> Mask:
        masks = (mask for name, mask in self._filters.items() if name != without)
        return reduce(np.logical_and, masks, self._matches)

    def _best(self, count: int) -> list[Any]:
        """By score, a matching title's shortness, and newness; ties in order of arrival."""
        numbers, keys = self._numbers, self._snapshot.modified[self._numbers]
        if self.query.words and not self.query.newest_first:
            scores, longest = self._scores[numbers], 2**_LENGTH_BITS - 1
            brevity = (longest - self._snapshot.title_words[numbers].clip(0, longest)) * (
                scores > 3
            )
            keys = keys + ((scores << _LENGTH_BITS) + brevity << _TIME_BITS)
        leading = np.flatnonzero(keys >= np.partition(keys, -count)[-count])
        return list(numbers[leading[np.argsort(-keys[leading], kind="stable")[:count]]].tolist())
