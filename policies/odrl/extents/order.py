"""The order of duties that are each due in or by a named period."""

from collections.abc import Iterator

from policies.odrl import values
from policies.odrl.conditions import operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.extents.model import USUAL, NamedPeriod
from policies.odrl.facts import NOW
from policies.odrl.model import Constraint, Rule
from policies.odrl.rules import conjuncts
from policies.odrl.vocabulary import current

START, END = "start", "end"
_WITHIN = ("eq", "isPartOf", "isAnyOf")
_DUE_BY = {"lt": START, "lteq": END, **dict.fromkeys(_WITHIN, END)}
_DUE_FROM = {"gt": END, "gteq": START, **dict.fromkeys(_WITHIN, START)}
# The relations in which that point of one period is no later than that point of another.
_NO_LATER = {
    (END, START): USUAL["is before"],
    (END, END): {"<", "m", "o", "s", "d", "f", "fi", "="},
    (START, START): {"<", "m", "o", "fi", "di", "s", "=", "si"},
    (START, END): {"<", "m", "o", "fi", "di", "s", "=", "si", "d", "f", "oi", "mi"},
}
_CONVERSE = dict(
    zip(
        "< m o fi di s = si d f oi mi >".split(),
        "> mi oi f d si = s di fi o m <".split(),
        strict=True,
    )
)


def precedes(first: Rule, second: Rule, definitions: Definitions) -> bool:
    """Whether the first must be done by the time that the second can be, whatever the dates."""
    return first is not second and any(
        _is_no_later(one, due, other, opens)
        for one, due in _bounds(first, _DUE_BY, definitions)
        for other, opens in _bounds(second, _DUE_FROM, definitions)
    )


def _bounds(
    duty: Rule, points: dict[str, str], definitions: Definitions
) -> Iterator[tuple[NamedPeriod, str]]:
    for each in conjuncts(duty.constraints):
        if isinstance(each, Constraint) and current(each.left or "") == NOW:
            match values.right_values(each, "time", definitions.zone):
                case [str() as iri] if iri in definitions.periods:
                    if point := points.get(operator_of(each) or ""):
                        yield definitions.periods[iri], point


def _is_no_later(one: NamedPeriod, point: str, other: NamedPeriod, other_point: str) -> bool:
    mine, theirs = (
        period.begins if which == START else period.ends
        for period, which in ((one, point), (other, other_point))
    )
    if mine is not None and theirs is not None:
        return mine <= theirs
    known = [{"="}] if one.iri == other.iri else []
    known += [set(each.among) for each in one.related if each.other == other.iri]
    known += [{_CONVERSE[s] for s in each.among} for each in other.related if each.other == one.iri]
    return bool(known) and set.intersection(*known) <= _NO_LATER[point, other_point]
