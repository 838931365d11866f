"""A request and a state, put in the form that compiled conditions read."""

import itertools
import math
from collections.abc import Container, Iterator, Mapping
from datetime import date, tzinfo
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from policies.odrl.iris import ODRL, canonical
from policies.odrl.operands import find_operand
from policies.odrl.problems import PolicyError
from policies.odrl.request import State
from policies.odrl.times import instant_at, period_of
from policies.odrl.values import Quantity
from policies.odrl.vocabulary import current

MAX_COMBINATIONS = 1024
NOW, COUNT, EVENT = ODRL + "dateTime", ODRL + "count", ODRL + "event"
SPATIAL = ODRL + "spatial"
# Beside each operand's one value: all its values under (ALL, operand), and the state under STATE.
ALL, STATE = "all", "state"

Facts: TypeAlias = dict[Any, Any]


@lru_cache(maxsize=4096)
def operand_key(name: str) -> str:
    operand = find_operand(name)
    return operand.iri if operand else current(name)


def facts_of(context: Mapping[str, Any]) -> tuple[Facts, list[str]]:
    """Also the operands that have several values."""
    facts: Facts = {}
    several = []
    for name, value in context.items():
        key = operand_key(name)
        if type(value) is str and key not in facts:
            facts[key] = value
            continue
        earlier = facts.get((ALL, key)) or ((facts[key],) if key in facts else ())
        given = value if isinstance(value, list | tuple | set | frozenset) else [value]
        values = earlier + tuple(_single(name, each) for each in given if each is not None)
        if values:
            facts[key] = values[0]
        if len(values) > 1 or (key == EVENT and value is not None):
            facts[ALL, key] = values
            several.append(key)
    return facts, several


def _single(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        inner = next((value[k] for k in ("value", "@value", "@id") if k in value), None)
        if inner is not None and not isinstance(inner, Mapping | list):
            return Quantity(inner, str(value["unit"])) if value.get("unit") else inner
    elif not isinstance(value, list):
        return value
    raise PolicyError(
        "bad-request", f"Give {name} as a value, a list of values, or a value with its unit."
    )


def day_of(facts: Facts, zone: tzinfo) -> date | None:
    """The request's day in UTC, if it has a time."""
    time = period_of(facts.get(NOW), zone)
    try:
        return instant_at(time.start).date() if time else None
    except OverflowError:
        return None


def cases(facts: Facts, several: list[str], used: Container[str]) -> Iterator[Facts]:
    """One for each combination of values, all of which must be permitted.

    Events are a history, not alternatives, so they stay together.
    """
    keys = [key for key in dict.fromkeys(several) if key in used and key != EVENT]
    choices = [facts[ALL, key] for key in keys]
    if math.prod(map(len, choices)) > MAX_COMBINATIONS:
        raise PolicyError(
            "too-large", f"The request's values make over {MAX_COMBINATIONS:,} combinations."
        )
    for combination in itertools.product(*choices):
        yield facts | dict(zip(keys, combination, strict=True))


class World:
    """A state with its IRIs in their one spelling."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.part_of: dict[str, list[str]] = {}
        for member, collections in state.part_of.items():
            self.part_of.setdefault(canonical(member), []).extend(map(canonical, collections))
        self.attributes = {canonical(iri): values for iri, values in state.attributes.items()}
        self.duties = {canonical(key): value for key, value in state.duties.items()}
        self.references = {canonical(iri): value for iri, value in state.references.items()}

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """For each collection, what is directly part of it."""
        found: dict[str, list[str]] = {}
        for member, collections in self.part_of.items():
            for collection in collections:
                found.setdefault(collection, []).append(member)
        return found

    def collections(self, member: str) -> list[str]:
        return self.part_of.get(member, [])
