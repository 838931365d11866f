import re
from collections.abc import Sequence
from typing import Any, ClassVar

from django import forms

from core.forms import WordsField
from policies.extents.definitions import CALCULUS, MAX_RELATIONS, usual_for
from policies.extents.models import MAX_NAME, Extent, Kind

_SPARE_ROWS, _SEVERAL = 2, "several"
_ROW = ("relation", "other", "among")


class BoxField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[float] | None:
        try:
            return [float(part) for part in re.findall(r"[^\s,;]+", super().clean(value))] or None
        except ValueError:
            raise forms.ValidationError("Give four numbers with decimal points.") from None


class ExtentForm(forms.Form):
    """A row for each relation, and some to spare."""

    kind: ClassVar[str]
    name = forms.CharField(max_length=MAX_NAME, help_text="As it reads in a sentence of a policy.")

    def __init__(self, *, extent: Extent | None, others: Sequence[Extent], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.others = {each.iri: each.name for each in others}
        if extent:
            self.initial |= self.initial_of(extent)
        relations = extent.relations if extent else []
        # Never fewer than were sent, though a colleague may have removed some since.
        sent = sum(f"other-{number}" in self.data for number in range(MAX_RELATIONS))
        self._rows = min(max(len(relations) + _SPARE_ROWS, sent), MAX_RELATIONS)
        usual = usual_for(self.kind)
        exact = {symbol: text for symbol, (_, text) in CALCULUS[self.kind].items()}
        choices: dict[str, Any] = {
            "": "No relation",
            "Usual": {text: text for text in usual},
            "Exact": exact | {_SEVERAL: "one of several…"},
        }
        for number in range(self._rows):
            row = {
                "relation": forms.ChoiceField(label=f"Relation {number + 1}", choices=choices),
                "other": self.other_field(f"To which {self.kind}"),
                "among": forms.MultipleChoiceField(
                    label="One of these holds", choices=exact, widget=forms.CheckboxSelectMultiple
                ),
            }
            for name, field in row.items():
                field.required, self.fields[f"{name}-{number}"] = False, field
        for number, said in enumerate(relations):
            among = said["relation"]
            phrase = next((text for text in usual if usual[text] == set(among)), None)
            self.initial[f"relation-{number}"] = phrase or (_SEVERAL if among[1:] else among[0])
            self.initial[f"other-{number}"] = self.shown(said["other"])
            self.initial[f"among-{number}"] = among

    def initial_of(self, extent: Extent) -> dict[str, Any]:
        return {"name": extent.name, "start": extent.start, "end": extent.end, "box": extent.box}

    def other_field(self, label: str) -> forms.Field:
        return forms.ChoiceField(label=label, choices={"": "None"} | self.others)

    def shown(self, other: str) -> str:
        return other

    def own_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if "-" not in name]

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}-{number}"] for name in _ROW] for number in range(self._rows)]

    def clean(self) -> dict[str, Any]:
        answers, relations = self.cleaned_data, []
        for number in range(self._rows):
            relation, other, among = (answers.pop(f"{name}-{number}", None) for name in _ROW)
            if relation == _SEVERAL and not among:
                self.add_error(f"among-{number}", "Tick at least one.")
            elif relation and other == "":
                self.add_error(f"other-{number}", f"Say to which {self.kind}.")
            elif other and relation == "" and not self.initial.get(f"other-{number}"):
                self.add_error(f"relation-{number}", "Say how they are related.")
            elif relation:
                chosen = among if relation == _SEVERAL else relation
                relations.append({"relation": chosen, "other": other})
        return answers | {"relations": relations}


class PeriodForm(ExtentForm):
    kind = Kind.PERIOD
    start = forms.CharField(
        required=False,
        help_text="A day such as 2030-12-31, or an instant such as 2030-12-31 09:00. "
        "In UTC unless you add a zone. Leave it empty until it is known.",
    )
    end = forms.CharField(required=False, help_text="A last day is included.")


class RegionForm(ExtentForm):
    kind = Kind.REGION
    box = BoxField(
        label="Bounding box",
        required=False,
        help_text="West, south, east, north, in degrees. The region lies somewhere inside it.",
    )
    members = WordsField(
        label="Made up of built-in regions",
        required=False,
        help_text="Codes or countries' names, separated by commas: NL, Belgium, DE-NW. "
        "A region with members is exactly their union.",
    )
    own_members = forms.MultipleChoiceField(
        label="And of your own", required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        field: Any = self.fields["own_members"]
        field.choices = self.others
        if not self.others:
            del self.fields["own_members"]

    def initial_of(self, extent: Extent) -> dict[str, Any]:
        return super().initial_of(extent) | {
            "members": [each for each in extent.members if each not in self.others],
            "own_members": [each for each in extent.members if each in self.others],
        }

    def other_field(self, label: str) -> forms.Field:
        widget = forms.TextInput({"list": "regions"})
        return forms.CharField(label=label, max_length=200, widget=widget)

    def shown(self, other: str) -> str:
        return self.others.get(other, other)

    def clean(self) -> dict[str, Any]:
        answers = super().clean()
        own = answers.pop("own_members", [])
        return answers | {"members": [*answers.get("members", ()), *own]}
