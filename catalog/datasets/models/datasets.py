from typing import TYPE_CHECKING

from django.core.validators import MaxLengthValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.datasets import labels
from catalog.datasets.dcat.properties import MAX_ADDRESS, MAX_DESCRIPTION, MAX_TITLE
from catalog.datasets.vocabularies import ACCESS_RIGHTS
from core.accounts.models import Organisation, web_address
from core.models import Resource

if TYPE_CHECKING:
    from catalog.datasets.models.distributions import Distribution


class Status(models.TextChoices):
    DRAFT = "draft"
    PUBLISHED = "published"
    WITHDRAWN = "withdrawn"


class Visibility(models.TextChoices):
    PUBLIC = "public"
    PRIVATE = "private"


class Access(models.TextChoices):
    """What the offers make of a dataset. Empty until there has been one."""

    OPEN = "open"
    RESTRICTED = "restricted"


class Source(Resource):
    """A catalogue elsewhere that an organisation imports from, again and again."""

    owner = models.ForeignKey(Organisation, models.PROTECT, related_name="sources")
    name = models.CharField(max_length=500)
    # Of one that is harvested on a schedule: the host that it is at.
    origin = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["owner", "name"], name="source_named_once")]

    def __str__(self) -> str:
        return self.name


class Dataset(Resource):
    owner = models.ForeignKey(Organisation, models.PROTECT, related_name="datasets", db_index=False)
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)
    visibility = models.CharField(max_length=10, choices=Visibility, default=Visibility.PUBLIC)
    shared_with = models.ManyToManyField(Organisation, related_name="+", blank=True)

    title = models.CharField(max_length=MAX_TITLE)
    description = models.TextField(blank=True, validators=[MaxLengthValidator(MAX_DESCRIPTION)])
    keywords = models.JSONField(default=list, blank=True)
    # The language of those three, and by language the same three in others.
    language = models.CharField(max_length=35, blank=True)
    translations = models.JSONField(default=dict, blank=True)
    identifier = models.CharField(max_length=MAX_ADDRESS, blank=True)
    # Empty if it is the owner.
    publisher = models.CharField(max_length=MAX_TITLE, blank=True)
    # IRIs; or in what was imported, whatever the source wrote in their place.
    themes = models.JSONField(default=list, blank=True)
    frequency = models.CharField(max_length=MAX_TITLE, blank=True)
    licence = models.CharField(max_length=MAX_TITLE, blank=True)
    landing_page = models.URLField(max_length=MAX_ADDRESS, blank=True, validators=[web_address])
    contact_name = models.CharField(max_length=200, blank=True)
    contact_email = models.EmailField(max_length=320, blank=True)
    spatial = models.CharField(max_length=MAX_TITLE, blank=True)
    bbox = models.JSONField(null=True, blank=True)
    temporal_start = models.DateField(null=True, blank=True)
    temporal_end = models.DateField(null=True, blank=True)
    version = models.CharField(max_length=100, blank=True)
    access_rights = models.CharField(
        max_length=10, blank=True, choices=[(name, name) for name in ACCESS_RIGHTS]
    )
    # What the fields do not hold, as `core.rdf.descriptions` has it.
    statements = models.JSONField(default=dict, blank=True)

    issued_at = models.DateTimeField(null=True, blank=True)
    modified_at = models.DateTimeField(default=timezone.now, db_index=True)
    content_changed_at = models.DateTimeField(null=True, blank=True)

    source = models.ForeignKey(
        Source, models.PROTECT, null=True, blank=True, related_name="datasets"
    )
    source_iri = models.TextField(blank=True)
    # Hashes of the title with the addresses, and of the whole record, as the source last had them.
    source_key = models.CharField(max_length=64, blank=True)
    source_digest = models.CharField(max_length=64, blank=True)
    # Withdrawn by an import and not by its owner, so that an import can bring it back.
    vanished = models.BooleanField(default=False)

    # Written by catalog.access. Those agreed with keep sight of it whatever becomes of its listing.
    agreed_with = models.ManyToManyField(Organisation, related_name="+", blank=True)
    access = models.CharField(max_length=10, choices=Access, blank=True)
    # For each offer, which of the search's terms it has; and the policies of all, for export.
    terms = models.JSONField(default=list, blank=True)
    policies = models.JSONField(default=list, blank=True)
    # Written by catalog.peers: a peer's `offers` on it, and the `formats` that it transfers in.
    remote = models.JSONField(default=dict, blank=True)
    # Written by monitoring: the worst state of its promises.
    compliance = models.CharField(max_length=10, blank=True)
    # And its latest measurements, as text, by their terms in the profile.
    measurements = models.JSONField(default=dict, blank=True)
    # And the policy versions under which a breach has stopped deliveries.
    suspended = models.JSONField(default=list, blank=True)

    # Its current distributions, where `with_files` has fetched them.
    files: list["Distribution"]

    class Meta:
        ordering = ["-modified_at", "id"]
        indexes = [
            models.Index(fields=["created_at", "id"]),
            models.Index(fields=["owner", "status"]),
            models.Index(fields=["id", "status", "visibility"], name="datasets_audience"),
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("dataset-detail", args=[self.id])

    @property
    def is_public(self) -> bool:
        return self.status == Status.PUBLISHED and self.visibility == Visibility.PUBLIC

    @property
    def origin(self) -> str:
        """The host that it was harvested from, if it was."""
        return self.source.origin if self.source else ""

    @property
    def publisher_name(self) -> str:
        return self.publisher or self.owner.name

    @property
    def theme_labels(self) -> list[str]:
        return labels.of_themes(self.themes, self.statements)

    @property
    def frequency_label(self) -> str:
        return labels.of_frequency(self.frequency, self.statements)
