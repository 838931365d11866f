"""Stores a distribution's content as immutable versions."""

import hashlib
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import DatabaseError, transaction
from django.utils import timezone

from catalog.datasets.models import Dataset, Distribution, Origin, Version
from catalog.datasets.search import index
from catalog.datasets.services.datasets import log, require_owner
from catalog.datasets.vocabularies import format_label, media_type_of
from core import workbooks
from core.accounts.models import Account
from core.db import serialised
from core.errors import TooLarge
from core.files import store
from core.tables import Table, read_head
from core.text import UnreadableFile

MAX_PREVIEWED_WORKBOOK = 2_000_000
_HEAD = 256 * 1024
_UNKNOWN_TYPE = "application/octet-stream"


@dataclass(frozen=True)
class Content:
    """A file in the storage that no version names yet."""

    stored_as: str
    filename: str
    media_type: str
    size: int
    sha256: str


def digest_of(file: "File[Any]") -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


@contextmanager
def stored(file: "File[Any]", filename: str) -> Iterator[Content]:
    """Copy the file in before the write lock is taken; drop it if no version comes to name it."""
    if not file.size:
        raise ValidationError({"file": "The file is empty."})
    if file.size > settings.ACCORDATA_MAX_FILE_SIZE:
        raise TooLarge(f"A file can be at most {settings.ACCORDATA_MAX_FILE_SIZE:,} bytes.")
    filename = re.sub(r"[\x00-\x1f\x7f/\\]", "_", filename)[-255:] or "data"
    suffix = PurePosixPath(filename).suffix.lower()
    media_type = media_type_of(suffix)
    size, sha256, name = file.size, digest_of(file), uuid.uuid4().hex
    stored_as = store(f"{name[:2]}/{name}", file)
    try:
        yield Content(stored_as, filename, media_type or _UNKNOWN_TYPE, size, sha256)
    finally:
        # A commit whose answer was lost may have happened, so in doubt the file stays.
        with suppress(DatabaseError):
            if not Version.objects.filter(sha256=sha256, stored_as=stored_as).exists():
                default_storage.delete(stored_as)


def add_version(
    distribution: Distribution, content: Content, *, actor: Account | None, origin: Origin
) -> tuple[Version, bool]:
    """The same bytes again are no new version. Call it under the write lock."""
    newest = distribution.versions.first()
    if newest and newest.sha256 == content.sha256 and not newest.purged_at:
        return newest, False
    dataset = distribution.dataset
    # Neither a purged file sent again nor a copy under another distribution is an update.
    twins = Version.objects.filter(distribution__dataset=dataset, sha256=content.sha256)
    is_update = newest.sha256 != content.sha256 if newest else not twins.exists()
    version = Version.objects.create(
        distribution=distribution,
        number=newest.number + 1 if newest else 1,
        origin=origin,
        **vars(content),
    )
    if is_update:
        Dataset.objects.filter(pk=dataset.pk).update(
            content_changed_at=version.created_at, modified_at=version.created_at
        )
    if not distribution.imported and content.media_type != _UNKNOWN_TYPE:
        kind = {"media_type": content.media_type, "format": format_label("", content.media_type)}
        Distribution.objects.filter(pk=distribution.pk).update(**kind)
        vars(distribution).update(kind)
    index.refresh([dataset.id])
    data = {**describe(version), "size": version.size, "origin": str(origin)}
    log("version.added", dataset, actor, data=data)
    return version, True


def upload_version(
    distribution: Distribution, file: "File[Any]", *, actor: Account
) -> tuple[Version, bool]:
    require_owner(actor, distribution.dataset)
    if distribution.download_url:
        raise ValidationError({"file": "This distribution's versions come from its address."})
    with stored(file, file.name or "") as content, serialised():
        return add_version(distribution, content, actor=actor, origin=Origin.UPLOAD)


@serialised()
def purge_version(version: Version, *, actor: Account, reason: str) -> None:
    """Delete the bytes for good. The version's number and hash stay."""
    dataset = version.distribution.dataset
    require_owner(actor, dataset)
    version.refresh_from_db()
    if not version.purged_at:
        version.purged_at = timezone.now()
        version.save(update_fields=["purged_at"])
        log("version.purged", dataset, actor, data=describe(version), sealed={"reason": reason})
    transaction.on_commit(lambda: default_storage.delete(version.stored_as))


def describe(version: Version) -> dict[str, Any]:
    """How ledger entries name a version."""
    return {
        "distribution": version.distribution_id.urn,
        "version": version.number,
        "sha256": version.sha256,
    }


def head_of(version: Version, rows: int) -> Table | None:
    """The first rows, if the file is a table that can be read."""
    is_workbook = format_label("", version.media_type) in ("XLSX", "XLS", "ODS")
    try:
        with default_storage.open(version.stored_as) as file:
            if is_workbook and version.size <= MAX_PREVIEWED_WORKBOOK:
                return workbooks.read_head(file.read(), rows)
            if format_label("", version.media_type) in ("CSV", "TSV"):
                return read_head(file.read(_HEAD), rows, is_whole=version.size <= _HEAD)
    except (UnreadableFile, OSError):
        pass
    return None
