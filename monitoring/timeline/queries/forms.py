from typing import Any

from django import forms

from core.forms import textarea
from monitoring.timeline.tql.parsing import MAX_LENGTH


class QueryField(forms.CharField):
    """Not stripped, so that an error's line and column are those on the screen."""

    def __init__(self, *, required: bool = True) -> None:
        widget = textarea(9, spellcheck="false", autocapitalize="off", **{"class": "code"})
        super().__init__(max_length=MAX_LENGTH, strip=False, widget=widget, required=required)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class QueryForm(forms.Form):
    query = QueryField(required=False)
    facts = forms.CharField(
        required=False,
        strip=False,
        widget=textarea(7, spellcheck="false", **{"class": "code"}),
        help_text="One a line: + or -, subject, predicate, object, time. Or CSV, or n-ary RDF.",
    )
    file = forms.FileField(label="Or a file of them", required=False)

    def clean(self) -> None:
        facts, file = self.cleaned_data.get("facts", "").strip(), self.cleaned_data.get("file")
        if facts and file:
            self.add_error("file", "Give the facts as text or as a file, not both.")
        self.cleaned_data["supplied"] = file or (self.cleaned_data["facts"] if facts else None)


class RuleForm(forms.Form):
    name = forms.CharField(max_length=200)
    query = QueryField()
    active = forms.BooleanField(label="Tell us of each new match", required=False, initial=True)
