from functools import cache
from typing import Any

import pycountry
from django import forms

from catalog.datasets import labels, schemas
from catalog.datasets.models import Visibility
from catalog.datasets.vocabularies import FREQUENCIES, THEMES
from core.accounts.models import Organisation
from core.forms import DateInput, WordsField, textarea
from policies.extents.forms import BoxField
from policies.reasoning.licences.names import NAMES

_TRANSLATED = ("language", "title", "description", "keywords")
_CREDENTIALS = {"basic": ("username", "password"), "token": ("token",)}
_CREDENTIALS["header"] = ("header", "value")


def _secret(label: str) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, required=False, widget=widget)


@cache
def _languages() -> dict[str, str]:
    tags = (each.alpha_2 for each in pycountry.languages if hasattr(each, "alpha_2"))
    return dict(sorted(((tag, labels.of_language(tag)) for tag in tags), key=lambda pair: pair[1]))


class DatasetForm(forms.Form):
    title = forms.CharField()
    description = forms.CharField(
        required=False,
        widget=textarea(5),
        help_text="What it holds, how it was gathered and what it is good for.",
    )
    keywords = WordsField(required=False, help_text="Separated by commas.")
    themes = forms.MultipleChoiceField(required=False, widget=forms.CheckboxSelectMultiple)
    language = forms.ChoiceField(label="Language of these texts", required=False)
    spatial = forms.CharField(
        label="Place covered",
        required=False,
        help_text="Searches by region find countries, subdivisions and the EU: Bavaria, NL, BE.",
    )
    bbox = BoxField(
        label="Bounding box", required=False, help_text="West, south, east, north, in degrees."
    )
    temporal_start = forms.DateField(label="Covers from", required=False, widget=DateInput())
    temporal_end = forms.DateField(label="Covers until", required=False, widget=DateInput())
    frequency = forms.ChoiceField(
        label="Update frequency",
        required=False,
        help_text="For information. A promise that is checked goes in a provision policy.",
    )
    licence = forms.CharField(
        required=False,
        widget=forms.TextInput({"list": "licences"}),
        help_text="Pick one, or give its web address.",
    )
    publisher = forms.CharField(required=False, help_text="If it is not your organisation.")
    version = forms.CharField(required=False, help_text="Your name for this edition.")
    landing_page = forms.URLField(required=False, assume_scheme="https")
    contact_name = forms.CharField(required=False)
    contact_email = forms.EmailField(label="Contact e-mail", required=False)
    visibility = forms.ChoiceField(
        label="Who can find it once it is published?",
        widget=forms.RadioSelect,
        initial=Visibility.PUBLIC,
        choices=[
            (Visibility.PUBLIC, "Anyone. The offer still decides who gets the data."),
            (Visibility.PRIVATE, "Only the organisations chosen below."),
        ],
    )
    shared_with = forms.ModelMultipleChoiceField(
        Organisation.objects.none(), required=False, widget=forms.CheckboxSelectMultiple
    )

    licences = NAMES

    def __init__(self, *, owner: Organisation, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        fields: dict[str, Any] = self.fields
        fields["shared_with"].queryset = Organisation.objects.exclude(pk=owner.pk)
        # A value from another vocabulary, set over the API, must survive an edit here.
        themes, said = self.initial.get("themes", []), self.initial.get("statements", {})
        fields["themes"].choices = THEMES | dict(
            zip(themes, labels.of_themes(themes, said), strict=True)
        )
        frequency = self.initial.get("frequency", "")
        fields["frequency"].choices = {frequency: frequency} | {"": "Not stated"} | FREQUENCIES
        translations = self.initial.get("translations", {})
        own = {
            tag: labels.of_language(tag)
            for tag in (self.initial.get("language"), *translations)
            if tag
        }
        fields["language"].choices = languages = {"": "Not stated"} | own | _languages()
        self._translations = len(translations) + 1
        for number, (tag, texts) in enumerate([*translations.items(), ("", {})]):
            added = {
                "language": forms.ChoiceField(required=False, choices=languages | {"": "None"}),
                "title": forms.CharField(required=False),
                "description": forms.CharField(required=False, widget=textarea(3)),
                "keywords": WordsField(required=False),
            }
            for name, field in added.items():
                field.label = f"Translated {name}" if name != "language" else "Translation into"
                fields[f"{name}-{number}"] = field
                self.initial[f"{name}-{number}"] = {**texts, "language": tag}.get(name)

    def translation_fields(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}-{n}"] for name in _TRANSLATED] for n in range(self._translations)]

    def clean(self) -> dict[str, Any]:
        answers, translations = self.cleaned_data, {}
        for name in answers:
            # A browser changes line ends, and a comma in a keyword would split it.
            if name in self.initial and name != "shared_with" and self._is_untouched(name):
                answers[name] = self.initial[name] or answers[name]
        for number in range(self._translations):
            tag, *texts = (answers.pop(f"{name}-{number}", "") for name in _TRANSLATED)
            if tag in translations or (not tag and any(texts) and number == self._translations - 1):
                self.add_error(f"language-{number}", "Give each translation its own language.")
            elif tag:
                translations[tag] = {n: t for n, t in zip(_TRANSLATED[1:], texts, strict=True) if t}
        return answers | {"translations": translations}

    def _is_untouched(self, name: str) -> bool:
        field = self.fields[name]
        shown, sent = field.prepare_value(self.initial[name]), self[name].data
        if isinstance(field, forms.MultipleChoiceField):
            return set(shown) == set(sent)
        return str(shown or "").split() == str(sent or "").split()


class UploadForm(forms.Form):
    file = forms.FileField()


class FileDistributionForm(UploadForm):
    title = forms.CharField(required=False, help_text="The file's name by default.")


class TitleForm(forms.Form):
    title = forms.CharField()
    description = forms.CharField(required=False, widget=textarea(2))


class SourceForm(forms.Form):
    download_url = forms.CharField(
        label="Address",
        widget=forms.URLInput,
        help_text="Only your organisation sees it. Consumers get the data through the gateway.",
    )
    title = forms.CharField(required=False, help_text="The dataset's title by default.")
    description = forms.CharField(required=False, widget=textarea(2))
    sign_in = forms.ChoiceField(
        label="Does the source need credentials?",
        help_text="They are stored encrypted and sent to this host alone.",
        widget=forms.RadioSelect,
        choices={
            "none": "No",
            "basic": "A username and password",
            "token": "A bearer token",
            "header": "A key in a header",
        },
        initial="none",
    )
    username = forms.CharField(required=False, widget=forms.TextInput({"autocomplete": "off"}))
    password = _secret("Password")
    token = _secret("Token")
    header = forms.CharField(label="Header name", required=False, help_text="Such as X-API-Key.")
    value = _secret("Key")

    def __init__(self, *, has_credentials: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if has_credentials:
            field: Any = self.fields["sign_in"]
            field.choices = [("keep", "Keep the stored ones"), *field.choices]
            field.initial = "keep"

    def clean(self) -> dict[str, Any]:
        answers = self.cleaned_data
        names = _CREDENTIALS.get(answers.get("sign_in", ""), ())
        if names and not answers.get(names[-1]):
            self.add_error(names[-1], "Enter it, or say that the source needs no credentials.")
        credentials = {name: answers.get(name, "") for name in names}
        return {
            "title": answers.get("title"),
            "description": answers.get("description", ""),
            "download_url": answers.get("download_url"),
            "credentials": None if answers.get("sign_in") == "keep" else credentials,
        }


class SchemaForm(forms.Form):
    """A row for each column, and some to spare. What a schema says beyond these is kept."""

    def __init__(self, *, schema: dict[str, Any] | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._schema = schema or {"fields": []}
        self._columns: list[dict[str, Any]] = [
            *self._schema["fields"],
            *[{}] * (3 if schema else 8),
        ]
        for number, column in enumerate(self._columns):
            fields = {
                "name": forms.CharField(required=False),
                "type": forms.ChoiceField(required=False, choices={t: t for t in schemas.TYPES}),
                "description": forms.CharField(required=False),
            }
            for name, field in fields.items():
                field.widget.attrs["aria-label"] = field.label = f"Column {number + 1}: {name}"
                field.initial = column.get(name)
                self.fields[f"{name}-{number}"] = field

    def rows(self) -> list[list[forms.BoundField]]:
        fields = list(self)
        return [fields[start : start + 3] for start in range(0, len(fields), 3)]

    def clean(self) -> dict[str, Any]:
        columns = []
        for number, column in enumerate(self._columns):
            said = {
                n: self.cleaned_data.get(f"{n}-{number}") for n in ("name", "type", "description")
            }
            if said["name"]:
                columns.append({name: value for name, value in (column | said).items() if value})
        return {"schema": self._schema | {"fields": columns} if columns else None}


class ImportForm(forms.Form):
    file = forms.FileField(
        required=False,
        allow_empty_file=True,
        help_text="DCAT as Turtle, RDF/XML or JSON-LD; data.json; CKAN's package_search; "
        "or a spreadsheet with a Title column.",
    )
    url = forms.CharField(
        label="Or its address",
        required=False,
        widget=forms.URLInput,
        help_text="All of its pages are read. None of its data files is fetched.",
    )
    source = forms.CharField(
        label="Name of the source",
        required=False,
        max_length=500,
        widget=forms.TextInput({"list": "sources"}),
        help_text="Use the same name next time, to update these and withdraw what is gone.",
    )
    drafts = forms.BooleanField(label="Keep new datasets as drafts", required=False)
    dry_run = forms.BooleanField(required=False)
