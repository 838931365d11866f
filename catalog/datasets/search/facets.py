"""What datasets can be filtered by, and which values a dataset has. Pure."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from catalog.datasets import labels
from catalog.datasets.vocabularies import THEMES, format_label
from core.rdf.terms import local_name
from policies.reasoning.licences.records import freedoms

MAX_VALUE = 120
TERMS = {
    "commercial": "Commercial use allowed",
    "redistribution": "Redistribution allowed",
    "instant": "Granted at once",
}


@dataclass(frozen=True)
class Facet:
    title: str
    labels: Mapping[str, str] = field(default_factory=dict)


# Values of one facet widen a search, except that terms must all hold, and in one offer.
FACETS = {
    "terms": Facet("Terms", TERMS),
    "publisher": Facet("Publisher"),
    "theme": Facet("Theme", {local_name(iri): label for iri, label in THEMES.items()}),
    "format": Facet("Format"),
    "licence": Facet("Licence"),
    "compliance": Facet(
        "Promises",
        {"met": "Kept", "at-risk": "At risk", "breached": "Breached", "unknown": "Not known"},
    ),
}
# Filters that are not counted. `listed` is on what everyone may see.
HIDDEN = ("owner", "source", "status", "listed", "place")


def all_of(terms: Sequence[str]) -> str:
    return "+".join(sorted(set(terms)))


def terms_of(
    offered: list[list[str]], licence: str, of_files: Iterable[str | None]
) -> list[list[str]]:
    """For each offer; or without one, for the licence that is stated."""
    if offered:
        return offered
    return [freedoms(each) for each in ([licence] if licence else set(of_files)) if each]


def values_of(
    dataset: Mapping[str, Any], files: Sequence[Mapping[str, Any]], themes: list[str], owner: str
) -> Iterator[tuple[str, str]]:
    """`dataset` and `files` are the models' fields, `themes` their labels, `owner` its name."""
    yield "owner", dataset["owner_id"].hex
    yield "status", dataset["status"]
    if dataset["source_id"]:
        yield "source", dataset["source_id"].hex
    if dataset["status"] == "published" and dataset["visibility"] == "public":
        yield "listed", "yes"
    yield "publisher", dataset["publisher"] or owner
    yield "compliance", dataset["compliance"]
    for theme, label in zip(dataset["themes"], themes, strict=True):
        yield "theme", local_name(theme) if theme in THEMES else label
    yield "licence", labels.of_licence(dataset["licence"])
    for file in files:
        yield "format", format_label(file.get("format", ""), file.get("media_type", ""))
        yield "licence", labels.of_licence(file.get("licence", ""))
    for terms in terms_of(dataset["terms"], dataset["licence"], (f.get("licence") for f in files)):
        for size in range(len(terms)):
            yield from (("terms", all_of(some)) for some in itertools.combinations(terms, size + 1))


def tidied(value: str) -> str:
    return " ".join(value.split())[:MAX_VALUE].rstrip()
