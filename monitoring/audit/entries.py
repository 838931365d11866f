"""The filters over the entries that someone may read."""

from datetime import UTC, date, datetime, time
from typing import Any
from uuid import UUID

import django_filters
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest

from core.accounts.actors import actor_of
from core.forms import DateInput
from ledger.models import Entry
from monitoring.audit.sentences import OUTCOMES, SENTENCES
from monitoring.audit.tallies import Selection
from monitoring.timeline.visibility import mentions_of

FAMILIES = sorted({kind.partition(".")[0] for kind in SENTENCES})


class KindField(forms.ChoiceField):
    def valid_value(self, value: str) -> bool:
        return value in FAMILIES or value in SENTENCES


class KindFilter(django_filters.Filter):  # type: ignore[misc]
    field_class = KindField


class EntryFilter(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter(help_text="A dataset's id or IRI.")
    party = django_filters.UUIDFilter(
        method="by_party", label="Party", help_text="An organisation's id or IRI."
    )
    agreement = django_filters.UUIDFilter("mentions__subject", label="Agreement")
    kind = KindFilter(
        method="by_kind",
        choices=[("", "Any"), *((family, family.capitalize()) for family in FAMILIES)],
        help_text="A kind such as `breach.opened`, or a family such as `breach`.",
    )
    outcome = django_filters.ChoiceFilter(choices=list(OUTCOMES.items()), empty_label="Any")
    since = django_filters.DateFilter(
        method="from_day", label="From", widget=DateInput(), help_text="The first day, in UTC."
    )
    until = django_filters.DateFilter(
        method="to_day", label="To", widget=DateInput(), help_text="The last day, in UTC."
    )

    def by_party(self, entries: QuerySet[Entry], name: str, party: UUID) -> QuerySet[Entry]:
        viewer = actor_of(self.request)
        if party == viewer.organisation_id and not viewer.oversees:
            # It may read no others.
            return entries
        mentions = mentions_of(party, None if viewer.oversees else viewer.organisation_id)
        return entries.filter(index__among=mentions.values("entry"))

    def by_kind(self, entries: QuerySet[Entry], name: str, kind: str) -> QuerySet[Entry]:
        return entries.filter(kind__in=[k for k in SENTENCES if kind in (k, k.partition(".")[0])])

    def from_day(self, entries: QuerySet[Entry], name: str, day: date) -> QuerySet[Entry]:
        return entries.filter(time__gte=datetime.combine(day, time.min, UTC))

    def to_day(self, entries: QuerySet[Entry], name: str, day: date) -> QuerySet[Entry]:
        return entries.filter(time__lte=datetime.combine(day, time.max, UTC))

    def selection(self) -> Selection:
        """Of the valid filters, for the request's account."""
        if not self.is_valid():
            raise ValidationError(self.errors.as_data())
        is_narrow = any(self.form.cleaned_data[name] for name in ("dataset", "agreement"))
        return Selection(actor_of(self.request), self.filter_queryset, is_narrow)

    def offer_choices(self, **choices: list[tuple[Any, str]]) -> None:
        """Show ids as lists of names. Any other id stays valid, for links from other pages."""
        for name, options in choices.items():
            self.form.fields[name].widget = forms.Select(choices=[("", "Any"), *options])


def entry_filter(request: HttpRequest) -> EntryFilter:
    """Its entries come from `selection`, which knows what the account may read."""
    return EntryFilter(request.GET, Entry.objects.none(), request=request)


def sealed_values(entry: Entry) -> dict[str, Any]:
    fields = entry.sealed_fields.all()
    return {field.name: {"value": field.value, "salt": field.salt.hex()} for field in fields}
