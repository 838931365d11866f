import json
from datetime import datetime
from functools import cached_property
from typing import Any, Self
from uuid import UUID

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from catalog.access.models.offers import Contract, Offer
from catalog.access.models.parties import Parties, PartyRole, in_role, parties_from_json
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from core.prepared import Prepared, execute
from policies.models import digest_of


class AgreementStatus(models.TextChoices):
    LIVE = "live"
    EXPIRED = "expired"
    REVOKED = "revoked"
    SUPERSEDED = "superseded"


class Agreements(models.QuerySet["Agreement"]):
    def live(self, now: datetime | None = None) -> Self:
        return self.filter(ended_at=None).exclude(expires_at__lte=now or timezone.now())

    def signed_by(self, party: UUID | None, dataset: UUID | None = None) -> Self:
        return self._with_signatory(party, dataset, Q())

    def held_by(self, party: UUID | None, dataset: UUID | None = None) -> Self:
        """As a consumer."""
        return self._with_signatory(party, dataset, Q(signatories__role=PartyRole.CONSUMER))

    def _with_signatory(self, party: UUID | None, dataset: UUID | None, role: Q) -> Self:
        on = Q(dataset=dataset, signatories__dataset=dataset) if dataset else Q()
        return self.filter(role, on, signatories__organisation=party) if party else self.none()


class Agreement(Contract):
    """Each of `parties` also has when it accepted, and the salted hash of its name then."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="agreements")
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="agreements", db_index=False)
    # The one that first asked. There can be more among the parties.
    consumer = models.ForeignKey(Organisation, models.PROTECT, related_name="agreements")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="successor")
    # The terms in English as they were agreed, with the parties by their roles.
    text = models.TextField()
    # The dataset's title then, which can be erased, and its salted hash, which cannot.
    title = models.CharField(max_length=1000)
    title_salt = models.BinaryField()
    title_commitment = models.CharField(max_length=64)
    # The salted hash of each declaration, by left operand.
    commitments = models.JSONField()
    # The keys of the duties that were fulfilled when it was made.
    confirmed_duties = models.JSONField()
    # After a renewal, for each consumer: `since` when time runs, and the `uses` that don't count.
    restarts = models.JSONField(default=dict)
    # Whether it promises exclusivity, so that a new grant need look at no others.
    is_exclusive = models.BooleanField(default=False)
    # When the terms' own time limits run out. The engine enforces them; this is for lists.
    expires_at = models.DateTimeField(null=True)
    expiry_noted = models.BooleanField(default=False)
    # When a consumer is next to be told of a duty's deadline.
    remind_at = models.DateTimeField(null=True, db_index=True)
    ended_at = models.DateTimeField(null=True)
    ending = models.CharField(max_length=12, choices=AgreementStatus, blank=True)
    end_reason = models.TextField(blank=True)

    mutable_fields = (
        *("title", "title_salt", "expiry_noted", "remind_at"),
        *("ended_at", "ending", "end_reason"),
    )
    objects = Agreements.as_manager()

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [
            models.Index(fields=["dataset", "consumer"]),
            models.Index(
                fields=["expires_at"],
                condition=Q(expiry_noted=False, ended_at=None),
                name="expiring",
            ),
        ]

    def __str__(self) -> str:
        return f"Agreement on {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("agreement-detail", args=[self.id])

    @property
    def status(self) -> str:
        if self.ending:
            return self.ending
        expired = self.expires_at and self.expires_at <= timezone.now()
        return AgreementStatus.EXPIRED if expired else AgreementStatus.LIVE

    @cached_property
    def roles(self) -> Parties:
        return parties_from_json(self.parties)

    @property
    def published_offer(self) -> UUID:
        return self.offer.basis_id or self.offer_id

    @property
    def consumers(self) -> list[UUID]:
        return in_role(self.roles, PartyRole.CONSUMER)

    @cached_property
    def declared(self) -> dict[str, list[str]]:
        return {declaration.operand: declaration.values for declaration in self.declarations.all()}

    @property
    def manifest(self) -> dict[str, Any]:
        return {
            **super().manifest,
            "offer": self.offer_id.urn,
            "dataset": self.dataset_id.urn,
            "title": self.title_commitment,
            "text": digest_of(self.text),
            "replaces": self.replaces_id and self.replaces_id.urn,
            "declared": self.commitments,
            "confirmed_duties": self.confirmed_duties,
            "restarts": self.restarts,
        }


class Signatory(models.Model):
    """A party to an agreement. Its name then is free text, so it lives in an erasable row."""

    agreement = models.ForeignKey(Agreement, models.PROTECT, related_name="signatories")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    # The agreement's, so that one seek finds a party's agreements on a dataset.
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="+")
    role = models.CharField(max_length=12, choices=PartyRole)
    accepted_at = models.DateTimeField()
    name = models.CharField(max_length=200)
    salt = models.BinaryField()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["agreement", "organisation"], name="signed_once")
        ]
        indexes = [
            models.Index(fields=["organisation", "dataset", "role", "agreement"], name="signed_by")
        ]

    def __str__(self) -> str:
        return self.name


class Declaration(models.Model):
    """What the consumer stated, such as its purpose. Free text, so it lives in an erasable row."""

    agreement = models.ForeignKey(Agreement, models.PROTECT, related_name="declarations")
    operand = models.CharField(max_length=200)
    values = models.JSONField()
    salt = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["agreement", "operand"], name="declared_once")
        ]

    def __str__(self) -> str:
        return self.operand


class Standing(models.Model):
    """What carries over between one organisation's agreements on one dataset."""

    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="+", db_index=False)
    consumer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    first_agreed_at = models.DateTimeField(null=True)
    # How often each action was permitted, by the action's IRI.
    uses = models.JSONField(default=dict)
    was_revoked = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["dataset", "consumer"], name="one_standing")]

    def __str__(self) -> str:
        return f"{self.consumer} on {self.dataset}"

    @classmethod
    def of(cls, dataset: Dataset, consumer: Organisation) -> "Standing":
        """Unsaved until there is something to remember."""
        return _standings.first(dataset.id, consumer.id) or cls(dataset=dataset, consumer=consumer)

    def save_uses(self) -> None:
        """Each permit does this, and `save` would cost more than its decision."""
        statement = "UPDATE access_standing SET uses = %s WHERE id = %s"
        execute(statement, [json.dumps(self.uses), self.pk])


@Prepared
def _standings(dataset: UUID, consumer: UUID) -> models.QuerySet[Standing]:
    return Standing.objects.filter(dataset=dataset, consumer=consumer)
