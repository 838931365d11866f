from django.db import models
from django.utils import timezone

from core.immutability import Immutable


class Station(models.Model):
    """The one row that says where this instance anchors, who is at it, and how that last went."""

    chain_id = models.BigIntegerField(null=True)
    contract = models.CharField(max_length=42, blank=True)
    sender = models.CharField(max_length=42, blank=True)
    # The generated key, encrypted. It is kept while a setting gives another: it may hold funds.
    secret = models.TextField(blank=True)
    holder = models.UUIDField(null=True)
    held_until = models.DateTimeField(null=True)
    ran_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Anchoring on chain {self.chain_id}"


class Payload(Immutable):
    """What a nonce is spent on. The database refuses to give it to anything else."""

    chain_id = models.BigIntegerField()
    sender = models.CharField(max_length=42)
    nonce = models.BigIntegerField()
    # Empty for a deployment.
    to = models.CharField(max_length=42, blank=True)
    data = models.BinaryField()
    gas = models.BigIntegerField()
    # What it anchors, if it does.
    size = models.BigIntegerField(null=True, db_index=True)
    root = models.BinaryField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["nonce"]
        constraints = [
            models.UniqueConstraint(fields=["chain_id", "sender", "nonce"], name="nonce_used_once")
        ]

    def __str__(self) -> str:
        return f"Nonce {self.nonce} of {self.sender}"


class Attempt(Immutable):
    """A payload, signed at one price. Any of a payload's attempts may be the one that is mined."""

    payload = models.ForeignKey(Payload, models.PROTECT, related_name="attempts")
    hash = models.CharField(max_length=66, unique=True)
    signed = models.BinaryField()
    # In wei for each unit of gas. A legacy transaction has no tip.
    fee = models.BigIntegerField()
    tip = models.BigIntegerField(null=True)
    # The chain's height when it was signed.
    height = models.BigIntegerField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.hash


class AnchorStatus(models.TextChoices):
    PENDING = "pending"
    MINED = "mined"
    FINAL = "final"


class Anchor(models.Model):
    """A size and root that the contract holds, or that is on its way there."""

    chain_id = models.BigIntegerField()
    contract = models.CharField(max_length=42)
    sender = models.CharField(max_length=42)
    size = models.BigIntegerField()
    root = models.BinaryField()
    status = models.CharField(max_length=7, choices=AnchorStatus, default=AnchorStatus.PENDING)
    # The mined attempt, else the latest. Empty if it was sent from elsewhere and its log is pruned.
    transaction = models.CharField(max_length=66, blank=True)
    # Its place among the sender's anchors in the contract.
    position = models.BigIntegerField(null=True)
    block = models.BigIntegerField(null=True)
    mined_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-size", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["chain_id", "contract", "sender", "size"], name="anchored_once"
            )
        ]

    def __str__(self) -> str:
        return f"Anchor {self.size}"
