"""Keeps the index in step with the datasets. Call it under the write lock."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any
from uuid import UUID

from django.db.models import Max, Prefetch
from django.utils import timezone

from catalog.datasets import labels
from catalog.datasets.models import Dataset, Distribution, SearchDocument, SearchRevision
from catalog.datasets.search import coverage, facets, fulltext
from catalog.datasets.search.words import words_of
from core.accounts.models import Organisation
from core.db import insert_rows

# A process that is further behind than this reads all the facets again.
KEPT_REVISIONS = 10_000
_BATCH = 500
_MAX_FILES = 200
# An address may be withheld from readers, and a search for its words would confirm a guess at it.
_ADDRESS = re.compile(r"://\S+")

Fields = Mapping[str, Any]


def add(datasets: Sequence[tuple[Fields, Sequence[Fields]]], owner: Organisation) -> None:
    """New datasets, each as its fields with its `origin`, and those of its distributions."""
    _write([(dataset, files, owner.name) for dataset, files in datasets], {})


def refresh(ids: Iterable[UUID]) -> None:
    ids = list(ids)
    files = Prefetch("distributions", Distribution.objects.current(), to_attr="files")
    for start in range(0, len(ids), _BATCH):
        batch = ids[start : start + _BATCH]
        datasets = Dataset.objects.filter(id__in=batch).select_related("owner", "source")
        numbers = _drop(batch)
        rows = datasets.prefetch_related(files)  # type: ignore[no-redef]
        said = [
            (vars(d) | {"origin": d.origin}, [vars(f) for f in d.files], d.owner.name) for d in rows
        ]
        _write(said, numbers)


def rebuild() -> None:
    """The words are kept in each database's own way, so a backup leaves them out."""
    refresh(Dataset.objects.values_list("id", flat=True))


def remove(dataset: Dataset) -> None:
    number, revision = _drop([dataset.id])[dataset.id], _next_revision()
    SearchDocument.objects.create(number=number, revision=revision, title_words=0, modified=0)


def on_account_change(*, kind: str, organisation: Organisation, sealed: Any, **signal: Any) -> None:
    if kind == "organisation.updated" and "name" in sealed:
        refresh(organisation.datasets.filter(publisher="").values_list("id", flat=True))


def _drop(ids: Sequence[UUID]) -> dict[Any, int]:
    documents = SearchDocument.objects.filter(dataset__in=ids)
    numbers = dict(documents.values_list("dataset", "number"))
    fulltext.erase(list(numbers.values()))
    documents.delete()
    return numbers


def _next_revision() -> int:
    revision = SearchRevision.objects.create().pk
    SearchRevision.objects.filter(pk__lte=revision - KEPT_REVISIONS).delete()
    return revision


def _write(
    datasets: Sequence[tuple[Fields, Sequence[Fields], str]], numbers: dict[Any, int]
) -> None:
    revision, now = _next_revision(), timezone.now()
    last = max([SearchDocument.objects.aggregate(n=Max("number"))["n"] or 0, *numbers.values()])
    documents, words = [], []
    for dataset, files, owner in datasets:
        if (number := numbers.get(dataset["id"])) is None:
            number = last = last + 1
        themes = labels.of_themes(dataset["themes"], dataset["statements"])
        title, tokens = _words(dataset, files, [*themes, dataset["publisher"] or owner])
        values = (*facets.values_of(dataset, files, themes, owner), *coverage.values_of(dataset))
        words.append((number, tokens))
        documents.append(
            {
                "number": number,
                "dataset_id": dataset["id"],
                "revision": revision,
                "facets": "\n".join({_line(*pair) for pair in values if pair[1]}),
                "title_words": title,
                # A date in the future would stay at the top of every list.
                "modified": _microseconds(min(dataset["modified_at"], now)),
            }
        )
    insert_rows(SearchDocument, documents)
    fulltext.write(words)


@lru_cache(maxsize=4096)
def _line(name: str, value: str) -> str:
    return f"{name}:{facets.tidied(value)}"


def _microseconds(instant: datetime) -> int:
    return max(0, int(instant.timestamp() * 1e6))


def _words(dataset: Fields, files: Sequence[Fields], tags: list[str]) -> tuple[int, str]:
    """How many words the title has, and the tokens."""
    title = words_of(dataset["title"])
    length, body = len(title), [dataset["description"]]
    tags += [*dataset["keywords"], dataset["spatial"]]
    for texts in dataset["translations"].values():
        title += words_of(texts.get("title", ""))
        tags += texts.get("keywords", ())
        body.append(texts.get("description", ""))
    for file in files[:_MAX_FILES]:
        body.append(file.get("title", ""))
        if schema := file.get("schema"):
            body += [column["name"] for column in schema["fields"]]
    # Cut short, since a tsvector can hold one megabyte.
    prose = " ".join(body)[:60_000]
    if "://" in prose:
        prose = _ADDRESS.sub(" ", prose)
    tags, body = words_of(" ".join(tags)[:60_000]), words_of(f"{dataset['identifier']} {prose}")
    return length, fulltext.tokens(title, tags, body)
