"""Puts a file in the storage, so that a row can name it."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage


def store(name: str, file: "File[Any]") -> str:
    """Durably, under a name that is new. One that does not fit leaves no part to fill the disk."""
    try:
        name = default_storage.save(name, file)
        _make_durable(name)
    except OSError:
        with suppress(OSError):
            default_storage.delete(name)
        raise
    return name


def _make_durable(name: str) -> None:
    """Or a power cut could leave a committed row without its bytes."""
    if not isinstance(default_storage, FileSystemStorage):
        # A bucket answers only once the object is safe.
        return
    path = Path(default_storage.path(name))
    _flush(path)
    # Each folder on the way may be new, the storage's own included.
    for folder in path.parents[: len(Path(name).parts) + 1]:
        try:
            _flush(folder)
        except OSError as error:
            # Some file systems cannot flush a folder, and the one above may not be ours to read.
            if error.errno not in (errno.EINVAL, errno.EACCES):
                raise


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
