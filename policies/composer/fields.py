"""A constraint's right operand as text in a form's fields, and back. Pure."""

import re
from datetime import UTC
from decimal import Decimal

from core.rdf.terms import XSD, Literal, Term
from policies.odrl import values
from policies.odrl.conditions import ORDERINGS
from policies.odrl.iris import ACD, ODRL
from policies.odrl.model import Constraint
from policies.odrl.operands import Operand, ValueType
from policies.odrl.times import Duration, Period, period_of
from policies.odrl.vocabulary import PURPOSES

DURATIONS = {
    "seconds": "PT{}S",
    "minutes": "PT{}M",
    "hours": "PT{}H",
    "days": "P{}D",
    "weeks": "P{}W",
    "months": "P{}M",
    "years": "P{}Y",
}
# From 0 to 1 in ODRL, and in per cent in a form.
SHARES = frozenset(
    ACD + n for n in "availability completeness markedShare uniqueness validity".split()
)
PAY_AMOUNT = ODRL + "payAmount"
_WHOLE = frozenset((ODRL + "count", ODRL + "version", ACD + "k", ACD + "rowCount"))
CURRENCY = "http://publications.europa.eu/resource/authority/currency/"
_IRI = re.compile(r"(https?://|urn:)[^\s<>\"{}|\\^`]+")
_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30}|,[0-9]{1,2})?")


class BadValue(ValueError):
    pass


def type_of(operand: Operand) -> ValueType:
    return "number" if operand.iri in _WHOLE else operand.type


def is_iri(text: str) -> bool:
    return bool(_IRI.fullmatch(text))


def unit_term(operand: Operand, unit: str) -> Term | None:
    if operand.iri != PAY_AMOUNT or not unit:
        return None
    if not re.fullmatch("[A-Z]{3}", unit):
        raise BadValue("Choose the currency.")
    return CURRENCY + unit


def term_of(operand: Operand, operator: str, text: str, unit: str) -> Term:
    """Raises BadValue, which says what to enter instead."""
    type, text = type_of(operand), text.strip()
    if type == "time":
        return text if is_iri(text) else _time(text)
    if type == "duration":
        if not re.fullmatch("[0-9]{1,9}", text) or unit not in DURATIONS:
            raise BadValue(f"Enter the {operand.label} as a whole number, with its unit.")
        return Literal(DURATIONS[unit].format(int(text)), XSD + "duration")
    if type == "number":
        return _number(operand, text)
    if not text:
        raise BadValue(f"Give the {operand.label}, or remove it.")
    if type == "any" and operator in ORDERINGS:
        return _time(text) if period_of(text, UTC) else _number(operand, text)
    return text if is_iri(text) else Literal(text)


def _time(text: str) -> Literal:
    if not (period := period_of(text, UTC)) or not _is_writable(period):
        raise BadValue("Enter a real date, with its day, month and year.")
    return Literal(_time_text(period), XSD + ("date" if period.is_day else "dateTime"))


def _is_writable(period: Period) -> bool:
    """Whether it is still within the years 1 to 9999 in UTC."""
    try:
        period.first.astimezone(UTC)
    except OverflowError:
        return False
    return True


def _time_text(period: Period) -> str:
    if period.is_day:
        return period.first.date().isoformat()
    return period.first.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _number(operand: Operand, text: str) -> Literal:
    if not _NUMBER.fullmatch(text):
        raise BadValue(f"Enter the {operand.label} in digits, such as 1000 or 2.5.")
    number = Decimal(text.replace(",", "."))
    if operand.iri in _WHOLE and (number < 0 or number != int(number)):
        raise BadValue(f"Enter the {operand.label} as a whole number.")
    if operand.iri == PAY_AMOUNT and number < 0:
        raise BadValue("An amount cannot be below zero.")
    if operand.iri in SHARES:
        if not 0 <= number <= 100:
            raise BadValue(f"Enter the {operand.label} from 0 to 100 per cent.")
        number = number.scaleb(-2).normalize()
    written = f"{number:f}"
    return Literal(written, XSD + ("decimal" if "." in written else "integer"))


def texts_of(constraint: Constraint, operand: Operand) -> tuple[list[str], str] | None:
    """Its values and their unit, or None if the fields could not hold them."""
    type = values.type_of(constraint, type_of(operand), UTC)
    typed = values.right_values(constraint, type, UTC)
    unit = values.unit_of(values.text_of(constraint.unit)) or ""
    if not typed or None in typed or type == "event":
        return None
    if isinstance(first := typed[0], Duration):
        written = values.text_of(constraint.right[0]) or ""
        return _length(first, written) if len(typed) == 1 and operand.type == type else None
    if unit and not (operand.iri == PAY_AMOUNT and re.fullmatch("[A-Z]{3}", unit)):
        return None
    texts = []
    for value in typed:
        if isinstance(value, Period):
            is_zoned_day = value.is_day and value.first.utcoffset()
            if value.first.microsecond or is_zoned_day or not _is_writable(value):
                return None
            texts.append(_time_text(value))
        elif isinstance(value, Decimal):
            texts.append(f"{value.scaleb(2).normalize() if operand.iri in SHARES else value:f}")
        else:
            is_built_in = type == "purpose" and str(value).removeprefix(ACD) in PURPOSES
            texts.append(str(value).removeprefix(ACD) if is_built_in else str(value))
    return list(dict.fromkeys(texts)), unit


def _length(length: Duration, written: str) -> tuple[list[str], str] | None:
    for unit, form in DURATIONS.items():
        if match := re.fullmatch(form.format("([0-9]{1,9})"), written):
            return [str(int(match[1]))], unit
    if length.months:
        return None if length.seconds else ([str(length.months)], "months")
    for unit, seconds in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if not length.seconds % seconds:
            return [str(int(length.seconds // seconds))], unit
    return None
