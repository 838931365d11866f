"""Each process's copy of the facets, as arrays, so that counting them needs no scan of a table.

It is derived: each search first asks the database what changed since the copy was made.
"""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from catalog.datasets.models import SearchDocument, SearchRevision
from catalog.datasets.search import coverage
from catalog.datasets.search.facets import FACETS, HIDDEN
from catalog.datasets.search.fulltext import Numbers

# True for each document, by its number.
Mask: TypeAlias = NDArray[np.bool_]
Row: TypeAlias = tuple[int, str, int, int]


def _nothing() -> Numbers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Column:
    """One facet: document `documents[i]` has the value whose code is `values[i]`."""

    codes: dict[str, int] = field(default_factory=dict)
    documents: Numbers = field(default_factory=_nothing)
    values: Numbers = field(default_factory=_nothing)

    def having(self, values: Iterable[str], size: int) -> Mask:
        wanted, mask = np.zeros(len(self.codes), bool), np.zeros(size, bool)
        wanted[[self.codes[value] for value in values if value in self.codes]] = True
        mask[self.documents[wanted[self.values]]] = True
        return mask

    def counts(self, among: Mask) -> dict[str, int]:
        counts = np.bincount(self.values[among[self.documents]], minlength=len(self.codes))
        names = list(self.codes)
        return {names[code]: int(counts[code]) for code in np.flatnonzero(counts)}

    def updated(self, changed: Mask, pairs: Sequence[tuple[int, str]]) -> "Column":
        codes, kept = dict(self.codes), ~changed[self.documents]
        documents = np.array([number for number, _ in pairs], np.int64)
        values = np.array([codes.setdefault(value, len(codes)) for _, value in pairs], np.int64)
        return Column(
            codes,
            np.concatenate([self.documents[kept], documents]),
            np.concatenate([self.values[kept], values]),
        )


@dataclass(frozen=True)
class Snapshot:
    revision: tuple[int, UUID | None] = (0, None)
    columns: dict[str, Column] = field(
        default_factory=lambda: {name: Column() for name in (*FACETS, *HIDDEN)}
    )
    title_words: Numbers = field(default_factory=_nothing)
    modified: Numbers = field(default_factory=_nothing)
    bounds: coverage.Bounds = field(default_factory=lambda: np.zeros((coverage.HEIGHT, 0)))

    @property
    def size(self) -> int:
        return len(self.modified)

    def having(self, name: str, values: Iterable[str]) -> Mask:
        return self.columns[name].having(values, self.size)

    def covering(self, asked: coverage.Coverage) -> Mask:
        bounds, within, mask = self.bounds, asked.within, np.ones(self.size, bool)
        for stretches in asked.times:
            found = np.zeros(self.size, bool)
            for days in stretches:
                found |= coverage.in_days(bounds, days, within)
            mask &= found
        for ground in asked.grounds:
            known = self.columns["place"].codes
            wanted = coverage.places_in(known, ground, within)
            found = self.having("place", wanted)
            if within:
                found &= ~self.having("place", known.keys() - wanted)
            for box in ground.boxes:
                found |= coverage.in_box(bounds, box, within)
            mask &= found
        return mask

    def mask_of(self, numbers: Numbers) -> Mask:
        """Without any that are newer than this copy."""
        mask = np.zeros(self.size, bool)
        mask[numbers[numbers < self.size]] = True
        return mask

    def updated(self, rows: Sequence[Row]) -> "Snapshot":
        numbers = [row[0] for row in rows]
        size = max(self.size, max(numbers, default=-1) + 1)
        changed = np.zeros(size, bool)
        changed[numbers] = True
        title_words, modified = (
            np.pad(a, (0, size - len(a))) for a in (self.title_words, self.modified)
        )
        title_words[numbers], modified[numbers] = [r[2] for r in rows], [r[3] for r in rows]
        pairs: dict[str, list[tuple[int, str]]] = {
            name: [] for name in (*self.columns, *coverage.ROWS)
        }
        for number, lines, *_ in rows:
            for line in lines.split("\n") if lines else ():
                name, _, value = line.partition(":")
                pairs[name].append((number, value))
        columns = {name: each.updated(changed, pairs[name]) for name, each in self.columns.items()}
        bounds = np.pad(self.bounds, ((0, 0), (0, size - self.size)), constant_values=np.nan)
        bounds[:, numbers] = np.nan
        for name, part in coverage.ROWS.items():
            if stated := pairs[name]:
                values = np.array(" ".join(value for _, value in stated).split(), float)
                bounds[part, [number for number, _ in stated]] = values.reshape(len(stated), -1).T
        return replace(
            self, columns=columns, title_words=title_words, modified=modified, bounds=bounds
        )


_lock = threading.Lock()
_latest = Snapshot()


def current() -> Snapshot:
    global _latest
    revisions = SearchRevision.objects.order_by("-pk").values_list("pk", "stamp")
    revision = revisions.first() or (0, None)
    if (snapshot := _latest).revision == revision:
        return snapshot
    with _lock:
        snapshot = _latest
        number = snapshot.revision[0]
        if revisions.filter(pk=number).first() != snapshot.revision:
            snapshot, number = Snapshot(), 0
        elif number >= revision[0]:
            return snapshot
        changed = SearchDocument.objects.filter(revision__gt=number)
        rows = list(changed.values_list("number", "facets", "title_words", "modified"))
        _latest = replace(snapshot.updated(rows), revision=revision)
        return _latest
