from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.datasets.models import Source
from catalog.peers.dsp.messages import MAX_ID
from core.accounts.models import Account, Organisation
from core.models import Resource
from ledger.witnesses.models import Log


class PeerKind(models.TextChoices):
    INSTANCE = "instance"
    CONNECTOR = "connector"


class Peers(models.QuerySet["Peer"]):
    def current(self) -> Self:
        return self.filter(removed_at=None).select_related("log", "source__owner")


class Peer(Resource):
    """Another instance, known by its log's key; or a connector of another make, by a token."""

    url = models.CharField(max_length=MAX_ID)
    name = models.CharField(max_length=80)
    log = models.OneToOneField(Log, models.PROTECT, null=True, related_name="peer")
    # Its datasets are imported from this, whose owner stands for the peer.
    source = models.OneToOneField(Source, models.PROTECT, related_name="peer")
    verifies_attributes = models.BooleanField(default=False)
    # Where it serves the protocol, once it has said so.
    endpoint = models.CharField(max_length=2 * MAX_ID, blank=True)
    catalogue_digest = models.CharField(max_length=64, blank=True)
    heard_at = models.DateTimeField(null=True)
    removed_at = models.DateTimeField(null=True)

    # Of a connector: what it calls itself, the hash of its token, and ours for it, encrypted.
    participant = models.CharField(max_length=MAX_ID, blank=True)
    token_digest = models.CharField(max_length=64, blank=True, db_index=True)
    token_expires_at = models.DateTimeField(null=True)
    credential = models.TextField(blank=True)
    # Who gets an offer that it addresses to nobody.
    recipient = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")

    objects = Peers.as_manager()

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("peer-detail", args=[self.id])

    @property
    def kind(self) -> str:
        return PeerKind.INSTANCE if self.log_id else PeerKind.CONNECTOR

    @property
    def is_flagged(self) -> bool:
        return bool(self.log and self.log.flagged_at)


class Guest(models.Model):
    """One of a peer's parties, as an organisation here. `agent` acts for it, and cannot sign in."""

    organisation = models.OneToOneField(
        Organisation, models.PROTECT, primary_key=True, related_name="guest"
    )
    peer = models.ForeignKey(Peer, models.PROTECT, related_name="guests")
    remote_id = models.CharField(max_length=MAX_ID)
    agent = models.OneToOneField(Account, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return self.remote_id


class SpentToken(models.Model):
    """Kept until the token would have expired anyway."""

    digest = models.CharField(primary_key=True, max_length=64)
    expires_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.digest


class Chore(models.TextChoices):
    DELIVER = "deliver", "Messages"
    HARVEST = "harvest", "Harvest"
    AUDIT = "audit", "Watching its log"
    SUBMIT = "submit", "Having our log cosigned"


class Errand(models.Model):
    """One chore for one peer: when it is next due, who holds it, and how it last went."""

    peer = models.ForeignKey(Peer, models.CASCADE, related_name="errands")
    chore = models.CharField(max_length=10, choices=Chore)
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    ticket = models.UUIDField(null=True)
    held_until = models.DateTimeField(null=True)
    done_at = models.DateTimeField(null=True)
    failures = models.PositiveIntegerField(default=0)
    error = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["peer", "chore"], name="one_errand_a_chore")]

    def __str__(self) -> str:
        return self.get_chore_display()


class Place(models.Model):
    """The one row that says up to which entry the ledger has been read."""

    index = models.BigIntegerField()

    def __str__(self) -> str:
        return f"Entry {self.index}"
