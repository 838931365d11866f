"""Files in a bucket, which are read and which fail as files on a disk do.

django-storages alone holds all of an object in memory before it gives the first byte, builds a
client for each thread, and raises errors that no reader of files expects.
"""

import errno
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

from core.errors import Refusal

# Short, since a request waits for it. Not every S3-compatible server knows the newer checksums,
# and a delivery is checked against its SHA-256 in any case.
_CONFIG = Config(
    connect_timeout=2,
    read_timeout=10,
    retries={"mode": "standard", "total_max_attempts": 2},
    max_pool_connections=48,
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)
_BUFFER = 256 * 1024
logger = logging.getLogger(__name__)


class StorageUnavailable(Refusal, OSError):
    status = 503

    def __init__(self, cause: Exception) -> None:
        super().__init__("The file storage is unavailable. Try again later.")
        self.strerror = "the file storage is unavailable"
        self.__cause__ = cause


@contextmanager
def _as_on_a_disk() -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, ClientError) as error:
        if isinstance(error, ClientError) and error.response["Error"]["Code"] in (
            "404",
            "NoSuchKey",
        ):
            raise FileNotFoundError(errno.ENOENT, "No such file in the bucket") from None
        logger.error("The file storage failed: %s", error)
        raise StorageUnavailable(error) from error


class Storage(S3Storage):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(client_config=_CONFIG, **options)

    @cached_property
    def _client(self) -> Any:
        return self.bucket.meta.client

    def _place(self, name: str) -> dict[str, str]:
        return {"Bucket": self.bucket_name, "Key": self._normalize_name(name)}

    def _open(self, name: str, mode: str = "rb") -> "File[Any]":
        if mode != "rb":
            raise ValueError("A stored file is only ever read, as bytes.")
        size = self.size(name)
        reader = _Reader(self._client, self._place(name), size)
        file = File(io.BufferedReader(reader, _BUFFER), name)
        file.size = size
        return file

    def _save(self, name: str, content: "File[Any]") -> str:
        with _as_on_a_disk():
            return str(super()._save(name, content))

    def delete(self, name: str) -> None:
        with _as_on_a_disk():
            super().delete(name)

    def size(self, name: str) -> int:
        with _as_on_a_disk():
            return int(self._client.head_object(**self._place(name))["ContentLength"])

    def exists(self, name: str) -> bool:
        try:
            self.size(name)
        except FileNotFoundError:
            return False
        return True


class _Reader(io.RawIOBase):
    """Streams an object from the current position, asking for nothing before the first read."""

    def __init__(self, client: Any, place: dict[str, str], size: int) -> None:
        self._client, self._place, self._size = client, place, size
        self._position = 0
        self._body: Any = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position != self._position:
            self._hang_up()
            self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        with _as_on_a_disk():
            try:
                data = self._read(len(buffer))
            except BotoCoreError:
                # A server drops a connection that a slow download leaves idle.
                self._hang_up()
                data = self._read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._hang_up()
        super().close()

    def _read(self, size: int) -> bytes:
        if self._body is None:
            rest = f"bytes={self._position}-"
            self._body = self._client.get_object(**self._place, Range=rest)["Body"]
        data: bytes = self._body.read(size)
        return data

    def _hang_up(self) -> None:
        if self._body is not None:
            self._body.close()
            self._body = None
