"""Refusals to start a process that would not share the others' state."""

import uuid

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from catalog.datasets.models import Version
from core.errors import Conflict
from ledger import keys

_TRIED = 5


def require_usable_storage() -> None:
    try:
        name = default_storage.save(f"probe-{uuid.uuid4().hex}", ContentFile(b"probe"))
        default_storage.delete(name)
    except (OSError, ValueError) as error:
        raise Conflict(f"ACCORDATA_STORAGE_URL is unusable: {error.__cause__ or error}") from None


def require_shared_state() -> None:
    # Refuses a secret key other than the one that the signing key was stored under.
    keys.signer()
    # Several, so that one lost file does not keep an instance down.
    versions = Version.objects.filter(purged_at=None).order_by("-created_at")
    names = versions.values_list("stored_as", flat=True)[:_TRIED]
    if names and not any(map(default_storage.exists, names)):
        raise Conflict(
            f"The instance's newest files are not in {settings.ACCORDATA_STORAGE_URL}. "
            "Give every process the same storage, and copy the files there if it has moved."
        )
