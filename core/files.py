from contextlib import suppress
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage


def store(name: str, file: "File[Any]") -> str:
    """Under a name that is new. A file that does not fit leaves no part behind to fill the disk."""
    try:
        return default_storage.save(name, file)
    except OSError:
        with suppress(OSError):
            default_storage.delete(name)
        raise
