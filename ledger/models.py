from functools import cached_property
from typing import Any

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils import timezone

from core.immutability import Immutable
from ledger import tlog


class RowNumber(models.BigIntegerField):
    """On SQLite a key of the type "integer" is the row's own id, and needs no index."""

    def db_type(self, connection: BaseDatabaseWrapper) -> str | None:
        return "integer" if connection.vendor == "sqlite" else super().db_type(connection)


class Blob(models.BinaryField):
    """SQLite keeps whatever it is given, and an edit by hand turns bytes into text."""

    def select_format(self, compiler: Any, sql: str, params: Any) -> tuple[str, Any]:
        return (f"CAST({sql} AS BLOB)" if compiler.connection.vendor == "sqlite" else sql), params


class Entry(Immutable):
    """`bytes` is the entry. The other columns repeat parts of it, to be searched."""

    index = RowNumber(primary_key=True)
    bytes = Blob()
    hash = models.CharField(max_length=64)
    time = models.DateTimeField(db_index=True)
    kind = models.CharField(max_length=40)
    outcome = models.CharField(max_length=20, blank=True)
    dataset = models.UUIDField(null=True)

    class Meta:
        ordering = ["-index"]
        verbose_name_plural = "entries"
        indexes = [
            models.Index(fields=["kind", "index"]),
            models.Index(fields=["outcome", "index"]),
            models.Index(fields=["dataset", "index"]),
        ]

    def __str__(self) -> str:
        return f"Entry {self.index}"

    @cached_property
    def content(self) -> tlog.Entry:
        return tlog.Entry.from_bytes(bytes(self.bytes))


class Mention(Immutable):
    """An entry names this party or agreement."""

    pk = models.CompositePrimaryKey("subject", "entry_id")
    # Unconstrained, as in SealedField: no entry can be deleted, and the check would slow appends.
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="mentions", db_constraint=False)
    subject = models.UUIDField()

    def __str__(self) -> str:
        return self.subject.urn


class SealedField(models.Model):
    """A name or free text, of which its entry holds only the salted hash."""

    pk = models.CompositePrimaryKey("entry_id", "name")
    entry = models.ForeignKey(
        Entry, models.PROTECT, related_name="sealed_fields", db_index=False, db_constraint=False
    )
    name = models.CharField(max_length=200)
    salt = Blob()
    value = models.JSONField()

    def __str__(self) -> str:
        return self.name

    @property
    def commitment(self) -> str:
        return tlog.commitment(bytes(self.salt), self.value)

    def matches(self, entry: tlog.Entry) -> bool:
        try:
            return self.commitment == entry.sealed.get(self.name)
        except ValueError:
            return False


class Erasure(Immutable):
    """The value behind this commitment was erased, as `entry` records."""

    commitment = models.CharField(primary_key=True, max_length=64)
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return self.commitment


class Node(Immutable):
    """The hash of a complete subtree of the Merkle tree, leaves included."""

    position = RowNumber(primary_key=True)
    hash = Blob()

    def __str__(self) -> str:
        return f"Node {self.position}"


class Checkpoint(Immutable):
    size = models.BigIntegerField(primary_key=True)
    root = Blob()
    note = models.TextField()
    signed_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Checkpoint {self.size}"


class SigningKey(Immutable):
    """The last one signs."""

    public = models.TextField()
    # Encrypted, and empty once the key is retired.
    secret = models.TextField()
    # The note in which the key before names this one.
    succession = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    mutable_fields = ("secret",)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.public

    @property
    def verifier(self) -> tlog.VerifierKey:
        return tlog.VerifierKey.parse(self.public)
