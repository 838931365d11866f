import secrets
from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac

from catalog.access.models import Agreement
from catalog.datasets.models import Dataset, Version
from core.accounts.models import Organisation
from core.immutability import Immutable
from core.models import Resource
from ledger.models import Entry


class DatasetKey(Immutable):
    """What its pseudonyms and fingerprints derive from. Without it no copy can be traced."""

    dataset = models.OneToOneField(Dataset, models.PROTECT, primary_key=True, related_name="+")
    secret = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"Key of {self.dataset_id}"

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        return cls.objects.get_or_create(dataset=dataset, defaults={"secret": secrets.token_hex()})[
            0
        ]

    def derived(self, purpose: str, subject: str = "") -> str:
        # 128 bits, so that a short cell and its key fit one block of SHA-256.
        return salted_hmac(purpose, subject, self.secret, algorithm="sha256").hexdigest()[:32]


class Extract(models.Model):
    """A version as some terms shape it, kept for a day so that a download can be resumed."""

    recipe = models.CharField(max_length=64, primary_key=True)
    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    stored_as = models.CharField(max_length=200)
    filename = models.CharField(max_length=270)
    media_type = models.CharField(max_length=200)
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    rows = models.PositiveBigIntegerField()
    loss = models.JSONField(null=True)
    used_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.filename


class Delivery(Resource):
    """One counted download, with any resumptions of it."""

    version = models.ForeignKey(Version, models.PROTECT, related_name="deliveries")
    agreement = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="deliveries")
    consumer = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    decision = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    # That of the last attempt to end, with the hash of what it sent.
    entry = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    # The consumer's uses before this one, so that a resumption is decided on the same count.
    prior_uses = models.JSONField(default=dict)
    # Of the whole file that was to be sent.
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    # Sent or being sent, over all attempts.
    bytes_sent = models.PositiveBigIntegerField(default=0)

    # The rest is empty for a file sent as it is stored.
    format = models.CharField(max_length=10, blank=True)
    rows = models.PositiveBigIntegerField(null=True)
    loss = models.JSONField(null=True)
    # The keys of the duties that shaped it, and the columns that its rows were known by.
    duties = models.JSONField(default=list)
    key_columns = models.JSONField(default=list)
    # With a fingerprint: the same for all copies that differ in that alone.
    original = models.CharField(max_length=64, blank=True)

    class Meta:
        ordering = ["-created_at"]
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return f"Delivery of {self.version}"


class Glance(models.Model):
    """The last day on which a party's preview of a version was logged."""

    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    # None for everyone without an account.
    consumer = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    day = models.DateField()

    def __str__(self) -> str:
        return f"Preview of {self.version}"


class Trace(Resource):
    """A file that was found, held against the fingerprints. The file itself is not kept."""

    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="+")
    filename = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    recipients = models.PositiveIntegerField()
    rows = models.PositiveIntegerField()
    rows_matched = models.PositiveIntegerField()
    marks_read = models.PositiveIntegerField()
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-created_at", "id"]

    def __str__(self) -> str:
        return self.filename

    def get_absolute_url(self) -> str:
        return reverse("trace-detail", args=[self.id])


class Suspect(models.Model):
    trace = models.ForeignKey(Trace, models.PROTECT, related_name="suspects")
    agreement = models.ForeignKey(Agreement, models.PROTECT, related_name="+")
    consumer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    p_value = models.FloatField()
    # Once the owner has recorded a violation: its entry, and what the owner said.
    violation = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["p_value", "id"]

    def __str__(self) -> str:
        return str(self.consumer)
