"""All of it is derived from the ledger, and can be thrown away. Times count microseconds."""

from django.db import models

from ledger.models import Entry


def _entry(*, null: bool = False) -> "models.ForeignKey[Entry, Entry]":
    # Unconstrained, since no entry can be deleted.
    return models.ForeignKey(
        Entry, models.DO_NOTHING, null=null, related_name="+", db_index=False, db_constraint=False
    )


class StoredFact(models.Model):
    """Its terms are spelt as `columns` says."""

    polarity = models.BooleanField()
    subject = models.TextField()
    predicate = models.TextField()
    object = models.TextField()
    time = models.BigIntegerField()
    valid_from = models.BigIntegerField(null=True)
    valid_to = models.BigIntegerField(null=True)
    entry = _entry()
    # Of those who read its entry, only this agreement's parties and auditors see it.
    confined_to = models.UUIDField(null=True)

    class Meta:
        db_table = "timeline_fact"
        indexes = [
            models.Index(
                fields=["subject", "predicate", "time", "polarity"], name="facts_by_subject"
            ),
            models.Index(fields=["predicate", "object", "time"], name="facts_by_object"),
            models.Index(fields=["time"], name="facts_by_time"),
        ]

    def __str__(self) -> str:
        return f"{'+' if self.polarity else '-'} {self.subject} {self.predicate} {self.object}"


class Span(models.Model):
    """An index over the facts: how long a member, such as an offer, was in a dataset's set.

    One of `scale` k is shorter than 16**k, so if it covers a time it began at most that long
    before. One short seek for each scale finds a set's members then, however long its history.
    """

    subject = models.TextField()
    predicate = models.TextField()
    object = models.TextField()
    start = models.BigIntegerField()
    # Excluded, and `END` while it lasts.
    until = models.BigIntegerField()
    scale = models.SmallIntegerField()
    opening = _entry()
    closing = _entry(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["subject", "predicate", "scale", "start"], name="spans_by_scale"),
            # Only they are sought across datasets. Given all spans, a planner with old statistics
            # would take this for one dataset's too, and a rebuild would be quadratic.
            models.Index(
                fields=["scale", "start"],
                condition=models.Q(predicate="hasOpenBreach"),
                name="spans_of_breaches",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.subject} {self.predicate} {self.object} from {self.start}"


class Progress(models.Model):
    """One row: the last entry whose facts are stored, and its time on the timeline."""

    index = models.BigIntegerField(default=-1)
    time = models.BigIntegerField(default=0)
    # Counts rebuilds, so that a batch worked out before one is not stored after it.
    generation = models.IntegerField(default=0)

    class Meta:
        verbose_name_plural = "progress"

    def __str__(self) -> str:
        return f"Up to entry {self.index}"
