"""A provision policy as a data contract or a Table Schema, with a list of what was left out."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import yaml

from core.rdf.terms import local_name
from core.text import UnreadableFile
from monitoring.compliance.contracts import odcs
from monitoring.compliance.mapping import number_in
from policies.odrl import Policy, Rule, values
from policies.odrl.conditions import operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.model import Condition, Constraint
from policies.odrl.provision import USUAL_WINDOW, Provision, provision_of
from policies.odrl.rules import conjuncts
from policies.odrl.times import Duration
from policies.odrl.verbalise import Writer

_TYPES, _METRICS, _OPERATORS, _PERIOD = (
    {ours: theirs for theirs, ours in each.items()}
    for each in (odcs.TYPES, odcs.METRICS, odcs.OPERATORS, odcs.PERIOD)
)
Said = dict[str, Any]
Names = Mapping[str, str]


@dataclass(frozen=True)
class Exported:
    filename: str
    document: str
    left_out: list[str]


def _promised(policy: Policy, names: Names) -> Iterator[tuple[Rule, Provision | None, str]]:
    writer = Writer(Definitions(policy.about), names)
    for rule in policy.rules:
        is_promise = rule.kind == "obligation" and len(rule.actions) == 1
        yield rule, provision_of(rule.actions[0]) if is_promise else None, writer.rule(rule)


def as_table_schema(policy: Policy, names: Names) -> Exported:
    promised = list(_promised(policy, names))
    if not (schema := next((p.schema for _, p, _ in promised if p and p.schema), None)):
        raise UnreadableFile("This policy promises no schema.")
    left_out = [
        text
        for rule, each, text in promised
        if each != Provision(schema=schema) or rule.constraints or rule.consequences
    ]
    return Exported(
        "schema.json", json.dumps(schema, indent=2, ensure_ascii=False) + "\n", left_out
    )


def as_odcs(policy: Policy, names: Names, about: Mapping[str, str]) -> Exported:
    """`about` has its id, name and version."""
    contract = _Contract(policy, names)
    said: Said = {"apiVersion": "v3.1.0", "kind": "DataContract", **about, "status": "active"}
    table = {"properties": list(contract.columns.values()), "quality": contract.quality}
    if table := {member: value for member, value in table.items() if value}:
        said["schema"] = [{"name": "data", **table}]
    said |= {"slaProperties": contract.levels} if contract.levels else {}
    document = yaml.safe_dump(said, sort_keys=False, allow_unicode=True)
    return Exported("contract.odcs.yaml", document, list(dict.fromkeys(contract.left_out)))


def _plain(number: Decimal) -> float:
    return int(number) if number % 1 == 0 else float(number)


def _bound(condition: Condition) -> tuple[str, str, str]:
    """Its term, operator and value; all empty unless it is one plain comparison."""
    if not isinstance(condition, Constraint) or len(condition.right) != 1:
        return "", "", ""
    term, text = local_name(condition.left or ""), values.text_of(condition.right[0])
    return term, operator_of(condition) or "", text or ""


class _Contract:
    def __init__(self, policy: Policy, names: Names) -> None:
        self.columns: dict[str, Said] = {}
        self.quality: list[Said] = []
        self.levels: list[Said] = []
        self.left_out: list[str] = []
        # Columns that are promised to be flawless. An empty name stands for the table.
        self.strict: set[str] = set()
        promised = list(_promised(policy, names))
        if schema := next((p.schema for _, p, _ in promised if p and p.schema), None):
            self._schema(schema)
        periods = {frozenset(map(_bound, conjuncts(rule.constraints))) for rule, *_ in promised}
        has_one_period = len(periods) == 1 and self._period(periods.pop())
        for rule, each, text in promised:
            if not each or each.schema not in (None, schema) or not self._promise(each):
                self.left_out.append(text)
                continue
            lost = {
                "conditions": rule.constraints and not has_one_period,
                "consequences": rule.consequences,
                "grace time": each.grace,
                "window": each.window != USUAL_WINDOW,
                "sources": each.sources,
            }
            self.left_out += (f"The {what} of: {text}" for what, is_lost in lost.items() if is_lost)
        self.left_out += (
            f"That cells of “{name}” may break its rules: the contract allows no exception"
            for name, column in self.columns.items()
            if _has_rules(column) and not {name, ""} & self.strict
        )

    def _period(self, bounds: frozenset[tuple[str, str, str]]) -> bool:
        if not all(term == "dateTime" and operator in _PERIOD for term, operator, _ in bounds):
            return False
        self.levels += ({"property": _PERIOD[o], "value": time} for _, o, time in sorted(bounds))
        return True

    def _schema(self, schema: Said) -> None:
        for field in schema["fields"]:
            self.columns[str(field["name"])] = self._column(dict(field))
        key = schema.get("primaryKey") or []
        for place, name in enumerate(key if isinstance(key, list) else [key], 1):
            column = self.columns.setdefault(str(name), {"name": str(name)})
            column |= {"primaryKey": True, "primaryKeyPosition": place}
        if schema.get("fieldsMatch") != "subset":
            self.left_out.append("How strictly the header must match the schema")
        rest = schema.keys() - {"fields", "primaryKey", "fieldsMatch", "$schema"}
        self.left_out += (f"The schema's “{name}”" for name in sorted(rest))

    def _column(self, field: Said) -> Said:
        column: Said = {"name": str(field.pop("name"))}
        if (type := str(field.setdefault("type", "string"))) in (*_TYPES, "any"):
            del field["type"]
            column |= {"logicalType": _TYPES[type]} if type in _TYPES else {}
        column |= {
            theirs: str(text)
            for ours, theirs in odcs.TEXTS.items()
            if (text := field.pop(ours, ""))
        }
        rules = dict(field.pop("constraints")) if isinstance(field.get("constraints"), dict) else {}
        column |= {name: True for name in ("required", "unique") if rules.pop(name, False) is True}
        if options := dict(_options(type, rules)):
            column["logicalTypeOptions"] = options
        if isinstance(rules.get("enum"), list):
            allowed = {"validValues": rules.pop("enum")}
            column["quality"] = [{"metric": "invalidValues", "arguments": allowed, "mustBe": 0}]
        self.left_out += (f"The “{name}” of “{column['name']}”" for name in (*field, *rules))
        return column

    def _promise(self, promise: Provision) -> bool:
        """All of it, or nothing."""
        if promise.frequencies:
            levels = [_frequency(each) for each in promise.periods]
            self.levels += levels if all(levels) else []
            return all(levels)
        bounds = [_bound(test) for test in promise.tests]
        said = [_measure(*bound) for bound in bounds]
        if not all(said) or promise.excepted or not (said or promise.schema):
            return False
        for (term, operator, value), each in zip(bounds, said, strict=True):
            if term == "validity" and operator in ("eq", "gteq") and number_in(value) == 1:
                self.strict.update(promise.columns or [""])
            if term == "availability":
                self.levels.append(each)
            elif term == "rowCount" or not promise.columns:
                self.quality.append(each)
            else:
                for name in promise.columns:
                    self._add(self.columns.setdefault(name, {"name": name}), dict(each))
        return True

    def _add(self, column: Said, rule: Said) -> None:
        rules = column.setdefault("quality", [])
        # The allowed values hold to the promised share, and not without exception.
        if rule["metric"] == "invalidValues" and rules and "unit" not in rules[0]:
            rule["arguments"] = rules.pop(0)["arguments"]
        rules.append(rule)


def _has_rules(column: Said) -> bool:
    """Any that the contract demands of every cell."""
    is_listed = any("unit" not in rule for rule in column.get("quality", ()))
    return is_listed or bool(
        column.keys() & {"required", "unique", "primaryKey", "logicalTypeOptions"}
    )


def _options(type: str, rules: Said) -> Iterator[tuple[str, Any]]:
    """Takes from `rules` those that a contract has for this type."""
    for name, given in list(rules.items()):
        number = number_in(given)
        if name in odcs.BOUNDS and type in ("date", "datetime", "time"):
            yield name, str(rules.pop(name))
        elif name == "pattern" and type == "string":
            anywhere = re.fullmatch(r"\.\*\(\?:([^()]*)\)\.\*", pattern := str(rules.pop(name)))
            yield name, anywhere[1] if anywhere else f"^(?:{pattern})$"
        elif number is not None and (
            (name in odcs.BOUNDS and type in ("integer", "number"))
            or (name in odcs.OF_STRINGS and type == "string" and number >= 0 and number % 1 == 0)
        ):
            del rules[name]
            yield name, _plain(number)


def _measure(term: str, operator: str, value: str) -> Said:
    """Empty if a contract cannot say it."""
    if (number := number_in(value)) is None or operator not in _OPERATORS:
        return {}
    if term == "availability" and operator == "gteq":
        return {"property": term, "value": _plain(number * 100), "unit": "percent"}
    if term == "rowCount":
        return {"metric": term, _OPERATORS[operator]: _plain(number)}
    if term in _METRICS:
        bound = {_OPERATORS[odcs.REVERSED[operator]]: _plain((1 - number) * 100)}
        return {"metric": _METRICS[term], **bound, "unit": "percent"}
    return {}


def _frequency(period: Duration) -> Said:
    sizes = (("y", 12), ("months", 1))
    length, units = (
        (Decimal(period.months), sizes)
        if period.months
        else (period.seconds, (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)))
    )
    fitting = ((unit, int(length / size)) for unit, size in units if length % size == 0)
    unit, value = next(fitting, ("", 0))
    if not value or (period.months and period.seconds):
        return {}
    return {"property": "frequency", "value": value, "unit": unit}
