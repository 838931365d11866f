"""Writes a backup while the instance runs, without keeping any writer waiting."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import IO

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.utils import timezone

from accordata.backup import archive, rows, schema, secret
from accordata.backup.archive import FILE, SECRET_KEY, TABLE, Manifest, Unusable, Writer
from ledger import keys, tree
from ledger.models import Entry
from ledger.tlog.merkle import leaf_hash
from ledger.tlog.notes import encode


@dataclass(frozen=True)
class Saved:
    size: int
    root: str
    files: int
    # Named by the database, but absent from the storage or unlike their hash.
    damaged_files: list[str]


def save(target: IO[bytes], *, with_secret_key: bool) -> Saved:
    if not (migrations := schema.applied()):
        raise Unusable("The database holds no instance. Is DATABASE_URL right?")
    if unknown := schema.unknown(migrations):
        raise Unusable(
            f"The database has the migration {unknown[0]}, which this version lacks. "
            "Make the backup with the version that runs the instance."
        )
    if keys.is_lost():
        raise Unusable(
            "This is not the instance's secret key, so the backup could not sign or decrypt. Set "
            "ACCORDATA_HOME or ACCORDATA_SECRET_KEY as the server has it. If the key is lost, "
            "first run: accordata ledger key --rotate"
        )
    tables = schema.tables_after(migrations)
    with archive.writing(target) as writer, _with_files(writer, tables.values()) as named:
        if schema.applied() != migrations:
            raise Unusable("The database was migrated meanwhile. Make the backup again.")
        created_at, (size, root) = timezone.now().isoformat(), _head()
        for name, table in tables.items():
            writer.add(TABLE.format(name), rows.dump(table))
        if with_secret_key:
            writer.add(SECRET_KEY, [settings.SECRET_KEY.encode()])
        writer.finish(
            Manifest(
                version=version("accordata"),
                created_at=created_at,
                ledger_size=size,
                ledger_root=root,
                secret_key_id=secret.id_of(settings.SECRET_KEY),
                migrations=migrations,
                columns={name: list(schema.columns_of(table)) for name, table in tables.items()},
                sha256=writer.sha256,
            )
        )
    copied = {name: writer.sha256.get(FILE.format(name)) for name in named}
    damaged = [n for n, found in copied.items() if not found or named[n] not in (None, found)]
    return Saved(size, root, sum(map(bool, copied.values())), sorted(damaged))


@contextmanager
def _with_files(writer: Writer, tables: Iterable[schema.Table]) -> Iterator[dict[str, str | None]]:
    """A snapshot of the database, all of whose files are in the archive.

    Stored files never change, so most are copied before it, which keeps it short. A file can be
    purged after a snapshot named it; then a later snapshot is taken, which no longer does.
    """
    absent = _copy(writer, rows.named_files(tables))
    while True:
        with _snapshot():
            named = rows.named_files(tables)
            if not (gone := _copy(writer, named.keys() - absent)):
                yield named
                return
        absent |= gone


def _copy(writer: Writer, names: Iterable[str]) -> set[str]:
    """Returns those that the storage lacks."""
    absent = set()
    for name in names:
        if FILE.format(name) in writer.sha256:
            continue
        try:
            file = default_storage.open(name)
        except FileNotFoundError:
            absent.add(name)
            continue
        with file:
            writer.add(FILE.format(name), archive.chunks_of(file))
    return absent


@contextmanager
def _snapshot() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
        return
    # Django's own transactions are immediate here, and would hold the write lock.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.connection.rollback()


def _head() -> tuple[int, str]:
    """Without signing a checkpoint, which would be a write."""
    edge = tree.frontier(tree.size())
    later = Entry.objects.filter(index__gte=edge.size).order_by("index")
    for stored in later.values_list("bytes", flat=True).iterator(200):
        edge.add(leaf_hash(bytes(stored)))
    return edge.size, encode(edge.root)
