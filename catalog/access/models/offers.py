import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from django.db import models
from django.urls import reverse

from catalog.access.models.parties import Parties, PartyRole, parties_from_json
from catalog.access.terms import Terms
from catalog.datasets.models import Dataset
from core.immutability import Immutable
from core.models import Resource
from ledger.tlog.canonical import canonical, timestamp
from policies.models import PolicyVersion


class Contract(Resource, Immutable):
    """Holds its own copy of its policies, with target and parties written in."""

    policies = models.JSONField()
    parties = models.JSONField(default=list, blank=True)

    class Meta:
        abstract = True

    @cached_property
    def terms(self) -> Terms:
        return Terms.from_json(self.policies)

    @property
    def manifest(self) -> dict[str, Any]:
        """What its hash is the hash of."""
        return {
            "format": 1,
            "id": self.iri,
            "time": timestamp(self.created_at),
            "policies": self.terms.digests(),
            "parties": self.parties,
        }

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(canonical(self.manifest)).hexdigest()


class Offers(models.QuerySet["Offer"]):
    def on_offer(self) -> Self:
        return self.filter(withdrawn_at=None, basis=None)


class Offer(Contract):
    """`parties` are those beside the owner who must accept each agreement on it."""

    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="offers", db_index=False)
    name = models.CharField(max_length=200)
    policy_versions = models.ManyToManyField(PolicyVersion, related_name="offers")
    is_open = models.BooleanField()
    # Of a counter-offer, which only its parties see: the published offer that it departs from.
    basis = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    withdrawn_at = models.DateTimeField(null=True, blank=True)

    mutable_fields = ("name", "withdrawn_at")
    objects = Offers.as_manager()
    # Of one that has just been published: what its owner should know of how it fits the data.
    warnings: Sequence[str] = ()

    class Meta:
        ordering = ["created_at", "id"]
        # Partial, since SQLite would take `basis IS NULL` for rare and read all offers by it.
        indexes = [
            models.Index(
                fields=["created_at", "id"], condition=models.Q(basis=None), name="offers_in_order"
            ),
            models.Index(
                fields=["basis"], condition=models.Q(basis__isnull=False), name="counter_offers"
            ),
            models.Index(fields=["dataset", "withdrawn_at", "basis"], name="offers_by_dataset"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("offer-detail", args=[self.basis_id or self.id])

    @property
    def roles(self) -> Parties:
        return {self.dataset.owner_id: PartyRole.OWNER, **parties_from_json(self.parties)}

    @property
    def manifest(self) -> dict[str, Any]:
        named = {"dataset": self.dataset_id.urn, "owner": self.dataset.owner_id.urn}
        return {**super().manifest, **named, "basis": self.basis_id and self.basis_id.urn}
