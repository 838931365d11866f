"""What a catalogue file says, a dataset at a time, whatever format it came in."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from catalog.datasets.dcat import properties
from catalog.datasets.dcat.namespaces import DCAT, DCT
from catalog.datasets.dcat.properties import Fields
from catalog.datasets.dcat.report import Report
from core.rdf.descriptions import Description
from core.rdf.terms import TYPE

MAX_DISTRIBUTIONS = 10_000
# How JSON spells what PostgreSQL cannot store: a zero character, or half of a pair.
_UNSTORABLE = re.compile(r"\\u0000|\\ud[89a-f]")
_CREDENTIALS = re.compile(r'://[^/?#\s"<>]*@')
_ENCODER = json.JSONEncoder(sort_keys=True, default=str, check_circular=False)


class BadCatalogue(ValueError):
    """The file as a whole cannot be read."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(_storable(message))
        self.code = code


@dataclass(slots=True)
class Record:
    """`fields` are named as a dataset's are. One with a `fault` is not imported."""

    place: str
    fields: Fields
    distributions: list[Fields] = field(default_factory=list)
    digest: str = ""
    fault: str = ""

    @property
    def name(self) -> str:
        known = self.fields.get("title") or self.fields.get("identifier")
        return f"{self.place} ({_storable(known[:80])})" if known else self.place


@dataclass
class Catalogue:
    format: str
    records: list[Record] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    # Where the next page is, how many datasets all pages have, and whether one came before.
    next_page: str = ""
    total: int | None = None
    is_continuation: bool = False
    # Whether the source itself gave the total, and any other reason why this may not be all.
    is_counted: bool = False
    doubt: str = ""
    # Its protocol leaves no doubt that this is all, even if it is nothing.
    is_whole: bool = False

    def count(self, stated: object) -> None:
        """Notes the total that the source states, if it is a number."""
        if (text := str(stated).strip()).isdecimal():
            self.total, self.is_counted = max(int(text[:12]), self.total or 0), True

    def add(
        self,
        dataset: Description,
        distributions: Iterable[Description],
        place: str = "",
        **fields: Any,
    ) -> None:
        record = record_of(dataset, distributions, place or f"Dataset {len(self.records) + 1}")
        record.fields |= fields
        _check(record, self.report)
        self.records.append(_sealed(record, self.report))

    def refuse(self, fault: str, place: str = "", **fields: Any) -> None:
        place = place or f"Dataset {len(self.records) + 1}"
        self.records.append(Record(place, _storable(fields), fault=fault))


def record_of(dataset: Description, distributions: Iterable[Description], place: str) -> Record:
    files = [_fields(each, properties.OF_DISTRIBUTIONS, "Distribution") for each in distributions]
    for file in files:
        if file.get("access_url") and file["access_url"] == file.get("download_url"):
            del file["access_url"]
    return Record(place, _fields(dataset, properties.OF_DATASETS, "Dataset"), files)


def _fields(description: Description, table: Any, kind: str) -> Fields:
    iri = description.pop("@id", "")
    if others := [each for each in description.pop(TYPE, ()) if each != {"@id": DCAT + kind}]:
        description[TYPE] = others
    fields = properties.fields_of(description, table)
    fields["source_iri"] = iri
    return fields


def _check(record: Record, report: Report) -> None:
    """What DCAT-AP requires. Real catalogues seldom meet it, so only a missing title is fatal."""
    fields = record.fields
    if not fields.get("title"):
        record.fault = "It has no title."
    elif len(record.distributions) > MAX_DISTRIBUTIONS:
        record.fault = f"It has over {MAX_DISTRIBUTIONS:,} distributions."
    if record.fault:
        return
    if not fields.get("description"):
        report.warn("no-description", "DCAT-AP requires a description.", record)
    kept = fields["statements"]
    for name, predicate in (("issued_at", "issued"), ("modified_at", "modified")):
        if DCT + predicate in kept and not fields.get(name):
            report.warn("bad-date", f"Its “{predicate}” is not a date. It is kept as text.", record)
    for name in ("licence", "frequency"):
        if fields.get(name) and "://" not in fields[name]:
            report.warn(f"{name}-as-text", f"DCAT-AP asks for the {name} as an IRI.", record)
    if not all("://" in theme for theme in fields.get("themes", ())):
        report.warn("theme-as-text", "DCAT-AP asks for themes as IRIs.", record)
    for file in record.distributions:
        if not (file.get("access_url") or file.get("download_url")):
            report.warn("no-address", "A distribution has no HTTP or HTTPS address.", record)


def _sealed(record: Record, report: Report) -> Record:
    """With its digest, and without what must not be stored. One text is searched for both."""
    text = _canonical(record)
    if _CREDENTIALS.search(text):
        given = [record.fields, record.distributions]
        if (cleaned := _each_text(given, lambda each: _CREDENTIALS.sub("://", each))) != given:
            record.fields, record.distributions = cleaned
            report.warn("credentials", "A password in an address was left out.", record)
            text = _canonical(record)
    if _UNSTORABLE.search(text):
        record.fields, record.distributions = _storable([record.fields, record.distributions])
    record.digest = hashlib.sha256(text.encode()).hexdigest()
    return record


def _canonical(record: Record) -> str:
    """Ignores the order of keywords and distributions, as RDF does."""
    fields = record.fields
    ordered = fields | {
        name: sorted(fields[name]) for name in ("keywords", "themes") if name in fields
    }
    return "".join([_ENCODER.encode(ordered), *sorted(map(_ENCODER.encode, record.distributions))])


def _storable(value: Any) -> Any:
    return _each_text(value, lambda text: text.replace("\0", "").encode(errors="replace").decode())


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        return change(value)
    if isinstance(value, dict):
        return {change(key): _each_text(inner, change) for key, inner in value.items()}
    return [_each_text(inner, change) for inner in value] if isinstance(value, list) else value
