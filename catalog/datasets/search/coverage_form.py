"""The period and region that an address asks for."""

import math
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.http import QueryDict

from catalog.datasets.dcat.values import instant_of, is_box
from catalog.datasets.search import named, places
from catalog.datasets.search.coverage import Coverage, Days, Ground
from core.accounts.models import Account
from policies.extents.forms import BoxField
from policies.extents.models import Extent, Kind
from policies.extents.services import visible_extents
from policies.odrl import regions
from policies.odrl.extents.model import Box
from policies.reasoning.extents import Contradictory, Undecided

MAX_VALUES = 10
PARAMETERS = {
    "from": "The first day of the time covered: a year, a month or a date.",
    "until": "The last day of the time covered: a year, a month or a date.",
    "period": "One of your organisation's periods, by name, id or IRI.",
    "region": "A built-in region by code or name, or one of your organisation's.",
    "bbox": "West, south, east and north, in degrees.",
    "within": "`true` for datasets wholly inside; otherwise any overlap will do.",
}


def _text(label: str, placeholder: str, **attrs: str) -> forms.CharField:
    widget = forms.TextInput({"placeholder": placeholder, **attrs})
    return forms.CharField(label=label, required=False, max_length=500, widget=widget)


class CoverageForm(forms.Form):
    until = _text("Until", "2024-06-30")
    period = _text("Our period", "", list="periods")
    region = _text("Region", "Bavaria, DE or EU", list="regions")
    bbox = BoxField(label="Box", required=False, max_length=200)
    within = forms.BooleanField(label="Wholly inside", required=False)

    def __init__(self, parameters: QueryDict, viewer: Account | None) -> None:
        super().__init__(parameters, auto_id="covers-%s")
        # A keyword, so it cannot be declared.
        self.fields["from"] = _text("From", "2020")
        self.fields["bbox"].widget.attrs["placeholder"] = "West, south, east, north"
        self._parameters, self._viewer = parameters, viewer
        # Each filter in force: its parameter, its value and how it is said.
        self.applied: list[tuple[str, str, str]] = []

    @cached_property
    def periods(self) -> list[Extent]:
        return list(visible_extents(self._viewer, Kind.PERIOD))

    @cached_property
    def regions(self) -> list[Extent]:
        return list(visible_extents(self._viewer, Kind.REGION))

    def coverage(self) -> Coverage:
        """One that cannot be read matches nothing."""
        return self.cleaned_data["coverage"] if self.is_valid() else Coverage(times=((),))

    def clean(self) -> dict[str, Any]:
        within = self.cleaned_data.get("within", False)
        times, grounds = [self._dates()], [self._box()]
        try:
            times.append(self._periods(within))
        except (Undecided, Contradictory):
            self.add_error("period", "What follows from your periods cannot be worked out.")
        try:
            grounds.append(self._regions())
        except (Undecided, Contradictory):
            self.add_error("region", "What follows from your regions cannot be worked out.")
        if within and self.applied:
            self._note("within", "Wholly inside")
        asked = tuple(each for each in times if each is not None)
        return {"coverage": Coverage(asked, tuple(filter(None, grounds)), within)}

    def _dates(self) -> tuple[Days, ...] | None:
        first, last = self._day("from"), self._day("until")
        if first and last and last < first:
            self.add_error("until", "The period ends before it starts.")
        days = Days(
            first.toordinal() if first else -math.inf, last.toordinal() if last else math.inf
        )
        return (days,) if first or last else None

    def _day(self, name: str) -> date | None:
        if not (text := self.cleaned_data.get(name)):
            return None
        if not (instant := instant_of(text, last=name == "until")):
            self.add_error(name, "Give a year, a month or a date, such as 2024-06-30.")
            return None
        self._note(name, f"{name.capitalize()} {text}")
        return instant.date()

    def _periods(self, within: bool) -> tuple[Days, ...] | None:
        found = []
        for text in (texts := self._all("period")):
            if own := _called(text, self.periods):
                stated = tuple(each.as_period() for each in self.periods)
                found.append(named.days_of(own.iri, stated, surely=within))
                lead = "During" if within or (own.start and own.end) else "Possibly during"
                self.applied.append(("period", text, f"{lead} {own.name}"))
            else:
                self.add_error("period", f"Your organisation has no period “{text}”.")
        return tuple(filter(None, found)) if texts else None

    def _regions(self) -> Ground | None:
        found = []
        for text in self._all("region"):
            if own := _called(text, self.regions):
                stated = tuple(each.as_region() for each in self.regions)
                found.append(named.ground_of(own.iri, stated))
                self.applied.append(("region", text, f"Covers {own.name}"))
            elif code := _built_in(text):
                found.append(Ground(frozenset({code})))
                self.applied.append(("region", text, f"Covers {regions.name_of(code)}"))
            else:
                self.add_error("region", f"No one region is called “{text}”. Try its ISO code.")
        codes = frozenset[str]().union(*(each.codes for each in found))
        around = frozenset[str]().union(*(each.around for each in found))
        boxes = tuple(dict.fromkeys(box for each in found for box in each.boxes))
        return Ground(codes, boxes, around) if found else None

    def _box(self) -> Ground | None:
        if not (box := self.cleaned_data.get("bbox")):
            return None
        if not is_box(box):
            self.add_error("bbox", "Give west, south, east and north, such as 4.3, 51.8, 4.6, 52.")
            return None
        self._note("bbox", f"Box {', '.join(f'{each:g}' for each in box)}")
        return Ground(boxes=(Box(*box),))

    def _all(self, name: str) -> list[str]:
        texts = list(dict.fromkeys(filter(str.strip, self._parameters.getlist(name))))
        if len(texts) > MAX_VALUES:
            self.add_error(name, f"Give at most {MAX_VALUES}.")
        return [] if name in self.errors else texts

    def _note(self, name: str, label: str) -> None:
        self.applied.append((name, str(self._parameters[name]), label))


def _called(text: str, own: list[Extent]) -> Extent | None:
    key = text.strip().casefold()
    return next((e for e in own if key in (e.name.casefold(), e.iri, str(e.id))), None)


def _built_in(text: str) -> str | None:
    text = text.strip()[:500]
    code = places.code_of(text) or places.code_of(text.upper()) or regions.code_of(text)
    return code if regions.name_of(code) else None
