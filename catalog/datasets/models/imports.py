from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.datasets.dcat.properties import MAX_ADDRESS
from catalog.datasets.models.datasets import Source
from core.accounts.models import Account
from core.models import Resource


class ImportStatus(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Import(Resource):
    """One reading of a catalogue, and its report."""

    source = models.ForeignKey(Source, models.PROTECT, related_name="imports")
    # None for whoever runs the command on the server.
    actor = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    url = models.CharField(max_length=MAX_ADDRESS, blank=True)
    filename = models.CharField(max_length=255, blank=True)
    stored_as = models.CharField(max_length=200, blank=True)
    dry_run = models.BooleanField(default=False)
    drafts = models.BooleanField(default=False)
    # A source known only by a file's name may be another catalogue that has the same name.
    may_withdraw = models.BooleanField(default=True)
    # The address may be a portal's front page. It is replaced by that of the catalogue.
    discovers = models.BooleanField(default=False)
    # Reads nothing, and withdraws all that came from the source.
    clears = models.BooleanField(default=False)

    status = models.CharField(max_length=10, choices=ImportStatus, default=ImportStatus.QUEUED)
    # When the sweep queues it, first or again; and which task holds it until then.
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    ticket = models.UUIDField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    finished_at = models.DateTimeField(null=True)

    format = models.CharField(max_length=20, blank=True)
    total = models.PositiveIntegerField(default=0)
    processed = models.PositiveIntegerField(default=0)
    created = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    withdrawn = models.PositiveIntegerField(default=0)
    skipped = models.PositiveIntegerField(default=0)
    distributions = models.PositiveIntegerField(default=0)
    problems = models.JSONField(default=list)
    changes = models.JSONField(default=list)

    class Meta:
        ordering = ["-created_at", "id"]

    def __str__(self) -> str:
        if self.clears:
            return f"Withdrawal of {self.source}"
        return f"{'Dry run' if self.dry_run else 'Import'} of {self.source}"

    def get_absolute_url(self) -> str:
        return reverse("import-detail", args=[self.id])

    @property
    def is_finished(self) -> bool:
        return self.status in (ImportStatus.DONE, ImportStatus.FAILED)
