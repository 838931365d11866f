"""Public datasets as listings, from which every export is written."""

from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db.models import Q, QuerySet
from django.urls import reverse

from catalog.datasets.dcat.describing import Listing
from catalog.datasets.dcat.namespaces import DCT, HAS_POLICY, SAME_AS
from catalog.datasets.models import Access, Dataset, Distribution
from catalog.datasets.services.datasets import listed_datasets
from catalog.datasets.services.disclosure import disclosed, with_files

_BATCH = 500
_DERIVED_FROM = "http://www.w3.org/ns/prov#wasDerivedFrom"


def exported_datasets() -> QuerySet[Dataset]:
    """A harvested dataset is its origin's to list, unless it is offered here. So none circles."""
    return public_datasets().filter(Q(source=None) | Q(source__origin="") | ~Q(policies=[]))


def public_datasets() -> QuerySet[Dataset]:
    """What anyone may see, oldest first, so that a new dataset does not shift the pages."""
    listed = listed_datasets(None).select_related("owner").prefetch_related("derivations__origin")
    return with_files(listed.order_by("created_at", "id"))


def all_of(datasets: QuerySet[Dataset]) -> Iterator[Dataset]:
    """In short queries, so that a slow reader holds no snapshot open."""
    batch = list(datasets[:_BATCH])
    while batch:
        yield from batch
        time, id = batch[-1].created_at, batch[-1].id
        later = datasets.filter(Q(created_at__gt=time) | Q(id__gt=id), created_at__gte=time)
        batch = list(later[:_BATCH])


def listing_of(dataset: Dataset) -> Listing:
    """The dataset must come `with_files`, and is used up."""
    disclosed(dataset, None)
    page, fields = settings.ACCORDATA_URL + dataset.get_absolute_url(), dict(vars(dataset))
    statements = _with_origin(dataset.statements, dataset.source_iri)
    if dataset.access:
        fields["access_rights"] = "public" if dataset.access == Access.OPEN else "restricted"
        statements.pop(DCT + "accessRights", None)
    if dataset.policies:
        statements[HAS_POLICY] = dataset.policies
    origins = [
        d.origin.iri if d.origin and d.origin.is_public else d.url
        for d in dataset.derivations.all()
    ]
    if links := [{"@id": iri} for iri in origins if iri]:
        statements[_DERIVED_FROM] = [*statements.get(_DERIVED_FROM, ()), *links]
    # DCAT-AP requires all three. What a source left out is not made up.
    fields["description"] = dataset.description or ("" if dataset.source_id else dataset.title)
    fields["identifier"] = dataset.identifier or dataset.iri
    fields |= {"publisher": dataset.publisher_name, "statements": statements}
    files = [(file.iri, _file(dataset, file, page)) for file in dataset.files]
    return Listing(dataset.iri, page, fields, files)


def _with_origin(statements: dict[str, Any], iri: str) -> dict[str, Any]:
    return statements | ({SAME_AS: [*statements.get(SAME_AS, ()), {"@id": iri}]} if iri else {})


def _file(dataset: Dataset, file: Distribution, page: str) -> dict[str, Any]:
    fields = vars(file) | {"statements": _with_origin(file.statements, file.source_iri)}
    hosted = file.newest or file.own_address or file.download_url
    if file.imported and (not dataset.access or (dataset.access == Access.OPEN and not hosted)):
        return fields | {"access_url": file.access_url or file.download_url}
    fields |= {"access_url": page, "download_url": "", "licence": file.licence or dataset.licence}
    if dataset.access == Access.OPEN and hosted:
        gateway = settings.ACCORDATA_URL + reverse("dataset-data", args=[dataset.id])
        fields["download_url"] = f"{gateway}?distribution={file.id}"
    return fields | {"byte_size": next((v.size for v in file.newest), file.byte_size)}
