"""The inputs that a form is shown with."""

from dataclasses import dataclass, field, replace

from django.utils.html import format_html, format_html_join

from policies.composer import fields
from policies.composer.vocabulary import Groups, Vocabulary, currencies
from policies.odrl import regions
from policies.odrl.operands import Operand
from policies.odrl.phrases import capitalised

# Chosen in a picker, it turns that into a box to type in.
_OWN = " "


@dataclass(frozen=True)
class Control:
    """`type` is an input's, or `select`, `button`, or `words` for the text between them."""

    type: str
    value: str = ""
    id: str = ""
    name: str = ""
    label: str = ""
    groups: Groups = field(default_factory=list)
    # Whether a change to it changes which controls there are.
    reshapes: bool = False
    # What the error, if there is one, is shown under.
    path: str = ""
    is_invalid: bool = False

    @property
    def options(self) -> str:
        def listed(choices: list[tuple[str, str]]) -> str:
            rows = ((v, " selected" if v == self.value else "", label) for v, label in choices)
            return format_html_join("", '<option value="{}"{}>{}</option>', rows)

        groups = (
            (format_html('<optgroup label="{}">{}</optgroup>', title, html) if title else html,)
            for title, choices in self.groups
            if (html := listed(choices))
        )
        return format_html_join("", "{}", groups)


def words(text: str) -> Control:
    return Control("words", text)


def select(
    id: str, name: str, label: str, value: str, groups: Groups, unlisted: str = ""
) -> Control:
    """A value that is not on the list is added to it, so that it is never lost."""
    if not any(value == each for _, choices in groups for each, _ in choices):
        groups = [("", [(value, unlisted or value or "choose…")]), *groups]
    return Control("select", value, id, name, label, groups)


def value_inputs(
    id: str, name: str, operand: Operand, value: str, vocabulary: Vocabulary
) -> list[Control]:
    type, label = fields.type_of(operand), capitalised(operand.label)
    if type == "time" and fields.is_iri(value):
        return [select(id, name, "Period", value, vocabulary.values(operand), "an unknown period")]
    if type == "time":
        day, _, clock = value.removesuffix("Z").partition("T")
        clock = clock.removesuffix(":00") if len(clock) == 8 else clock
        clock_name = name.removesuffix("values") + "clock"
        return [
            Control("date", day, id, name, "Date"),
            Control("time", clock, f"{id}-clock", clock_name, "Time of day in UTC, optional"),
        ]
    if type in ("number", "duration"):
        number = Control("number", value, id, name, label)
        return [number, words("%")] if operand.iri in fields.SHARES else [number]
    groups = vocabulary.values(operand)
    listed = value == "" or any(value == each for _, choices in groups for each, _ in choices)
    if type == "region":
        return [select(id, name, label, value, groups, regions.name_of(value) or "")]
    if not groups or not listed:
        return [Control("text", value.strip(), id, name, label)]
    groups = [*groups, ("", [(_OWN, "something else…")])]
    return [replace(select(id, name, label, value, groups), reshapes=True)]


def unit_inputs(name: str, operand: Operand, unit: str) -> list[Control]:
    if operand.type == "duration":
        return [select(name, name, "Unit", unit, [("", [(u, u) for u in fields.DURATIONS])])]
    if operand.iri == fields.PAY_AMOUNT:
        return [select(name, name, "Currency", unit, currencies(), unit or "no currency")]
    return []
