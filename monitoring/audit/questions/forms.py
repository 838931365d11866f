from datetime import datetime
from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import ValidationError

from core.forms import DateInput
from monitoring.audit.questions.asking import read_moment
from monitoring.audit.serializers import MAX_SIZE


class MomentInput(forms.TextInput):
    input_type = "datetime-local"


class MomentField(forms.CharField):
    widget = MomentInput

    def __init__(self, *, begins: bool = False, **options: Any) -> None:
        super().__init__(required=False, **options)
        self.begins = begins

    def clean(self, value: Any) -> datetime | None:
        text = super().clean(value)
        return read_moment(text, begins=self.begins) if text else None

    def prepare_value(self, value: Any) -> Any:
        """A link may give a zone or a mere day, and a browser would show that as no value."""
        try:
            found = self.clean(value)
        except ValidationError:
            return value
        if found and isinstance(self.widget, DateInput):
            return found.date()
        return found and found.replace(tzinfo=None).isoformat(timespec="seconds")


class AsOfForm(forms.Form):
    as_of = MomentField(label="See it as it was on", widget=DateInput())


class DatasetForm(forms.Form):
    """The list is a convenience. Any other id stays valid, for links from other pages."""

    dataset = forms.UUIDField(required=False, widget=forms.Select)

    def offer(self, choices: list[tuple[UUID, str]]) -> None:
        field = self.fields["dataset"]
        field.widget.choices = [("", "Choose one" if field.required else "Any"), *choices]


class AccessForm(DatasetForm):
    dataset = forms.UUIDField(widget=forms.Select)
    at = MomentField(label="At (UTC; empty for now)")


class BreachesForm(DatasetForm):
    since = MomentField(label="Open at any time from (UTC)", begins=True)
    until = MomentField(label="To (UTC)")

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", "The span ends before it begins.")


class DecisionForm(forms.Form):
    entry = forms.IntegerField(label="The decision's entry number", min_value=0, max_value=MAX_SIZE)
