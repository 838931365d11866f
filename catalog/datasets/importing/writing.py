"""Writes an import's changes, a batch at a time. Call each function under the write lock."""

import uuid
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Model
from django.utils import timezone

from catalog.datasets.dcat import properties
from catalog.datasets.dcat.records import Record
from catalog.datasets.importing import matching
from catalog.datasets.models import Dataset, Distribution, Import, Origin, Status
from catalog.datasets.search import index
from catalog.datasets.services.datasets import log
from core.db import insert_rows
from ledger.services import append_each


def _blank(model: type[Model], table: Mapping[str, properties.Property]) -> dict[str, Any]:
    """The fields that a record sets, as they are when it does not mention them."""
    names = {name for each in table.values() for name in each.fields}
    return {name: getattr(model(), name) for name in names - {"modified_at"}}


def create(job: Import, records: Sequence[Record]) -> None:
    now, owner = timezone.now(), job.source.owner
    status = (Status.DRAFT if job.drafts else Status.PUBLISHED).value
    common = {"owner_id": owner.id, "source_id": job.source_id, "status": status, "created_at": now}
    unstated = {name: value for name, value in vars(Dataset()).items() if name != "_state"}
    # In order, which is then the order of exports, and spares the indexes random writes.
    ids = sorted(uuid.uuid4() for _ in records)
    datasets: list[dict[str, Any]] = []
    files = []
    for id, record in zip(ids, records, strict=True):
        row = record.fields | common | {"id": id, "source_digest": record.digest}
        row["modified_at"] = row.get("modified_at") or now
        datasets.append(row)
        made = {"dataset_id": id, "imported": True, "created_at": now}
        for position, file in enumerate(record.distributions):
            files.append(file | made | {"id": uuid.uuid4(), "position": position})
    insert_rows(Dataset, datasets)
    insert_rows(Distribution, files)
    unstated["origin"] = job.source.origin
    complete = [unstated | row for row in datasets]
    index.add([(row, r.distributions) for row, r in zip(complete, records, strict=True)], owner)
    said = {"import": job.iri, "status": status}
    data = {
        row["id"]: said | {"visibility": str(row["visibility"]), "sha256": row["source_digest"]}
        for row in complete
    }
    append_each("dataset.imported", actor=job.actor, party=owner.id, data=data)


def update(job: Import, changes: Sequence[tuple[UUID, Record]]) -> None:
    stored = Dataset.objects.prefetch_related("distributions").in_bulk([id for id, _ in changes])
    data, blank = {}, _blank(Dataset, properties.OF_DATASETS)
    for id, record in changes:
        # Its owner may have deleted a draft meanwhile.
        if dataset := stored.get(id):
            changed = _assign(dataset, fields_for(record, blank))
            changed += ["distributions"] * _update_files(dataset, record, job)
            dataset.modified_at = record.fields.get("modified_at") or timezone.now()
            dataset.source_digest = record.digest
            if dataset.vanished and dataset.status == Status.WITHDRAWN:
                dataset.status = Status.PUBLISHED
                log(
                    "dataset.published", dataset, job.actor, data={"visibility": dataset.visibility}
                )
            dataset.vanished = False
            dataset.save()
            said = {"import": job.iri, "sha256": record.digest, "visibility": dataset.visibility}
            data[id] = said | {"fields": changed}
    index.refresh(stored)
    append_each("dataset.updated", actor=job.actor, party=job.source.owner_id, data=data)


def withdraw(job: Import, datasets: Sequence[tuple[UUID, str]]) -> None:
    listed = Dataset.objects.filter(id__in=[id for id, _ in datasets], status=Status.PUBLISHED)
    data = {id: {"import": job.iri} for id in listed.values_list("id", flat=True)}
    listed.update(status=Status.WITHDRAWN, vanished=True)
    index.refresh(data)
    append_each("dataset.withdrawn", actor=job.actor, party=job.source.owner_id, data=data)


def fields_for(record: Record, blank: Mapping[str, Any] | None = None) -> dict[str, Any]:
    fields = {**(blank or _blank(Dataset, properties.OF_DATASETS)), **record.fields}
    fields.pop("modified_at", None)
    return fields


def differences(row: Model, fields: Mapping[str, Any]) -> list[str]:
    return sorted(name for name, value in fields.items() if getattr(row, name) != value)


def _assign(row: Model, fields: Mapping[str, Any]) -> list[str]:
    changed = differences(row, fields)
    vars(row).update(fields)
    return changed


def _update_files(dataset: Dataset, record: Record, job: Import) -> bool:
    """Those that the owner added here are left alone."""
    stored = [file for file in dataset.distributions.all() if file.imported]
    given, now = record.distributions, timezone.now()
    pairs = matching.pair_distributions([vars(file) for file in stored], given)
    blank, changed = _blank(Distribution, properties.OF_DISTRIBUTIONS), False
    for position, said in enumerate(given):
        new = Distribution(dataset=dataset, imported=True, position=position, created_at=now)
        file = stored[pairs[position]] if position in pairs else new
        fields = blank | said | {"withdrawn_at": None}
        fields["schema"] = fields["schema"] or file.schema
        if fields["download_url"] != file.download_url and file is not new:
            if file.own_address or file.versions.filter(origin=Origin.UPLOAD).exists():
                del fields["download_url"]
            else:
                fields |= {
                    "fetched_at": None,
                    "fetch_error": "",
                    "conditions": {},
                    "retry_at": None,
                }
                log("distribution.updated", dataset, job.actor, data={"distribution": file.iri})
        if _assign(file, fields) or file is new:
            file.save(force_insert=file is new)
            changed = True
    kept = set(pairs.values())
    gone = [f.id for place, f in enumerate(stored) if place not in kept and not f.withdrawn_at]
    return bool(Distribution.objects.filter(id__in=gone).update(withdrawn_at=now)) or changed
