from django.db import models
from django.utils import timezone

from core.accounts.models import Organisation
from core.models import Resource
from monitoring.timeline.tql.parsing import MAX_LENGTH


class AlertRule(Resource):
    """A saved query. Who wrote it is known from the ledger alone."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="alert_rules")
    name = models.CharField(max_length=200)
    query = models.TextField(max_length=MAX_LENGTH)
    active = models.BooleanField(default=True)
    # The digests of its rows when it last ran. A row that is not among them is a new match.
    known = models.JSONField(default=list, blank=True)
    # The last ledger entry that it has seen.
    seen = models.BigIntegerField(default=-1)
    # Also the claim on a run: a result is kept only if this has not moved since.
    due_at = models.DateTimeField(default=timezone.now)
    ran_at = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    @property
    def status(self) -> str:
        return "paused" if not self.active else "failing" if self.error else "active"


class Match(Resource):
    rule = models.ForeignKey(AlertRule, models.CASCADE, related_name="matches")
    columns = models.JSONField()
    # As the API gives them. A list, since PostgreSQL would reorder an object's keys.
    values = models.JSONField()

    class Meta:
        ordering = ["-created_at", "id"]
        verbose_name_plural = "matches"

    def __str__(self) -> str:
        return f"Match of {self.rule_id}"

    @property
    def row(self) -> dict[str, object]:
        return dict(zip(self.columns, self.values, strict=True))
