from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.core.files import File
from django.db.models import Exists, OuterRef, Q, QuerySet

from catalog.datasets import schemas
from catalog.datasets.dcat import properties
from catalog.datasets.models import Dataset, Distribution, Origin, Version
from catalog.datasets.search import index
from catalog.datasets.services.datasets import among, log, require_owner, visible_datasets
from catalog.datasets.services.sources import set_source
from catalog.datasets.services.versions import add_version, stored
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict


def visible_distributions(viewer: Account | None) -> QuerySet[Distribution]:
    distributions = Distribution.objects.filter(among(visible_datasets(viewer)))
    return distributions.select_related("dataset__owner")


def deliverable(dataset: UUID) -> QuerySet[Distribution]:
    """Not withdrawn, and more than a link."""
    stored = Version.objects.filter(distribution=OuterRef("pk"))
    own = Distribution.objects.current().filter(dataset=dataset)
    return own.filter(~Q(download_url="") | Exists(stored))


def first_distribution(dataset: Dataset) -> Distribution | None:
    """The one that a download gives by default."""
    return deliverable(dataset.id).first()


def add_distribution(
    dataset: Dataset,
    *,
    actor: Account,
    title: str = "",
    file: "File[Any] | None" = None,
    download_url: str = "",
    credentials: Mapping[str, str] | None = None,
    **description: Any,
) -> Distribution:
    require_owner(actor, dataset)
    if (file is None) == (not download_url):
        raise ValidationError("Give either a file or an address to download it from.")
    distribution = Distribution(dataset=dataset, title=title)
    _describe(distribution, description)
    if file is None:
        distribution.title = title or dataset.title
        set_source(distribution, download_url, credentials)
        with serialised():
            _save("distribution.added", distribution, actor)
        return distribution
    if credentials and any(credentials.values()):
        raise ValidationError({"credentials": "An uploaded file needs no credentials."})
    with stored(file, file.name or "") as content, serialised():
        distribution.title = title or content.filename
        _save("distribution.added", distribution, actor)
        add_version(distribution, content, actor=actor, origin=Origin.UPLOAD)
    return distribution


@serialised()
def update_distribution(
    distribution: Distribution,
    *,
    actor: Account,
    title: str = "",
    download_url: str = "",
    credentials: Mapping[str, str] | None = None,
    **description: Any,
) -> None:
    """`description` can set its `description` and `schema`."""
    require_owner(actor, distribution.dataset)
    distribution.refresh_from_db()
    _describe(distribution, description | ({"title": title} if title else {}))
    if (
        download_url == distribution.download_url
        and not credentials
        and not distribution.credentials
    ):
        download_url, credentials = "", None
    if download_url or credentials is not None:
        if not distribution.download_url and distribution.versions.exists():
            raise ValidationError("This distribution is an upload. Add another for an address.")
        set_source(distribution, download_url or distribution.download_url, credentials)
    _save("distribution.updated", distribution, actor)


@serialised()
def remove_distribution(distribution: Distribution, *, actor: Account) -> None:
    require_owner(actor, distribution.dataset)
    if distribution.versions.exists():
        raise Conflict("This distribution's versions are on record. You can purge them.")
    data = {"distribution": distribution.iri}
    log("distribution.removed", distribution.dataset, actor, data=data)
    distribution.delete()
    index.refresh([distribution.dataset_id])


def _describe(distribution: Distribution, description: dict[str, Any]) -> None:
    try:
        if description.get("schema") is not None:
            schemas.checked(description["schema"])
    except schemas.BadSchema as error:
        raise ValidationError({"schema": str(error)}) from None
    changed = [name for name, value in description.items() if getattr(distribution, name) != value]
    for name in changed:
        setattr(distribution, name, description[name])
    for predicate in properties.outdated_by(changed, properties.OF_DISTRIBUTIONS):
        distribution.statements.pop(predicate, None)


def _save(kind: str, distribution: Distribution, actor: Account) -> None:
    distribution.full_clean()
    distribution.save()
    index.refresh([distribution.dataset_id])
    log(kind, distribution.dataset, actor, data={"distribution": distribution.iri})
