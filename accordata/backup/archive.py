"""The file: a ZIP of tables, stored files and the secret key, with a manifest of their hashes."""

import hashlib
import json
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import IO

from core.errors import Refusal

FORMAT = 1
MANIFEST, SECRET_KEY = "manifest.json", "secret.key"
TABLE, FILE = "tables/{}.jsonl", "files/{}"
_CHUNK = 1 << 20
# What zipfile raises depends on which byte is wrong.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Unusable(Refusal):
    pass


@dataclass(frozen=True)
class Manifest:
    version: str
    created_at: str
    ledger_size: int
    ledger_root: str
    secret_key_id: str
    migrations: list[str]
    columns: dict[str, list[str]]
    sha256: dict[str, str]
    format: int = FORMAT


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, _CHUNK), b"")


def digest_of(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks_of(file):
        digest.update(chunk)
    return digest.hexdigest()


class Writer:
    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        self.sha256: dict[str, str] = {}

    def add(self, name: str, chunks: Iterable[bytes]) -> None:
        member, digest = zipfile.ZipInfo(name, time.gmtime()[:6]), hashlib.sha256()
        member.compress_type = zipfile.ZIP_DEFLATED
        with self._members.open(member, "w", force_zip64=True) as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
        self.sha256[name] = digest.hexdigest()

    def finish(self, manifest: Manifest) -> None:
        """Last, so that a backup that was broken off has none."""
        self.add(MANIFEST, [json.dumps(asdict(manifest), indent=1).encode()])


@contextmanager
def writing(file: IO[bytes]) -> Iterator[Writer]:
    with zipfile.ZipFile(file, "w") as members:
        yield Writer(members)


class Reader:
    """Reads every member once, so that damage is found before anything is changed."""

    def __init__(self, file: IO[bytes]) -> None:
        with _reading("This is not a whole backup: it was cut short, or is another kind of file"):
            self._members = zipfile.ZipFile(file)
        present = set(self._members.namelist())
        if MANIFEST not in present:
            raise Unusable("This is not a whole backup: it has no manifest.")
        with _reading(f"The backup is damaged: {MANIFEST} cannot be read"):
            self.manifest = _manifest(json.loads(self._members.read(MANIFEST)))
        for name, sha256 in self.manifest.sha256.items():
            if name not in present:
                raise Unusable(f"The backup is damaged: {name} is missing.")
            with _reading(f"The backup is damaged: {name} cannot be read"), self.open(name) as each:
                if digest_of(each) != sha256:
                    raise Unusable(f"The backup is damaged: {name} does not match its hash.")

    def __contains__(self, name: str) -> bool:
        return name in self.manifest.sha256

    def open(self, name: str) -> IO[bytes]:
        if name not in self:
            raise Unusable(f"The backup is damaged: {name} is missing.")
        return self._members.open(name)

    def size_of(self, name: str) -> int:
        return self._members.getinfo(name).file_size


@contextmanager
def _reading(complaint: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Unusable(f"{complaint} ({error}).") from None


def _manifest(said: object) -> Manifest:
    if not isinstance(said, dict) or not isinstance(said.get("format"), int):
        raise Unusable("This is not a backup: its manifest names no format.")
    if said["format"] != FORMAT:
        raise Unusable(
            f"The backup has format {said['format']}, and this version reads format {FORMAT}. "
            f"Restore it with Accordata {said.get('version')} or later."
        )
    for field in fields(Manifest):
        if not isinstance(said.get(field.name), getattr(field.type, "__origin__", field.type)):  # type: ignore[arg-type]
            raise Unusable(f"The backup is damaged: its manifest has no usable `{field.name}`.")
    return Manifest(**{field.name: said[field.name] for field in fields(Manifest)})
