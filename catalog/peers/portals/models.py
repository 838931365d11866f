from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.datasets.dcat.properties import MAX_ADDRESS
from catalog.datasets.models import Import, Source
from core.models import Resource


class Every(models.TextChoices):
    HOUR = "hour", "Every hour"
    DAY = "day", "Every day"
    WEEK = "week", "Every week"
    MONTH = "month", "Every 30 days"


class State(models.TextChoices):
    ACTIVE = "active"
    WAITING = "waiting"
    RUNNING = "running"
    FAILING = "failing"
    PAUSED = "paused"


_HOURS: dict[str, int] = {Every.HOUR: 1, Every.DAY: 24, Every.WEEK: 7 * 24, Every.MONTH: 30 * 24}


class Harvest(Resource):
    """A portal that is imported on a schedule. Each run is an import of its source."""

    source = models.OneToOneField(Source, models.PROTECT, related_name="harvest")
    url = models.CharField(max_length=MAX_ADDRESS)
    # Kept once it is found: a portal's other formats may give its datasets other identifiers.
    catalogue_url = models.CharField(max_length=MAX_ADDRESS, blank=True)
    every = models.CharField(max_length=5, choices=Every, default=Every.DAY)
    drafts = models.BooleanField(default=False)
    paused = models.BooleanField(default=False)

    # None while it runs or is paused.
    next_run_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    # The run whose outcome has yet to be noted.
    run = models.ForeignKey(Import, models.SET_NULL, null=True, related_name="+")
    last_run_at = models.DateTimeField(null=True)
    # How many runs in a row have failed, since when, and why the last did.
    failures = models.PositiveIntegerField(default=0)
    failing_since = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["source__name", "id"]

    def __str__(self) -> str:
        return self.source.name

    def get_absolute_url(self) -> str:
        return reverse("harvest-detail", args=[self.id])

    @property
    def interval(self) -> timedelta:
        return timedelta(hours=_HOURS[self.every])

    @property
    def state(self) -> State:
        if self.run_id:
            return State.RUNNING
        if self.next_run_at and self.next_run_at <= timezone.now():
            return State.WAITING
        if self.paused:
            return State.PAUSED
        return State.FAILING if self.failures else State.ACTIVE

    @property
    def is_busy(self) -> bool:
        return self.state in (State.WAITING, State.RUNNING)
