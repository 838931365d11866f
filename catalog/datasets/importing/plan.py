"""What importing a catalogue would change, worked out before anything is written."""

from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from catalog.datasets.dcat.records import Catalogue, Record
from catalog.datasets.dcat.report import Report
from catalog.datasets.importing import echoes, matching, namesakes
from catalog.datasets.models import Dataset, Import, Status

_KEYS = ("id", "title", "status", "vanished", "identifier", "source_iri", "source_key")


@dataclass
class Plan:
    create: list[Record] = field(default_factory=list)
    update: list[tuple[UUID, Record]] = field(default_factory=list)
    # Each id with its title.
    withdraw: list[tuple[UUID, str]] = field(default_factory=list)
    unchanged: int = 0
    skipped: int = 0
    distributions: int = 0


def plan_for(job: Import, catalogue: Catalogue) -> Plan:
    """Adds what it finds to the catalogue's report."""
    if job.clears:
        listed = job.source.datasets.filter(status=Status.PUBLISHED)
        return Plan(withdraw=list(listed.values_list("id", "title")))
    plan, report, records = Plan(), catalogue.report, _distinct(catalogue)
    count = len(records)
    if job.source.origin:
        records = _without_echoes(job, records, report)
    stored: list[Any] = list(
        job.source.datasets.order_by("search_document").values(*_KEYS, "source_digest")
    )
    own = _own_datasets(job, records)
    others = [record for record in records if record.fields.get("source_iri") not in own]
    if job.may_withdraw:
        pairs = matching.pair(stored, [record.fields for record in others], matching.DATASET_KEYS)
    else:
        pairs = namesakes.pair_upload(job.source, stored, others, catalogue)
    for record in records:
        if record.fault:
            report.error("bad-record", record.fault, record)
        else:
            plan.distributions += len(record.distributions)
            if record.fields["source_iri"] in own:
                report.warn(
                    "own-dataset", "It is one of your own, and stays as it is here.", record
                )
                plan.unchanged += 1
    for place, record in enumerate(others):
        if record.fault:
            continue
        if place not in pairs:
            plan.create.append(record)
        elif (row := stored[pairs[place]])["source_digest"] != record.digest or row["vanished"]:
            plan.update.append((row["id"], record))
        else:
            plan.unchanged += 1
    plan.skipped = len(catalogue.records) - len(plan.create) - len(plan.update) - plan.unchanged
    matched = set(pairs.values())
    missing = [
        (row["id"], row["title"])
        for place, row in enumerate(stored)
        if place not in matched and row["status"] == Status.PUBLISHED and row["id"].urn not in own
    ]
    unknown = any(record.fault and place not in pairs for place, record in enumerate(others))
    if doubt := _partial(catalogue, count):
        report.warn("partial", f"{doubt} Nothing is withdrawn.")
    elif missing and unknown:
        report.warn("partial", "A record that was skipped could be any. Nothing is withdrawn.")
    elif missing and not job.may_withdraw:
        message = f"The file lacks {len(missing):,} that an earlier one of its name had."
        report.warn("not-withdrawn", f"{message} To withdraw them, name the source.")
    else:
        plan.withdraw = missing
    return plan


def _distinct(catalogue: Catalogue) -> list[Record]:
    """Without any that has the identifier and IRI of an earlier one."""
    seen: dict[tuple[str, str], Record] = {}
    records = []
    for record in catalogue.records:
        key = record.fields.get("identifier", ""), record.fields.get("source_iri", "")
        if record.fault:
            pass
        elif not any(key):
            record.fields["source_key"] = matching.fallback_key(record)
        elif (first := seen.setdefault(key, record)).digest != record.digest:
            catalogue.report.error("duplicate", f"It has the identifier of {first.name}.", record)
            continue
        elif first is not record:
            catalogue.report.warn("duplicate", "It repeats an earlier record.", record)
            continue
        records.append(record)
    return records


def _without_echoes(job: Import, records: list[Record], report: Report) -> list[Record]:
    echoed = echoes.echoes_in(records, job.source)
    for place in sorted(echoed):
        message = "It is one of this instance's own datasets, and is skipped."
        report.warn("own-dataset", message, records[place])
    return [record for place, record in enumerate(records) if place not in echoed]


def _own_datasets(job: Import, records: list[Record]) -> set[str]:
    """An organisation that imports its own export does not get each dataset a second time."""
    if not any(record.fields.get("source_iri", "").startswith("urn:uuid:") for record in records):
        return set()
    ids = Dataset.objects.filter(owner=job.source.owner_id).order_by().values_list("id", flat=True)
    return {id.urn for id in ids} & {record.fields.get("source_iri") for record in records}


def _partial(catalogue: Catalogue, count: int) -> str:
    if not count and not catalogue.is_whole:
        return "The catalogue has no datasets."
    if count < (catalogue.total or 0):
        return f"This is {count:,} of the catalogue's {catalogue.total:,} datasets."
    if catalogue.next_page or catalogue.is_continuation:
        return "This is only some of the catalogue's pages."
    return catalogue.doubt
