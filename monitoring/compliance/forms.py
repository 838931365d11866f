"""Mappings and risk tables are typed a line for each field or row."""

import re
from typing import Any

from django import forms

from core.accounts.models import Organisation
from core.forms import textarea
from monitoring.compliance import risk

_NUMBER = r"-?\d*\.?\d+"
_FIELD = re.compile(
    r"(?P<term>\w+)(?: of (?P<column>.+?))? *= *(?P<path>.+?)"
    rf"(?: *\* *(?P<scale>{_NUMBER}(?:[eE][-+]?\d+)?))?"
)
_ROW = re.compile(r"(?P<level>\d{1,3}) *(?P<label>[^:]*):(?P<when>.+)")
_BOUND = re.compile(rf"(\w+) *([<>]=?) *({_NUMBER}) *(%?)")
_COMPARISONS = {sign: name for name, sign in risk.SIGNS.items()}


def _lines(text: str) -> list[tuple[int, str]]:
    tidy = text.replace("≤", "<=").replace("≥", ">=")
    return [(n, line.strip()) for n, line in enumerate(tidy.splitlines(), 1) if line.strip()]


class MappingForm(forms.Form):
    measures = forms.CharField(
        label="What it observes",
        max_length=20_000,
        widget=textarea(
            4, placeholder="latency = timings.p95\ncompleteness of email = filled * 0.01"
        ),
        help_text="On each line a name, “=”, and the path of the field in the JSON. "
        "A name can be “of” a column, and a field can be multiplied.",
    )
    time = forms.CharField(
        label="Path of the time", required=False, help_text="Without it, the time of arrival."
    )
    records = forms.CharField(
        label="Path of the records", required=False, help_text="If they are a list inside the JSON."
    )

    @staticmethod
    def initial_of(mapping: dict[str, Any]) -> dict[str, Any]:
        lines = (
            f"{each['term']}{f' of {column}' if column else ''} = {each['path']}"
            + (f" * {scale}" if scale else "")
            for each in mapping["fields"]
            for column, scale in [(each.get("column"), each.get("scale"))]
        )
        return {**mapping, "measures": "\n".join(lines)}

    def clean_measures(self) -> list[dict[str, str]]:
        found = []
        for number, line in _lines(self.cleaned_data["measures"]):
            if not (match := _FIELD.fullmatch(line)) or " *" in match["path"]:
                raise forms.ValidationError(f"Write line {number} like this: latency = timings.p95")
            found.append({name: text for name, text in match.groupdict().items() if text})
        return found

    @property
    def mapping(self) -> dict[str, Any]:
        said = self.cleaned_data
        return {"fields": said["measures"], **{n: said[n] for n in ("time", "records") if said[n]}}


class ObservationSourceForm(MappingForm):
    name = forms.SlugField(max_length=60, help_text="A promise names the source by this.")
    party = forms.ModelChoiceField(
        Organisation.objects.filter(is_remote=False).order_by("name"),
        label="Sent by",
        empty_label=None,
        help_text="Only its members can send observations, or change how they are read.",
    )
    field_order = ["name", "party"]


class RiskForm(forms.Form):
    rows = forms.CharField(
        required=False,
        max_length=20_000,
        widget=textarea(
            9, placeholder="1 Low: validity >= 99%\n2 High: validity < 99%, rowCount > 0"
        ),
        help_text="On each line a level, a name, a colon, and the ranges in which it applies. Use "
        "rowCount, completeness, uniqueness, validity, availability, or what a source observes.",
    )

    @staticmethod
    def initial_of(table: list[risk.Row]) -> dict[str, str]:
        def line(row: risk.Row) -> str:
            bounds = (
                f"{t} {risk.SIGNS[c]} {n:f}" for t, b in row.when.items() for c, n in b.items()
            )
            return f"{row.level} {row.label.replace(':', ' ')}".strip() + f": {', '.join(bounds)}"

        return {"rows": "\n".join(map(line, table))}

    def clean_rows(self) -> list[dict[str, Any]]:
        return [self._row(*each) for each in _lines(self.cleaned_data["rows"])]

    def _row(self, number: int, line: str) -> dict[str, Any]:
        row, when = _ROW.fullmatch(line), dict[str, dict[str, float]]()
        parts = re.split(r",|\band\b", row["when"]) if row else []
        bounds = [bound.groups() for part in parts if (bound := _BOUND.fullmatch(part.strip()))]
        if not row or len(bounds) < len(parts):
            raise forms.ValidationError(f"Write line {number} like this: 2 High: validity < 0.99")
        for term, sign, value, per_cent in bounds:
            if _COMPARISONS[sign] in when.setdefault(term, {}):
                raise forms.ValidationError(f"Line {number} has “{term} {sign}” twice.")
            when[term][_COMPARISONS[sign]] = float(f"{value}e-2" if per_cent else value)
        return {"level": int(row["level"]), "label": row["label"].strip(), "when": when}


class ContractForm(forms.Form):
    file = forms.FileField(
        help_text="Open Data Contract Standard 3, or a Table Schema. YAML or JSON."
    )
    name = forms.CharField(
        required=False, max_length=100, help_text="The contract's own by default."
    )
    table = forms.CharField(required=False, help_text="If it has several; the first by default.")
