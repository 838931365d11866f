"""The timeline's values for people: titles for ids, and links."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import QuerySet
from django.urls import reverse

from catalog.access.services.agreements import visible_agreements
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import visible_datasets
from core.accounts.models import Account, Organisation
from monitoring.timeline.facts.spelling import shortened
from monitoring.timeline.queries.answers import TIMELINE_PREFIXES
from monitoring.timeline.vocabulary import ENTRY

# Values as the API gives them.
Rows = Sequence[Sequence[Any]]

_ID = re.compile(r"urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_ENTRY = re.compile(re.escape(ENTRY) + r"(\d{1,18})")
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


class Cell(NamedTuple):
    text: str
    link: str = ""
    # In full, as a query would name it.
    title: str = ""


def _ids(rows: Rows) -> set[UUID]:
    return {UUID(v) for row in rows for v in row if isinstance(v, str) and _ID.fullmatch(v)}


def titles(datasets: QuerySet[Dataset], rows: Rows) -> dict[str, str]:
    found = datasets.filter(id__in=_ids(rows)).values_list("id", "title")
    return {id.urn: title for id, title in found}


def in_words(value: Any, titles: Mapping[str, str]) -> str:
    if not isinstance(value, str):
        return "none" if value is None else str(value)
    if _INSTANT.fullmatch(value):
        return f"{datetime.fromisoformat(value):%Y-%m-%d %H:%M:%S} UTC"
    return f"“{titles[value]}”" if value in titles else shortened(value, TIMELINE_PREFIXES)


def linked(rows: Rows, viewer: Account) -> list[list[Cell]]:
    known = dict(_named(rows, viewer))

    def cell(value: Any) -> Cell:
        if not isinstance(value, str):
            return Cell("" if value is None else str(value))
        if entry := _ENTRY.fullmatch(value):
            return Cell(f"Entry {entry[1]}", reverse("entry-detail", args=[entry[1]]), value)
        return known.get(value) or Cell(in_words(value, {}), title=value)

    return [[cell(value) for value in row] for row in rows]


def _named(rows: Rows, viewer: Account) -> Iterable[tuple[str, Cell]]:
    ids = _ids(rows)
    for iri, title in titles(visible_datasets(viewer), rows).items():
        yield iri, Cell(title, reverse("dataset-detail", args=[UUID(iri)]), iri)
    for organisation in Organisation.objects.filter(id__in=ids):
        yield organisation.iri, Cell(organisation.name, title=organisation.iri)
    for id in visible_agreements(viewer).filter(id__in=ids).values_list("id", flat=True):
        link = reverse("agreement-detail", args=[id])
        yield id.urn, Cell(f"Agreement {id.hex[:8]}", link, id.urn)
