from collections.abc import Iterable

from django.db import models
from django.utils import timezone

from catalog.access.models import Agreement
from catalog.datasets.models import Dataset
from core.models import Resource
from ledger.models import Entry
from policies.models import PolicyVersion


class State(models.TextChoices):
    """From best to worst."""

    MET = "met"
    UNKNOWN = "unknown"
    AT_RISK = "at-risk"
    BREACHED = "breached"


def worst_of(states: Iterable[str]) -> str:
    """Empty if there are none."""
    return max(map(str, states), key=State.values.index, default="")


class Promise(Resource):
    """One obligation of a provision policy, while an offer or agreement holds the owner to it."""

    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="promises")
    policy_version = models.ForeignKey(PolicyVersion, models.PROTECT, related_name="+")
    rule = models.TextField()
    text = models.TextField()
    # The owner cannot be late for a promise that did not bind it yet.
    binding_since = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    # What the table is measured against. Once someone has agreed, the owner cannot loosen it.
    schema = models.JSONField(null=True)

    state = models.CharField(max_length=10, choices=State, default=State.UNKNOWN)
    explanation = models.TextField(blank=True)
    deadline = models.DateTimeField(null=True)
    failing_since = models.DateTimeField(null=True)
    checked_at = models.DateTimeField(null=True)
    # If no check has run by then, the workers are not running and the state is not known.
    known_until = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["deadline"], condition=models.Q(ended_at=None), name="next_due")
        ]

    def __str__(self) -> str:
        return self.text

    @property
    def is_stale(self) -> bool:
        """A breach stands until a check closes it. No other state outlasts its check."""
        is_late = self.known_until is not None and self.known_until < timezone.now()
        return is_late and self.state != State.BREACHED

    @property
    def present_state(self) -> str:
        return State.UNKNOWN if self.is_stale else self.state

    @property
    def present_explanation(self) -> str:
        return "A check is overdue, so this is not known." if self.is_stale else self.explanation


class Spell(models.Model):
    """A time in which a promise was in one state. Between two spells its state is unknown."""

    promise = models.ForeignKey(Promise, models.CASCADE, related_name="spells")
    state = models.CharField(max_length=10, choices=State)
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["promise", "end"], name="spells_by_end")]

    def __str__(self) -> str:
        return f"{self.state} from {self.start}"


class Check(models.Model):
    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="+", db_index=False)
    time = models.DateTimeField()
    # Null for one that does not count toward availability.
    reached = models.BooleanField(null=True)
    # Whether something brought it forward.
    is_extra = models.BooleanField()
    # By promise and term, what was held against the threshold.
    values = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["dataset", "time"], name="checks_by_time")]

    def __str__(self) -> str:
        return f"Check at {self.time}"


class Breach(Resource):
    promise = models.ForeignKey(Promise, models.PROTECT, related_name="breaches")
    deadline = models.DateTimeField()
    evidence = models.TextField()
    # By term, as text.
    values = models.JSONField(default=dict)
    consequences = models.JSONField(default=list)
    suspends = models.BooleanField(default=False)
    opening = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    closed_at = models.DateTimeField(null=True)
    closing = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    # The organisations that were told of it, and so are told of its end.
    told = models.JSONField(default=list)

    class Meta:
        ordering = ["-created_at", "id"]
        verbose_name_plural = "breaches"
        constraints = [
            models.UniqueConstraint(
                fields=["promise"], condition=models.Q(closed_at=None), name="one_open_breach"
            )
        ]

    def __str__(self) -> str:
        return f"Breach of {self.promise}"


class Compensation(Resource):
    """What a breach makes the owner owe under one agreement."""

    breach = models.ForeignKey(Breach, models.PROTECT, related_name="compensations")
    agreement = models.ForeignKey(Agreement, models.PROTECT, related_name="+")
    text = models.TextField()
    settled_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-created_at", "id"]

    def __str__(self) -> str:
        return self.text
