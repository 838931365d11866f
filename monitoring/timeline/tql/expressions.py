"""Filters and thresholds, compiled to functions of a row.

None is "no value": an open end, a division by zero, an order between unlike things. It spreads as
SQL's NULL does, and a filter that has no value fails.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from monitoring.timeline.facts.model import (
    BOOLEAN,
    INSTANT,
    IRI,
    NUMBER,
    STRING,
    Literal,
    Term,
)
from monitoring.timeline.tql.query import Expression, Operation, Variable

Row = tuple[Any, ...]
Value = Term | None
Getter = Callable[[Row], Value]

TRUE, FALSE = Literal(True, BOOLEAN), Literal(False, BOOLEAN)
_MICROS = 1_000_000
_LARGEST = 1e300


def _unit(a: Value, b: Value) -> str | None:
    """The type that two numbers share. A plain number goes with any unit."""
    if not isinstance(a, Literal) or not isinstance(b, Literal):
        return None
    if isinstance(a.value, str | bool) or isinstance(b.value, str | bool):
        return None
    units = {a.datatype, b.datatype} - {NUMBER}
    if len(units) > 1 or INSTANT in units:
        return None
    return units.pop() if units else NUMBER


def _ordering(test: Callable[[Any, Any], bool]) -> Callable[[Value, Value], Value]:
    def compare(a: Value, b: Value) -> Value:
        if isinstance(a, IRI) and isinstance(b, IRI):
            return TRUE if test(a, b) else FALSE
        if not isinstance(a, Literal) or not isinstance(b, Literal):
            return None
        is_alike = a.datatype == b.datatype and isinstance(a.value, str) == isinstance(b.value, str)
        if is_alike or _unit(a, b):
            return TRUE if test(a.value, b.value) else FALSE
        return None

    return compare


def _equal(a: Value, b: Value) -> Value:
    if a is None or b is None:
        return None
    return TRUE if a == b or (a[:1] == b[:1] and _unit(a, b)) else FALSE


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[[Value, Value], Value]:
    def calculate(a: Any, b: Any) -> Value:
        if isinstance(a, Literal) and isinstance(b, Literal) and a.datatype == INSTANT:
            # Lengths of time are in seconds.
            if b.datatype == INSTANT and apply is operator.sub:
                return Literal(apply(a.value, b.value) / _MICROS, NUMBER)
            if b.datatype == NUMBER and apply in (operator.add, operator.sub):
                shift = float(b.value) * _MICROS
                return (
                    Literal(apply(a.value, round(shift)), INSTANT) if math.isfinite(shift) else None
                )
        if not (unit := _unit(a, b)) or (apply is operator.truediv and not b.value):
            return None
        result = apply(a.value, b.value)
        if not abs(result) < _LARGEST:
            return None
        # To 15 digits, so that 28.6 - 28.2 is 0.4 and meets a threshold of 0.4.
        if isinstance(result, float) and result:
            is_sum = apply in (operator.add, operator.sub)
            scale = max(abs(a.value), abs(b.value)) if is_sum else abs(result)
            result = round(result, 14 - math.floor(math.log10(scale)))
        return Literal(result, unit)

    return calculate


def _not(a: Value) -> Value:
    return FALSE if a == TRUE else TRUE if a == FALSE else None


def _or(a: Value, b: Value) -> Value:
    return TRUE if TRUE in (a, b) else FALSE if a == b == FALSE else None


def _contains(whole: Value, part: Value) -> Value:
    if whole is None or not isinstance(part, Literal) or part.datatype != STRING:
        return None
    text = whole if isinstance(whole, IRI) else whole.value
    return Literal(str(part.value) in text, BOOLEAN) if isinstance(text, str) else None


_OPERATORS: dict[str, Callable[..., Value]] = {
    "=": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "!": _not,
    "||": _or,
    "&&": lambda a, b: _not(_or(_not(a), _not(b))),
    "negate": lambda a: Literal(-a.value, a.datatype) if _unit(a, a) else None,
    "abs": lambda a: Literal(abs(a.value), a.datatype) if _unit(a, a) else None,
    "bound": lambda a: FALSE if a is None else TRUE,
    "contains": _contains,
}


def compiled(expression: Expression, getters: Mapping[str, Getter]) -> Getter:
    if isinstance(expression, Variable):
        return getters[expression.name]
    if not isinstance(expression, Operation):
        return lambda row: expression
    apply = _OPERATORS[expression.operator]
    first, *others = (compiled(operand, getters) for operand in expression.operands)
    if not others:
        return lambda row: apply(first(row))
    [second] = others
    return lambda row: apply(first(row), second(row))


def cost(expression: Expression) -> int:
    """In steps, so that a long filter is stopped as promptly as a short one."""
    return 1 + sum(map(cost, expression.operands)) if isinstance(expression, Operation) else 0


def rank(value: Value) -> tuple[int, Any, str]:
    """A key that orders any values: none, then numbers and times, texts, names."""
    if not isinstance(value, Literal):
        return (0, 0, "") if value is None else (3, value, "")
    return 2 if isinstance(value.value, str) else 1, value.value, value.datatype
