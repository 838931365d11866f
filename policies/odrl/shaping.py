"""The duties of a `read` permission that a gateway performs, as what they ask of a table."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from decimal import Decimal
from typing import TypeAlias
from urllib.parse import unquote

from policies.odrl import values
from policies.odrl.conditions import ORDERINGS, operator_of
from policies.odrl.definitions import built_in_ancestors
from policies.odrl.iris import ACD, COLUMN, ODRL, short
from policies.odrl.model import Action, Condition, Constraint, Rule, leaves
from policies.odrl.problems import PolicyError
from policies.odrl.rules import conjuncts
from policies.odrl.unread import unread
from policies.odrl.vocabulary import current

ROWS, PSEUDONYMS, COLUMNS = (ACD + n for n in ("selectRows", "pseudonymize", "selectColumns"))
AGGREGATE, ANONYMITY, WATERMARK = (ODRL + n for n in ("aggregate", "anonymize", "watermark"))
# In the order in which they are applied.
SHAPING = (ROWS, AGGREGATE, PSEUDONYMS, ANONYMITY, COLUMNS, WATERMARK)
USUAL_SHARE = Decimal("0.125")
COUNT_COLUMN = "count"
_AMONG, _NOT_AMONG = ("isAnyOf", "eq", "isAllOf"), ("isNoneOf", "neq")
_TAKES = {
    AGGREGATE: ("column", "sum", "mean", "k"),
    PSEUDONYMS: ("column",),
    ANONYMITY: ("column", "k"),
    COLUMNS: ("column",),
    WATERMARK: ("column", "markedShare", "distortion"),
}
Names: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class Aggregation:
    groups: Names
    sums: Names
    means: Names
    k: int

    @property
    def columns(self) -> Names:
        """Those of its result."""
        sums, means = (f"sum_{n}" for n in self.sums), (f"mean_{n}" for n in self.means)
        return (*self.groups, COUNT_COLUMN, *sums, *means)


@dataclass(frozen=True)
class Anonymity:
    columns: Names
    k: int


@dataclass(frozen=True)
class Watermark:
    columns: Names
    share: Decimal = USUAL_SHARE
    # How far a number may move. By default, one in its last digit.
    distortion: Decimal | None = None


@dataclass(frozen=True)
class Shaping:
    rows: tuple[Condition, ...] = ()
    aggregation: Aggregation | None = None
    pseudonyms: Names = ()
    anonymity: Anonymity | None = None
    only: Names | None = None
    without: Names = ()
    watermark: Watermark | None = None

    def __bool__(self) -> bool:
        return self != Shaping()

    @property
    def tested(self) -> Names:
        return tuple(dict.fromkeys(column_in(each) for c in self.rows for each in leaves(c)))

    @property
    def markable(self) -> Names:
        """The watermark's columns that are delivered, and whose change undoes no other duty."""
        fixed = {*self.pseudonyms, *self.without}
        fixed |= {*self.anonymity.columns} if self.anonymity else set()
        fixed |= {*self.aggregation.groups, COUNT_COLUMN} if self.aggregation else set()
        allowed = self.watermark.columns if self.watermark else ()
        return tuple(n for n in allowed if n not in fixed and n in (self.only or allowed))


def is_shaping(duty: Rule) -> bool:
    return any(current(action.iri or "") in SHAPING for action in duty.actions)


def permits_reading(rule: Rule) -> bool:
    above = built_in_ancestors(ODRL + "read")
    return rule.kind == "permission" and any(current(a.iri or "") in above for a in rule.actions)


def column_in(constraint: Constraint) -> str:
    return unquote((constraint.left or "").removeprefix(COLUMN))


def shaping_of(duties: Iterable[Rule]) -> Shaping:
    """Of those that shape. Raises PolicyError for one that could not be performed as it is."""
    shaping = Shaping()
    for duty in filter(is_shaping, duties):
        for action in duty.actions:
            if unread(duty.extras) or unread(action.extras):
                raise _fault(action, "has a part that cannot be read")
            shaping = with_action(shaping, action)
    if shaping.only is not None and not set(shaping.only) - set(shaping.without):
        raise PolicyError("bad-shaping", "The duties on columns leave none to deliver.")
    if shaping.watermark and not shaping.markable:
        raise PolicyError(
            "bad-shaping",
            "The fingerprint has no column to go in. Name one that is delivered, and is neither a "
            "pseudonym, a quasi-identifier, a group nor its count.",
        )
    return shaping


