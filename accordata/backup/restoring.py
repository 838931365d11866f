"""Fills an empty instance from a backup, in one transaction."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

from django.conf import settings
from django.core.exceptions import SuspiciousFileOperation, ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import DataError, IntegrityError, connection

from accordata.backup import rows, schema, secret
from accordata.backup.archive import FILE, TABLE, Reader, Unusable, digest_of
from catalog.datasets.search import index
from core.accounts.models import Account
from core.db import serialised
from core.files import store
from ledger import tlog, verification
from ledger.models import Entry
from monitoring.audit import selfcheck


@dataclass(frozen=True)
class Restored:
    created_at: str
    files: int
    # The instance had lost these when the backup was made.
    missing_files: list[str]
    has_secret_key: bool
    # The ledger is all that was backed up, and fails only against a later anchor.
    is_older_than_anchor: bool
    ledger: tlog.Verdict


def restore(source: IO[bytes], *, with_secret_key: bool) -> Restored:
    _require_empty()
    archive = Reader(source)
    manifest = archive.manifest
    if unknown := schema.unknown(manifest.migrations):
        raise Unusable(
            f"The backup has the migration {unknown[0]}, which this version lacks. "
            f"Restore it with Accordata {manifest.version} or later."
        )
    key = secret.needed_for(archive, may_be_lost=not with_secret_key)
    # SQLite can alter tables inside a transaction only if its checks were off before it began.
    with connection.constraint_checks_disabled(), serialised(), _undoing() as stored:
        _require_empty()
        tables = schema.start_again(manifest.migrations)
        _load(archive, tables)
        named = rows.named_files(tables.values())
        missing = sorted(name for name in named if FILE.format(name) not in archive)
        for name in named.keys() - missing:
            _store(archive, name, named[name], stored)
        # A later migration may have to decrypt.
        secret.adopt(key)
        schema.migrate_to_newest()
        index.rebuild()
    root = base64.b64decode(manifest.ledger_root)
    heads = [tlog.TreeHead(manifest.ledger_size, root, "the backup's manifest")]
    verdict = selfcheck.run(heads)
    is_older = verdict.fault == "cut" and verification.verify(heads).valid
    has_key = secret.id_of(key) == manifest.secret_key_id
    return Restored(
        manifest.created_at, len(named) - len(missing), missing, has_key, is_older, verdict
    )


def _require_empty() -> None:
    present = connection.introspection.table_names()
    if any(m._meta.db_table in present and m._base_manager.exists() for m in (Entry, Account)):
        raise Unusable(
            "This instance has accounts or ledger entries, and a backup goes only into an empty "
            "one. Point ACCORDATA_HOME at a new folder, or DATABASE_URL at a new database."
        )
    # Starting again drops tables that every Django project has.
    if foreign := schema.unknown(schema.applied()):
        raise Unusable(
            f"The database has the migration {foreign[0]}, so it belongs to another program or a "
            "later version. Point DATABASE_URL at a new database."
        )


@contextmanager
def _undoing() -> Iterator[list[str]]:
    """Takes back what a transaction does not: the files in this list, and the secret key."""
    stored, key = list[str](), settings.SECRET_KEY
    try:
        yield stored
    except BaseException:
        for name in stored:
            with suppress(OSError):
                default_storage.delete(name)
        secret.adopt(key)
        raise


def _load(archive: Reader, tables: dict[str, schema.Table]) -> None:
    columns = archive.manifest.columns
    for name in sorted(tables.keys() | columns.keys()):
        if name not in tables or set(columns.get(name, ())) != set(schema.columns_of(tables[name])):
            raise Unusable(f"The backup's table {name} is not the one that its migrations make.")
    # Foreign keys are checked at the end, so neither the order of tables nor a cycle matters.
    for name, table in tables.items():
        with _refusing(f"The table {name}"), archive.open(TABLE.format(name)) as lines:
            rows.load(table, columns[name], lines)
    with _refusing("A reference between tables"):
        connection.check_constraints()
    schema.continue_sequences(tables.values())


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    try:
        yield
    except (DataError, IntegrityError, ValidationError, ValueError, LookupError) as error:
        raise Unusable(f"{what} cannot be restored: {' '.join(str(error).split())}") from None


def _store(archive: Reader, name: str, sha256: str | None, stored: list[str]) -> None:
    """`sha256` is its row's. A file that was damaged when it was saved may be mended by now."""
    member = FILE.format(name)
    try:
        is_there = default_storage.exists(name)
    except SuspiciousFileOperation:
        raise Unusable(f"The backup names a file outside the storage: {name}") from None
    if is_there:
        # A move to another database keeps its storage, and a killed restore leaves part of a file.
        with default_storage.open(name) as present:
            if digest_of(present) in (archive.manifest.sha256[member], sha256):
                return
        default_storage.delete(name)
    stored.append(name)
    with archive.open(member) as content:
        file = File(content, name)
        file.size = archive.size_of(member)
        store(name, file)
