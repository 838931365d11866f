from django.db import models
from django.utils import timezone

from core.accounts.models import Account
from core.models import Resource


class InspectionKind(models.TextChoices):
    VERIFY = "verify", "Verification"
    REPLAY = "replay", "Replay"


class InspectionStatus(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    PASSED = "passed"
    FAILED = "failed"
    # It broke off, which says nothing about the ledger.
    ERROR = "error"


class Inspection(Resource):
    """A verification of the whole ledger, or a replay of all its decisions, by a worker."""

    kind = models.CharField(max_length=10, choices=InspectionKind)
    status = models.CharField(
        max_length=10, choices=InspectionStatus, default=InspectionStatus.QUEUED
    )
    # None if the schedule asked for it.
    requested_by = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    # When to queue it, or to queue it again if its task falls silent. None once it is over.
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    processed = models.BigIntegerField(default=0)
    total = models.BigIntegerField(default=0)
    result = models.JSONField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [models.Index(fields=["kind", "created_at"])]

    def __str__(self) -> str:
        return self.get_kind_display()
