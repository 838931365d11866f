from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404
from django.utils import timezone

from catalog.datasets.models import Dataset, Status, Version, Visibility
from catalog.datasets.search import index
from catalog.datasets.services.descriptions import describe
from catalog.datasets.signals import terms_stated
from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.errors import Conflict
from ledger.models import Entry
from ledger.services import append


def listed_datasets(viewer: Account | None) -> QuerySet[Dataset]:
    """Those that the viewer can ask for."""
    return Dataset.objects.filter(_listed(party_of(viewer)))


def visible_datasets(viewer: Account | None) -> QuerySet[Dataset]:
    return datasets_visible_to(party_of(viewer))


def datasets_visible_to(party: UUID | None) -> QuerySet[Dataset]:
    return Dataset.objects.filter(seen_by(party)).select_related("owner")


def seen_by(party: UUID | None) -> Q:
    if not party:
        return _listed(party)
    agreed = Dataset.agreed_with.through.objects.filter(organisation=party, dataset=OuterRef("pk"))
    return _listed(party) | Q(owner=party) | Q(Exists(agreed))


def among(datasets: QuerySet[Dataset], field: str = "dataset") -> Exists:
    """For rows that point to a dataset. With `__in`, SQLite would list every dataset first."""
    return Exists(datasets.filter(pk=OuterRef(field)))


def _listed(party: UUID | None) -> Q:
    audience = Q(visibility=Visibility.PUBLIC)
    if party:
        shared = Dataset.shared_with.through.objects.filter(organisation=party)
        audience |= Q(Exists(shared.filter(dataset=OuterRef("pk"))))
    return Q(status=Status.PUBLISHED) & audience


def owns(viewer: Account | None, dataset: Dataset) -> bool:
    return party_of(viewer) == dataset.owner_id


def require_owner(actor: Account, dataset: Dataset) -> None:
    if owns(actor, dataset):
        return
    if not visible_datasets(actor).contains(dataset):
        raise Http404
    raise PermissionDenied(f"Only members of {dataset.owner} can do this.")


def log(kind: str, dataset: Dataset, actor: Account | None, **details: Any) -> Entry:
    return append(kind, actor=actor, parties=[dataset.owner_id], dataset=dataset.id, **details)


@serialised()
def create_dataset(
    *, actor: Account, shared_with: Iterable[Organisation] = (), **description: Any
) -> Dataset:
    require_trader(actor)
    dataset = Dataset(owner=actor.organisation)
    describe(dataset, description)
    _save(dataset)
    dataset.shared_with.set(shared_with)
    log("dataset.created", dataset, actor, data=_audience(dataset))
    return dataset


def _audience(dataset: Dataset) -> dict[str, Any]:
    """For entries that the owner alone is in."""
    parties = sorted(id.urn for id in dataset.shared_with.values_list("id", flat=True))
    return {"visibility": str(dataset.visibility), "shared_with": parties}


@serialised()
def update_dataset(
    dataset: Dataset,
    *,
    actor: Account,
    shared_with: Iterable[Organisation] | None = None,
    **description: Any,
) -> None:
    require_owner(actor, dataset)
    dataset.refresh_from_db()
    if changed := describe(dataset, description):
        dataset.modified_at = timezone.now()
        _save(dataset)
        if "licence" in changed:
            check_terms(dataset)
    if shared_with is not None and set(shared_with) != set(dataset.shared_with.all()):
        dataset.shared_with.set(shared_with)
        changed.append("shared_with")
    if changed:
        log("dataset.updated", dataset, actor, data={"fields": changed, **_audience(dataset)})


@serialised()
def publish_dataset(dataset: Dataset, *, actor: Account) -> None:
    require_owner(actor, dataset)
    dataset.refresh_from_db()
    if dataset.status != Status.PUBLISHED:
        dataset.status, dataset.modified_at = Status.PUBLISHED, timezone.now()
        dataset.issued_at = dataset.issued_at or dataset.modified_at
        _save(dataset)
        check_terms(dataset)
        log("dataset.published", dataset, actor, data={"visibility": dataset.visibility})


@serialised()
def withdraw_dataset(dataset: Dataset, *, actor: Account) -> None:
    """Nobody new can find or request it. Agreements already made stay in force."""
    require_owner(actor, dataset)
    dataset.refresh_from_db()
    if dataset.status == Status.DRAFT:
        raise Conflict("A draft is not published, so it cannot be withdrawn.")
    if dataset.status == Status.PUBLISHED:
        dataset.status, dataset.vanished = Status.WITHDRAWN, False
        _save(dataset)
        log("dataset.withdrawn", dataset, actor)


@serialised()
def delete_draft(dataset: Dataset, *, actor: Account) -> None:
    require_owner(actor, dataset)
    dataset.refresh_from_db()
    if dataset.status != Status.DRAFT:
        raise Conflict("A dataset that has been published can only be withdrawn.")
    if Version.objects.filter(distribution__dataset=dataset).exists():
        raise Conflict("This draft's files are on record, so it stays. You can purge them.")
    if dataset.derivatives.exists():
        raise Conflict("Another of your datasets is derived from this draft. Take that back first.")
    log("dataset.deleted", dataset, actor)
    index.remove(dataset)
    dataset.delete()


def check_terms(dataset: Dataset) -> None:
    if dataset.status == Status.PUBLISHED:
        terms_stated.send(Dataset, dataset=dataset)


def note(dataset: Dataset, **findings: Any) -> None:
    """For the packages above, to write down what searches and exports need from them."""
    row = Dataset.objects.filter(pk=dataset.pk)
    if row.values(*findings).get() != findings:
        row.update(**findings)
        index.refresh([dataset.id])


def _save(dataset: Dataset) -> None:
    dataset.save()
    index.refresh([dataset.id])