def with_action(shaping: Shaping, action: Action) -> Shaping:
    iri = current(action.iri or "")
    if iri == ROWS:
        _check_filter(action)
        return replace(shaping, rows=(*shaping.rows, *action.refinements))
    if iri not in SHAPING:
        raise _fault(action, "cannot share a duty with one that the gateway performs")
    said = _Refinements(action, _TAKES[iri])
    if iri == PSEUDONYMS:
        return replace(shaping, pseudonyms=(*shaping.pseudonyms, *said.required()))
    if iri == COLUMNS:
        without = said.names("column", _NOT_AMONG)
        only = (said.names("column") if without else said.required()) or shaping.only
        if only and shaping.only is not None:
            only = tuple(name for name in shaping.only if name in only)
        return replace(shaping, only=only, without=(*shaping.without, *without))
    if {AGGREGATE: shaping.aggregation, ANONYMITY: shaping.anonymity}.get(iri, shaping.watermark):
        raise _fault(action, "can be asked for once in a permission")
    if iri == ANONYMITY:
        return replace(shaping, anonymity=Anonymity(said.required(), said.k(None)))
    if iri == AGGREGATE:
        if not action.refinements:
            said.required()
        parts = said.names("column"), said.names("sum"), said.names("mean")
        aggregation = Aggregation(*parts, said.k(1))
        if twice := [name for name in aggregation.groups if aggregation.columns.count(name) > 1]:
            raise _fault(action, f"would deliver two columns called “{twice[0]}”")
        return replace(shaping, aggregation=aggregation)
    share, distortion = (said.bound(name, ("lteq", "eq")) for name in _TAKES[iri][1:])
    if (share is not None and not 0 < share <= 1) or (distortion is not None and distortion <= 0):
        raise _fault(action, "needs a share of rows above 0 and up to 1, and a distortion above 0")
    return replace(shaping, watermark=Watermark(said.required(), share or USUAL_SHARE, distortion))


def _fault(action: Action, cause: str) -> PolicyError:
    name = short(current(action.iri or ""))
    return PolicyError("bad-shaping", f"The gateway cannot perform {name}: it {cause}.")


def _check_filter(action: Action) -> None:
    if not action.refinements:
        raise _fault(action, "needs a condition on a column")

    def check(condition: Condition) -> None:
        if unread(condition.extras):
            raise _fault(action, "has a condition that cannot be read")
        if not isinstance(condition, Constraint):
            if not condition.operands:
                raise _fault(action, "has an empty group of conditions")
            for operand in condition.operands:
                check(operand)
            return
        if not (condition.left or "").startswith(COLUMN):
            raise _fault(action, "can test only columns")
        type, operator = values.type_of(condition, "any", UTC), operator_of(condition)
        rights = values.right_values(condition, type, UTC)
        unordered = operator in ORDERINGS and (type == "text" or len(rights) > 1)
        if (
            operator not in (*ORDERINGS, "eq", "neq", "isAnyOf", "isNoneOf")
            or type == "duration"
            or unordered
            or not rights
            or None in rights
            or (type == "time" and any(isinstance(each, str) for each in rights))
        ):
            raise _fault(action, f"cannot compare the column “{column_in(condition)}” in that way")

    for refinement in action.refinements:
        check(refinement)


class _Refinements:
    def __init__(self, action: Action, taken: Sequence[str]) -> None:
        self.action = action
        self.said: list[tuple[str, str, Constraint]] = []
        allowed = _AMONG + _NOT_AMONG * (current(action.iri or "") == COLUMNS)
        for each in conjuncts(action.refinements):
            name = current(getattr(each, "left", None) or "").removeprefix(ACD)
            if not isinstance(each, Constraint) or name not in taken or unread(each.extras):
                raise _fault(action, f"takes only {', '.join(f'acd:{name}' for name in taken)}")
            operator = operator_of(each) or ""
            if not each.right or (name in ("column", "sum", "mean") and operator not in allowed):
                raise _fault(action, f"takes acd:{name} with isAnyOf and a list of names")
            self.said.append((name, operator, each))

    def names(self, name: str, operators: Sequence[str] = _AMONG) -> Names:
        lists = [
            [_name(values.text_of(term) or "") for term in each.right]
            for said, operator, each in self.said
            if said == name and operator in operators
        ]
        if len(lists) > 1 and operators == _AMONG:
            raise _fault(self.action, f"takes one list for acd:{name}")
        return tuple(dict.fromkeys(each for names in lists for each in names))

    def required(self) -> Names:
        if not (names := self.names("column")):
            raise _fault(self.action, "needs its columns, as acd:column isAnyOf")
        return names

    def bound(self, name: str, operators: Sequence[str]) -> Decimal | None:
        found = [(operator, each) for said, operator, each in self.said if said == name]
        if not found:
            return None
        operator, each = found[0]
        number = values.number_of(values.text_of(each.right[0]))
        if found[1:] or each.right[1:] or operator not in operators or number is None:
            raise _fault(self.action, f"takes acd:{name} once, with {operators[0]} and a number")
        return number + (operator == "gt")

    def k(self, default: int | None) -> int:
        k = self.bound("k", ("gteq", "gt", "eq"))
        if k is None and default:
            return default
        if k is None or k != int(k) or not 1 <= k <= 1_000_000:
            raise _fault(self.action, "needs a group's least size, as acd:k gteq a whole number")
        return int(k)


def _name(text: str) -> str:
    """Spelled as a table's columns are matched, so that two duties mean the same one."""
    name = unquote(text.removeprefix(COLUMN)) if text.startswith(COLUMN) else text
    return " ".join(unicodedata.normalize("NFC", name).split())
