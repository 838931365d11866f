"""English for values and constraints."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal

from core.rdf.terms import Literal, Term
from policies.odrl import regions, values
from policies.odrl.conditions import Truth, operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.extents import wording
from policies.odrl.iris import ACD, canonical, short
from policies.odrl.model import Condition, Constraint
from policies.odrl.operands import ValueType, words
from policies.odrl.times import Duration, Period, time_text
from policies.odrl.unread import unread
from policies.odrl.vocabulary import ANYONE, POLICY_USAGE, PURPOSES

_IS = {
    "eq": "is exactly",
    "neq": "is not",
    "lt": "is less than",
    "lteq": "is at most",
    "gt": "is more than",
    "gteq": "is at least",
    "isA": "is a kind of",
    "isPartOf": "is part of",
    "hasPart": "includes",
    "isAllOf": "includes all of",
    "isAnyOf": "is",
    "isNoneOf": "is not",
}
_IS_FOR: dict[ValueType, dict[str, str]] = {
    "time": {
        "eq": "is",
        "lt": "is before",
        "lteq": "is no later than",
        "gt": "is after",
        "gteq": "is no earlier than",
    },
    "text": {"eq": "is"},
    "purpose": {"isAnyOf": "is a kind of", "isNoneOf": "is not a kind of", "neq": "is not exactly"},
    "region": {
        "eq": "is",
        "isA": "is in",
        "isPartOf": "is in",
        "isAnyOf": "is in",
        "isNoneOf": "is not in",
    },
}
# How a time is compared with a named period.
FROM_PERIOD = {
    **dict.fromkeys(("eq", "isPartOf", "isAnyOf", "isA"), "during"),
    **dict.fromkeys(("neq", "isNoneOf"), "outside"),
    "lt": "before",
    "lteq": "before the end of",
    "gt": "after",
    "gteq": "not before",
}
_HAPPENED = {
    "lt": "has not yet happened",
    "lteq": "is not yet over",
    "neq": "has not happened",
    "isNoneOf": "has not happened",
}
_LOGICAL = {
    "and": ("both ", "and"),
    "or": ("either ", "or"),
    "xone": ("exactly one of these holds: ", "or"),
    "andSequence": ("these hold in this order: ", "and then"),
}


def capitalised(text: str) -> str:
    """An IRI at the start of a sentence keeps its case."""
    return text if ":" in text.partition(" ")[0] else text[:1].upper() + text[1:]


def relation(type: ValueType, operator: str) -> str:
    return _IS_FOR.get(type, {}).get(operator, _IS[operator])


def joined(items: Sequence[str], conjunction: str) -> str:
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


class Phrases:
    def __init__(self, definitions: Definitions, names: Mapping[str, str]) -> None:
        self.definitions = definitions
        self.names = {ANYONE: "anyone", **definitions.labels}
        self.names |= {canonical(iri): name for iri, name in names.items()}

    def name(self, iri: str) -> str:
        return self.names.get(canonical(iri), iri)

    def value(self, value: values.Value, type: ValueType, unit: str | None = None) -> str:
        if isinstance(value, Period):
            return time_text(value)
        if isinstance(value, Duration):
            return str(value)
        if isinstance(value, Decimal):
            return f"{value:f} {self.names.get(unit, words(unit))}" if unit else f"{value:f}"
        if extent := self._extent(value, type):
            return extent
        if value in self.names:
            return self.names[value]
        if type == "purpose" and value.removeprefix(ACD) in PURPOSES:
            return PURPOSES[value.removeprefix(ACD)][0]
        if value == POLICY_USAGE:
            return "the use"
        named = regions.name_of(value) if type == "region" else None
        text = named or (short(value) if ":" in value and " " not in value else f"“{value}”")
        return f"{text} ({words(unit)})" if unit else text

    def _extent(self, iri: str, type: ValueType) -> str:
        """With what it stands for, since a name alone would let that change unseen."""

        def name(other: str) -> str:
            return regions.name_of(other) or self.name(other)

        if type == "time" and (period := self.definitions.periods.get(iri)):
            return f"{period.label} ({'; '.join(wording.of_period(period, name))})"
        if type == "region" and (region := self.definitions.regions.get(iri)):
            return f"{region.label} ({'; '.join(wording.of_region(region, name))})"
        return ""

    def names_period(self, constraint: Constraint) -> bool:
        type, _ = self.typed(constraint)
        rights = values.right_values(constraint, type, self.definitions.zone)
        return type == "time" and any(isinstance(each, str) for each in rights)

    def typed(self, constraint: Constraint) -> tuple[ValueType, str | None]:
        known = self.definitions.operand(constraint.left or "").type
        unit = values.unit_of(values.text_of(constraint.unit))
        return values.type_of(constraint, known, self.definitions.zone), unit

    def rights(self, constraint: Constraint, conjunction: str = "or") -> str:
        type, unit = self.typed(constraint)
        typed = values.right_values(constraint, type, self.definitions.zone)
        texts = [
            _as_written(term) if value is None else self.value(value, type, unit)
            for term, value in zip(constraint.right, typed, strict=True)
        ]
        texts += [f"the value at {values.text_of(each)}" for each in constraint.references]
        if constraint.references and unit:
            texts[-1] += f", in {words(unit)}"
        return joined(texts, conjunction) or "a value that is not stated"

    def clause(self, condition: Condition, nested: bool = False) -> str:
        if isinstance(condition, Constraint):
            text = self._comparison(condition)
        else:
            lead, conjunction = _LOGICAL[condition.operator]
            parts = [self.clause(operand, True) for operand in condition.operands]
            if len(parts) == 1 or (condition.operator == "and" and (len(parts) > 2 or not nested)):
                lead = ""
            text = lead + joined(parts, conjunction) if parts else "an empty condition holds"
            text = f"({text})" if nested and len(parts) > 1 else text
        return text + self.doubts(condition.extras)

    def clauses(self, conditions: Sequence[Condition]) -> str:
        return joined([self.clause(each, len(conditions) > 1) for each in conditions], "and")

    def doubts(self, extras: tuple[tuple[str, Term], ...]) -> str:
        names = list(dict.fromkeys(short(predicate) for predicate, _ in unread(extras)))
        return f" (subject to {joined(names, 'and')}, which cannot be read)" if names else ""

    def _comparison(self, constraint: Constraint) -> str:
        if not constraint.left or not constraint.operator:
            return "a condition that cannot be read holds"
        operator, (type, _) = operator_of(constraint), self.typed(constraint)
        rights = self.rights(constraint, "and" if operator in ("isAllOf", "hasPart") else "or")
        subject = self.definitions.operand(constraint.left).wording
        if operator is None:
            return f"{subject} is in the relation {short(constraint.operator)} to {rights}"
        if type == "event":
            return f"the event {rights} {_HAPPENED.get(operator, 'has happened')}".replace(
                "the event the use", "the use"
            )
        if self.names_period(constraint) and operator in FROM_PERIOD:
            return f"{subject} is {FROM_PERIOD[operator]} {rights}"
        return f"{subject} {relation(type, operator)} {rights}"

    def seen(self, constraint: Condition, raw: object, satisfied: Truth) -> str:
        """What a constraint found, as a clause."""
        if not isinstance(constraint, Constraint) or not constraint.left:
            return "a condition cannot be read"
        operand, (type, unit) = self.definitions.operand(constraint.left), self.typed(constraint)
        if raw is None:
            return f"{operand.wording} is not known"
        texts = [
            self._seen_value(each, type, unit) for each in (raw if isinstance(raw, list) else [raw])
        ]
        if type == "event":
            return f"the events so far are {joined(texts, 'and') or 'none'}"
        doubt = ", which cannot be compared with that" if satisfied is None else ""
        named = values.right_values(constraint, type, self.definitions.zone)
        if doubt and any(each in self.definitions.periods for each in named):
            doubt = ", and without the period's dates that settles nothing"
        elif doubt and type == "region" and isinstance(raw, str):
            doubt = ", which may or may not lie there"
        return f"{operand.wording} is {joined(texts, 'and')}{doubt}"

    def _seen_value(self, raw: object, type: ValueType, unit: str | None) -> str:
        if isinstance(raw, values.Quantity):
            return f"{raw.value} {words(values.unit_of(raw.unit) or '')}"
        value = values.convert(raw, type, unit, self.definitions.zone)
        if isinstance(value, Period) and not value.is_day:
            value = value._replace(
                first=value.first - timedelta(microseconds=value.first.microsecond)
            )
        elif isinstance(value, Duration) and value.since:
            value = Duration(0, Decimal(int(value.seconds)))
        return f"“{raw}”" if value is None else self.value(value, type, unit)


def _as_written(term: Term) -> str:
    return (
        f"“{term.text}”"
        if isinstance(term, Literal)
        else values.text_of(term) or "an unnamed value"
    )
