from datetime import UTC

from django.db import models
from django.urls import reverse

from core.accounts.models import Organisation
from core.models import Resource
from policies.odrl.extents.model import Box, NamedPeriod, NamedRegion, Relation
from policies.odrl.times import period_of

MAX_NAME = 100


class Kind(models.TextChoices):
    PERIOD = "period"
    REGION = "region"


class Extent(Resource):
    """A period or a region as it is stated. What follows from the statements is never stored."""

    owner = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    kind = models.CharField(max_length=6, choices=Kind)
    name = models.CharField(max_length=MAX_NAME)
    # A period's: each a day or an instant in ISO 8601, since no one column type holds both.
    start = models.CharField(max_length=40, blank=True)
    end = models.CharField(max_length=40, blank=True)
    # A region's: west, south, east and north; and IRIs or the codes of built-in regions.
    box = models.JSONField(null=True, blank=True)
    members = models.JSONField(default=list, blank=True)
    # Each with `relation`, the symbols of which one holds, and `other`, named as a member is.
    relations = models.JSONField(default=list, blank=True)
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["created_at", "id"]
        constraints = [
            models.UniqueConstraint(fields=["owner", "kind", "name"], name="extent_named_once")
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse(f"{self.kind}-edit", args=[self.id])

    @property
    def mentions(self) -> set[str]:
        return {*self.members, *(each["other"] for each in self.relations)}

    @property
    def related(self) -> tuple[Relation, ...]:
        """In the order in which a document's are read, so that the two compare equal."""
        found = (Relation(frozenset(each["relation"]), each["other"]) for each in self.relations)
        return tuple(sorted(found, key=lambda each: (each.other, sorted(each.among))))

    def as_period(self) -> NamedPeriod:
        start, end = period_of(self.start, UTC), period_of(self.end, UTC)
        return NamedPeriod(self.iri, self.name, start, end, self.related)

    def as_region(self) -> NamedRegion:
        box = Box(*self.box) if self.box else None
        return NamedRegion(self.iri, self.name, box, tuple(sorted(self.members)), self.related)

    def as_stated(self) -> NamedPeriod | NamedRegion:
        return self.as_period() if self.kind == Kind.PERIOD else self.as_region()
