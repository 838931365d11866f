"""Makes the file that a shaped or converted delivery sends, before anything is counted."""

import hashlib
import tempfile
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db.models import Q, QuerySet
from django.utils import timezone

from catalog.datasets.models import Version
from catalog.datasets.services.tables import scan_version
from catalog.delivery.models import DatasetKey, Extract
from catalog.delivery.shaping.pipeline import Keys, shape
from core.db import serialised
from core.files import store
from core.scans import Table
from core.scans.writing import MEDIA_TYPES, write
from ledger.tlog.canonical import canonical
from policies import odrl
from policies.odrl.essence import label_of
from policies.odrl.shaping import Shaping, shaping_of

KEPT = timedelta(days=1)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(canonical(list(parts))).hexdigest()


def key_columns_of(version: Version, shaping: Shaping) -> list[str]:
    """With a primary key, a row keeps its marks when its other cells change."""
    named = (version.distribution.schema or {}).get("primaryKey") or []
    named = named if isinstance(named, list) else [named]
    return [str(name) for name in named] if shaping.watermark else []


@dataclass(frozen=True)
class Recipe:
    """All that the bytes depend on. `contract` keys the pseudonyms, and `consumer` the marks."""

    version: Version
    duties: Sequence[odrl.Rule]
    format: str
    verbatim: bool
    contract: str
    consumer: str

    @cached_property
    def shaping(self) -> Shaping:
        return shaping_of(self.duties)

    @cached_property
    def key_columns(self) -> list[str]:
        return key_columns_of(self.version, self.shaping)

    @property
    def original(self) -> str:
        return _digest(self.version.iri, sorted(map(label_of, self.duties)), self.key_columns)

    @property
    def name(self) -> str:
        contract = self.contract if self.shaping.pseudonyms else ""
        consumer = self.consumer if self.shaping.watermark else ""
        # A label does not tell 5 from "5", as a filter does.
        said = [duty.actions for duty in self.duties]
        return _digest(self.original, repr(said), self.format, self.verbatim, contract, consumer)


def keys_of(key: DatasetKey, contract: str = "") -> Keys:
    return Keys(key.derived("rows"), key.derived("pseudonyms", contract))


class _Finished(File):  # type: ignore[type-arg]
    """A local storage moves such a file instead of copying it."""

    def temporary_file_path(self) -> str:
        return str(self.name)


def extract_for(recipe: Recipe) -> Extract:
    """Outside the write lock. Raises UnreadableFile if a duty cannot be performed."""
    if extract := Extract.objects.filter(recipe=recipe.name).first():
        if default_storage.exists(extract.stored_as):
            return extract
        with serialised():
            _row_of(extract).delete()
    return _made(recipe)


def _row_of(extract: Extract) -> QuerySet[Extract]:
    """Not one that has been made anew since."""
    return Extract.objects.filter(recipe=extract.recipe, stored_as=extract.stored_as)


def _made(recipe: Recipe) -> Extract:
    version = recipe.version
    key = DatasetKey.of(version.distribution.dataset)
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        made = Path(folder, "extract")

        def work(table: Table) -> tuple[int, Any]:
            shaped = shape(table, recipe.shaping, keys_of(key, recipe.contract), recipe.key_columns)
            final = shaped.for_recipient(key.derived("recipient", recipe.consumer))
            rows = write(final, out := table.session.folder / "out", recipe.format, recipe.verbatim)
            out.replace(made)
            return rows, shaped.loss and asdict(shaped.loss)

        rows, loss = scan_version(version, work)
        with made.open("rb") as file:
            size, sha256 = made.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest()
            stored_as = store(f"extracts/{uuid.uuid4().hex}", _Finished(file))
    said = {
        "version": version,
        "stored_as": stored_as,
        "filename": f"{PurePosixPath(version.filename).stem}.{recipe.format}",
        "media_type": MEDIA_TYPES[recipe.format],
        "size": size,
        "sha256": sha256,
        "rows": rows,
        "loss": loss,
    }
    with serialised():
        extract, is_new = Extract.objects.get_or_create(recipe=recipe.name, defaults=said)
    if not is_new:
        default_storage.delete(stored_as)
    return extract


def keep(extract: Extract) -> bool:
    """For another day, unless it has been forgotten. Call it under the write lock."""
    return bool(_row_of(extract).update(used_at=timezone.now()))


def forget() -> None:
    """Those that are not used any more, and those of a version that was purged."""
    stale = Q(used_at__lt=timezone.now() - KEPT) | Q(version__purged_at__isnull=False)
    for extract in list(Extract.objects.filter(stale)):
        # Out of every download's reach first. The row outlasts its file, in case this is cut short.
        unused = uuid.uuid4().hex
        with serialised():
            if not _row_of(extract).filter(stale).update(recipe=unused):
                continue
        default_storage.delete(extract.stored_as)
        with serialised():
            Extract.objects.filter(recipe=unused).delete()
