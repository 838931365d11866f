from functools import cached_property
from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.access.models.agreements import Agreement
from catalog.access.models.offers import Offer
from catalog.access.models.parties import Parties, PartyRole
from core.accounts.models import Account, Organisation
from core.immutability import Immutable
from core.models import Resource
from ledger.models import Entry


class RequestStatus(models.TextChoices):
    GRANTED = "granted"
    PENDING = "pending"
    DENIED = "denied"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class AccessRequests(models.QuerySet["AccessRequest"]):
    def waiting(self) -> Self:
        return self.filter(status=RequestStatus.PENDING, expires_at__gt=timezone.now())


class AccessRequest(Resource):
    """With the negotiation that follows it, as proposals."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="requests")
    consumer = models.ForeignKey(Organisation, models.PROTECT, related_name="requests")
    requested_by = models.ForeignKey(Account, models.PROTECT, related_name="+")
    newest = models.ForeignKey("Proposal", models.PROTECT, null=True, related_name="+")
    replaces = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="changes")
    # Whether counts, time and duties start afresh in the agreement that replaces that one.
    renews = models.BooleanField(default=False)
    status = models.CharField(max_length=10, choices=RequestStatus)
    reasons = models.JSONField(default=list)
    expires_at = models.DateTimeField()
    agreement = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="requests")
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")

    objects = AccessRequests.as_manager()

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [models.Index(fields=["status", "expires_at"])]

    def __str__(self) -> str:
        return f"Request by {self.consumer}"

    def get_absolute_url(self) -> str:
        return reverse("request-detail", args=[self.id])

    @property
    def current(self) -> "Proposal":
        """`newest` is empty only inside the transaction that creates the request."""
        assert self.newest is not None
        return self.newest

    @property
    def state(self) -> str:
        """It has expired on the dot, whenever that is put on record."""
        is_overdue = self.status == RequestStatus.PENDING and self.expires_at <= timezone.now()
        return RequestStatus.EXPIRED if is_overdue else self.status


class Proposal(Resource, Immutable):
    """One version of what is being negotiated."""

    request = models.ForeignKey(AccessRequest, models.PROTECT, related_name="proposals")
    number = models.PositiveIntegerField()
    proposer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    offer = models.ForeignKey(Offer, models.PROTECT, related_name="+")
    declared = models.JSONField()
    message = models.TextField(blank=True)
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")

    # Free text can be erased. The entry holds its salted hash.
    mutable_fields = ("declared", "message")

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["request", "number"], name="proposed_once")]

    def __str__(self) -> str:
        return f"Version {self.number}"

    @cached_property
    def parties(self) -> list["Signature"]:
        return list(self.signatures.all())

    @property
    def roles(self) -> Parties:
        return {each.organisation_id: each.role for each in self.parties}

    @property
    def awaited(self) -> list["Signature"]:
        return [each for each in self.parties if not each.accepted_at]


class Signature(models.Model):
    """A party's place on one proposal, and its acceptance of that."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="signatures")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    role = models.CharField(max_length=12, choices=PartyRole)
    accepted_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["proposal", "organisation"], name="one_signature")
        ]

    def __str__(self) -> str:
        return f"{self.organisation} on {self.proposal}"
