"""A stored version as a table, and which columns a dataset has."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

from django.conf import settings
from django.core.files.storage import default_storage
from django.db.models import Exists, OuterRef, Q

from catalog.datasets.inference import inferred
from catalog.datasets.models import Distribution, Version
from core import outages, scans
from core.accounts.models import Account
from core.scans.opening import SMALL
from core.scans.table import SAMPLE, OverLimit
from core.text import UnreadableFile
from policies.composer.appraisal import Table

_LISTED, _FILES = 200, 20
Result = TypeVar("Result")


def scan_version(
    version: Version, work: Callable[[scans.Table], Result], rows: int = 0, carefully: bool = False
) -> Result:
    """Raises UnreadableFile."""
    try:
        with _local(version) as path:
            folder = settings.FILE_UPLOAD_TEMP_DIR
            return scans.scan(path, work, within=folder, rows=rows, carefully=carefully)
    except OSError as error:
        if outages.cause_of(error):
            raise
        raise OverLimit(f"The stored file cannot be read: {error.strerror}.") from error


@contextmanager
def _local(version: Version) -> Iterator[Path]:
    try:
        path = Path(default_storage.path(version.stored_as))
    except NotImplementedError:
        with tempfile.NamedTemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR) as copy:
            with default_storage.open(version.stored_as) as stored:
                shutil.copyfileobj(stored, copy)
            copy.flush()
            yield Path(copy.name)
    else:
        yield path


def newest_of(file: Distribution) -> Version | None:
    return file.versions.filter(purged_at=None).first()


def suggested_schema(version: Version) -> dict[str, Any] | None:
    """The one that a measurement suggests, without the wait. None if the file is not a table."""
    is_small = version.size <= SMALL
    try:
        return scan_version(version, inferred, rows=0 if is_small else SAMPLE, carefully=is_small)
    except UnreadableFile:
        return None


def columns_of(file: Distribution) -> list[str]:
    """Those of its schema, or else of its newest version."""
    if file.schema:
        return [each["name"] for each in file.schema["fields"]]
    try:
        return _header_of(version) if (version := newest_of(file)) else []
    except OverLimit:
        return []


@lru_cache(maxsize=256)
def _header_of(version: Version) -> list[str]:
    try:
        return scan_version(version, lambda table: table.names, rows=200)
    except OverLimit:
        # Not remembered: the storage or the disk may work next time.
        raise
    except UnreadableFile:
        return []


def on_tables_wanted(*, actor: Account, dataset: UUID | None, **signal: Any) -> list[Table]:
    """Columns are looked up only for a dataset that is asked for."""
    stored = Exists(Version.objects.filter(distribution=OuterRef("pk"), purged_at=None))
    files = Distribution.objects.current().filter(Q(schema__has_key="fields") | stored)
    own = actor.organisation.datasets.filter(Exists(files.filter(dataset=OuterRef("pk"))))
    if dataset is None:
        listed = own.values_list("id", "title")[:_LISTED]
        return [Table(id, title, []) for id, title in sorted(listed, key=lambda row: row[1])]
    return [
        Table(
            each.id, each.title, list(dict.fromkeys(n for file in held for n in columns_of(file)))
        )
        for each in own.filter(id=dataset)
        for held in [files.filter(dataset=each)[:_FILES]]
    ]
