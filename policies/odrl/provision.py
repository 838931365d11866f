"""The obligations of a provision policy that can be monitored, as what they promise."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from policies.odrl import values
from policies.odrl.conditions import Compiler, operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.facts import NOW, SPATIAL
from policies.odrl.iris import ACD, ODRL
from policies.odrl.model import Action, Condition, Constraint, Rule, leaves
from policies.odrl.problems import PolicyError
from policies.odrl.rules import conjuncts, is_frequency
from policies.odrl.times import Duration
from policies.odrl.unread import unread
from policies.odrl.vocabulary import current

MODIFY, PROVIDE, SUSPEND = ODRL + "modify", ACD + "provide", ACD + "suspend"
USUAL_WINDOW = Duration.parse("P30D") or Duration()
# These say what a promise is about and how it is judged. Other refinements say what is promised.
SCOPE = tuple(ACD + name for name in ("column", "window", "grace", "source"))
_AMONG, _NOT_AMONG = ("isAnyOf", "eq", "isAllOf"), ("isNoneOf", "neq")


@dataclass(frozen=True)
class Provision:
    """The content changes at these `frequencies`; or else it is there, and passes the `tests`."""

    frequencies: tuple[Constraint, ...] = ()
    tests: tuple[Condition, ...] = ()
    columns: tuple[str, ...] = ()
    # The promise is about each column but these.
    excepted: tuple[str, ...] = ()
    window: Duration = USUAL_WINDOW
    grace: Duration | None = None
    sources: tuple[str, ...] = ()
    schema: dict[str, Any] | None = None

    @property
    def periods(self) -> list[Duration]:
        return [_duration(each) for each in self.frequencies]


def provision_of(action: Action) -> Provision | None:
    """None if it cannot be monitored. Raises PolicyError if it is meant to be, and is malformed."""
    iri = current(action.iri or "")
    if iri not in (MODIFY, PROVIDE) or unread(action.extras):
        return None
    said: dict[str, Any] = {}
    tests: list[Condition] = []
    for each in conjuncts(action.refinements):
        if isinstance(each, Constraint) and current(each.left or "") in (*SCOPE, ACD + "schema"):
            name, value = _setting(each)
            if said.setdefault(name, value) != value:
                raise _fault(each, "is given twice in one promise. Make two promises")
        else:
            tests.append(each)
    if iri == PROVIDE:
        return Provision(tests=tuple(tests), **said)
    often = tuple(each for each in tests if isinstance(each, Constraint) and is_frequency(each))
    if not often or len(often) < len(tests) or said.keys() - {"grace"}:
        return None
    return Provision(often, **said)


def is_regional(promise: Rule) -> bool:
    return bool(_regional(promise))


def applies_in(promise: Rule, definitions: Definitions, country: str, now: datetime) -> bool:
    """Whether it is owed to a consumer there. In doubt it is."""
    facts = {NOW: now, SPATIAL: country or None}
    return Compiler(definitions).all(_regional(promise))(facts) is not False


def _regional(promise: Rule) -> list[Condition]:
    conditions = conjuncts(promise.constraints)
    return [c for c in conditions if any(current(e.left or "") == SPATIAL for e in leaves(c))]


def _setting(constraint: Constraint) -> tuple[str, Any]:
    name, operator = current(constraint.left or "").removeprefix(ACD), operator_of(constraint)
    texts = tuple(filter(None, map(values.text_of, constraint.right)))
    if not texts or unread(constraint.extras):
        raise _fault(constraint, "has no value that can be read")
    if name in ("window", "grace"):
        if operator not in ("eq", "lt", "lteq"):
            raise _fault(constraint, "takes the operator eq")
        return name, _duration(constraint)
    if name == "column" and operator in _NOT_AMONG:
        return "excepted", texts
    if operator not in _AMONG:
        raise _fault(constraint, "takes the operator eq or isAnyOf")
    if name == "schema":
        if len(texts) > 1 or not (schema := schema_in(constraint)):
            raise _fault(constraint, "takes one Table Schema, written out as JSON")
        return name, schema
    return f"{name}s", texts


def schema_in(constraint: Constraint) -> dict[str, Any] | None:
    if current(constraint.left or "") != ACD + "schema" or len(constraint.right) != 1:
        return None
    try:
        schema = json.loads(values.text_of(constraint.right[0]) or "")
        # Python reads NaN and half characters, which no check could then store.
        json.dumps(schema, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        return None
    fields = schema.get("fields") if isinstance(schema, dict) else None
    named = isinstance(fields, list) and all(isinstance(f, dict) and "name" in f for f in fields)
    return schema if named and fields else None


def _duration(constraint: Constraint) -> Duration:
    match values.right_values(constraint, "duration", UTC):
        case [Duration() as length] if 0 <= length.months <= 1200 and 0 <= length.seconds < 3.2e9:
            return length
    raise _fault(constraint, "takes one length of time, of at most 100 years")


def _fault(constraint: Constraint, text: str) -> PolicyError:
    name = current(constraint.left or "").replace(ACD, "acd:").removeprefix(ODRL)
    return PolicyError("bad-promise", f"{name} {text}.")
