"""A data contract or a Table Schema as a provision policy, with a list of what was left out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC
from decimal import Decimal
from typing import Any

from catalog.datasets import schemas
from core.scans.cells import MISSING
from core.text import UnreadableFile
from monitoring.compliance.contracts import odcs, turtle
from monitoring.compliance.contracts.parsing import parse
from monitoring.compliance.contracts.turtle import compared, provided
from monitoring.compliance.mapping import number_in
from policies.odrl.times import period_of

# With the names of version 3.0.
_METRICS = odcs.METRICS | {
    "missingValues": "completeness",
    "nullCheck": "completeness",
    "validValues": "validity",
    "duplicateCount": "uniqueness",
    "rowCount": "rowCount",
}
_UNITS = {
    name: form
    for form, names in {
        "PT{}S": "s sec second seconds",
        "PT{}M": "min minute minutes",
        "PT{}H": "h hr hour hours",
        "P{}D": "d day days",
        "P{}W": "w week weeks",
        "P{}M": "mo month months",
        "P{}Y": "y yr year years",
    }.items()
    for name in names.split()
}
_FLAWLESS = {("eq", Decimal(0)), ("lteq", Decimal(0)), ("lt", Decimal(1))}
_YES, _NO = ("true", "yes", "on"), ("false", "no", "off")
_PERCENT = ("percent", "percentage", "pct", "%")
Said = dict[str, Any]


@dataclass(frozen=True)
class Imported:
    name: str
    document: str
    left_out: list[str]


def imported(data: str | bytes, table: str = "") -> Imported:
    """Of a contract's tables, the one named or else the first. Raises UnreadableFile."""
    said = parse(data)
    if "fields" in said:
        left_out = ["foreignKeys: kept, but not checked"] * bool(said.get("foreignKeys"))
        document = turtle.policy(turtle.with_schema(_checked(said)))
        return Imported(
            str(said.get("title") or said.get("name") or "Table Schema"), document, left_out
        )
    if said.pop("kind", None) != "DataContract" or not str(said.pop("apiVersion", "")).startswith(
        "v3"
    ):
        raise UnreadableFile(
            "This is neither a Table Schema, which has “fields”, nor a contract of the Open Data "
            "Contract Standard, which has “kind: DataContract” and an “apiVersion” of v3."
        )
    return _Contract(said, table).imported()


def _checked(schema: Said) -> Said:
    try:
        return schemas.checked(schema)
    except schemas.BadSchema as error:
        raise UnreadableFile(str(error)) from None


def _objects(said: Said, name: str) -> list[Said]:
    found = said.pop(name, None) or []
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise UnreadableFile(f"“{name}” must be a list of objects.")
    return found


def _flag(said: Said, name: str) -> bool:
    """With YAML 1.1's words for it. Anything else stays, and so is listed."""
    word = str(said.get(name)).strip().lower()
    if word in (*_YES, *_NO):
        del said[name]
    return word in _YES


def _whole(pattern: str) -> str:
    """A contract's pattern may match anywhere in a cell, and a Table Schema's must match all."""
    if anchored := re.fullmatch(r"\^\(\?:([^()]*)\)\$|\^([^|]*[^\\|])\$", pattern):
        return anchored[1] or anchored[2] or ""
    return f".*(?:{pattern}).*"


class _Contract:
    """Each member is taken out as it is carried over, so that the rest is what was left out."""

    def __init__(self, said: Said, table: str) -> None:
        self.said, self.wanted = said, table
        self.actions: list[str] = []
        self.period: list[str] = []
        self.left_out = Counter[str]()
        # Columns with a share of valid cells of their own. An empty name stands for the table.
        self.rated: list[str] = []
        # Those of them that must be flawless, and the rules that came with each one's share.
        self.strict: set[str] = set()
        self.argued: set[tuple[str, str]] = set()

    def imported(self) -> Imported:
        tables = _objects(self.said, "schema")
        named = [t for t in tables if self.wanted in ("", t.get("name"), t.get("physicalName"))]
        if self.wanted and not named:
            names = ", ".join(str(each.get("name")) for each in tables) or "none"
            raise UnreadableFile(f"The contract has no table “{self.wanted}”. It has: {names}.")
        name = self.said.pop("name", None) or (named[0].get("name") if named else None)
        others = [each for each in tables if each is not named[0]]
        elsewhere = {str(each[n]) for each in others for n in ("name", "physicalName") if n in each}
        for other in others:
            self.left_out[f"The table “{other.get('name')}”: a policy is about one table"] += 1
        if named:
            self._table(named[0])
        for each in _objects(self.said, "slaProperties"):
            elements = str(each.get("element")).split(",")
            if all(element.strip().split(".")[0] in elsewhere for element in elements):
                level = f"The service level “{each.get('property')}”"
                self.left_out[f"{level}: it is about another table"] += 1
            else:
                self._level(each)
        self._rest(self.said, "")
        document = turtle.policy(self.actions or [provided()], self.period)
        left_out = [text + f" ({n} times)" * (n > 1) for text, n in self.left_out.items()]
        return Imported(str(name or "Data contract"), document, left_out)

    def _rest(self, said: Said, path: str) -> None:
        self.left_out.update(path + name for name, value in said.items() if value or value == 0)

    def _table(self, table: Said) -> None:
        fields, keyed = [], []
        for column in _objects(table, "properties"):
            fields.append(field := self._field(column))
            place = number_in(column.pop("primaryKeyPosition", 0)) or 0
            keyed += [(place, field["name"])] * _flag(column, "primaryKey")
            self._rest(column, "schema.properties.")
        for rule in _objects(table, "quality"):
            self._quality(rule, {})
        if fields:
            # A contract neither orders its columns nor says that there are no others.
            schema: Said = {"fields": fields, "fieldsMatch": "subset"}
            schema |= {"primaryKey": [name for _, name in sorted(keyed)]} if keyed else {}
            excepted = None if "" in self.rated else self.rated
            self.actions[:0] = turtle.with_schema(_checked(schema), excepted)
            self._loosened(fields, schema.get("primaryKey", []))
        table.pop("name", None)
        self._rest(table, "schema.")

    def _loosened(self, fields: list[Said], key: list[str]) -> None:
        """A column has one validity, so all its rules hold only to the share that one is given."""
        if not self.rated or "" in self.strict:
            return
        if len(key) > 1:
            # Such a key counts toward the validity of the table, and of none of its columns.
            self.actions.append(provided(compared("acd:uniqueness", "gteq", Decimal(1))))
        for field in fields:
            name = field["name"]
            rules = [r for r in field.get("constraints", {}) if (name, r) not in self.argued]
            rules += ["primaryKey"] * (key == [name])
            if {name, ""} & set(self.rated) and name not in self.strict:
                self.left_out.update(
                    f"The “{rule}” of “{name}”: it holds only to the share of valid cells"
                    for rule in rules
                )

    def _field(self, column: Said) -> Said:
        name = column.pop("physicalName", None) or column.pop("name", "")
        is_typed = str(column.get("logicalType")) in odcs.TYPES
        type = odcs.TYPES[column.pop("logicalType")] if is_typed else "any"
        field: Said = {"name": str(name), "type": type}
        field |= {
            ours: str(text)
            for ours, theirs in odcs.TEXTS.items()
            if (text := column.pop(theirs, ""))
        }
        constraints = {n: True for n in ("required", "unique") if _flag(column, n)}
        field["constraints"] = constraints
        if isinstance(options := column.get("logicalTypeOptions"), dict):
            del column["logicalTypeOptions"]
            for option in (*odcs.BOUNDS, *odcs.OF_STRINGS):
                if option in options and not isinstance(options[option], bool):
                    given = options.pop(option)
                    field["constraints"][option] = (
                        _whole(str(given)) if option == "pattern" else given
                    )
            self._rest(options, "schema.properties.logicalTypeOptions.")
        for rule in _objects(column, "quality"):
            self._quality(rule, field)
        return {name: value for name, value in field.items() if value != {}}

    def _quality(self, rule: Said, field: Said) -> None:
        metric = str(rule.pop("metric", None) or rule.pop("rule", None) or rule.get("type", "text"))
        about = f"The {metric} rule" + (f" on “{field['name']}”" if field else "")
        if not (term := _METRICS.get(metric)):
            self.left_out[f"{about}: only the library's metrics can be measured"] += 1
            return
        arguments = rule.pop("arguments", None) or {}
        arguments = dict(arguments) if isinstance(arguments, dict) else {"arguments": arguments}
        arguments |= {"validValues": rule.pop("validValues")} if "validValues" in rule else {}
        known = {"validity": {"validValues", "pattern"}, "completeness": {"missingValues"}}
        unknown = arguments.keys() - (known.get(term, set()) if field else set())
        unknown |= {n for n, v in arguments.items() if isinstance(v, list) == (n == "pattern")}
        if unknown:
            self.left_out[f"{about}: its “{min(unknown)}” cannot be measured"] += 1
            return
        if not (tests := list(self._tests(rule, term))):
            self.left_out[f"{about}: it needs a bound in per cent, or of 0"] += 1
            return
        rules: Said = {}
        if "validValues" in arguments:
            rules["enum"] = [each for each in arguments["validValues"] if each is not None]
        if "pattern" in arguments:
            rules["pattern"] = _whole(str(arguments["pattern"]))
        if any(field["constraints"].get(name, given) != given for name, given in rules.items()):
            self.left_out[f"{about}: a column has one pattern, and one list of values"] += 1
            return
        for name, given in rules.items():
            field["constraints"][name] = given
            self.argued.add((field["name"], name))
        if "missingValues" in arguments:
            field["missingValues"] = [str(v) for v in arguments["missingValues"] if v is not None]
        elif any(word and word in rules.get("enum", ()) for word in MISSING):
            # NA is Namibia where the contract allows it.
            field.setdefault("missingValues", [w for w in MISSING if w not in rules["enum"]])
        if term == "validity":
            self.rated.append(column := field.get("name", ""))
            if any(compared("acd:validity", o, Decimal(1)) in tests for o in ("eq", "gteq")):
                self.strict.add(column)
        self.actions.append(provided(*tests, columns=[field["name"]] if field else []))
        rule.pop("type", None)
        self._rest(rule, "quality.")

    def _tests(self, rule: Said, term: str) -> Iterator[str]:
        bounds = [
            (ours, rule.pop(theirs)) for theirs, ours in odcs.OPERATORS.items() if theirs in rule
        ]
        if isinstance(between := rule.get("mustBeBetween"), list) and len(between) == 2:
            bounds += zip(("gt", "lt"), rule.pop("mustBeBetween"), strict=True)
        numbers = [
            (operator, n) for operator, given in bounds if (n := number_in(given)) is not None
        ]
        is_share = str(rule.pop("unit", "")).lower() in _PERCENT
        is_flawless = all(each in _FLAWLESS for each in numbers)
        if len(numbers) < len(bounds) or any(name.lower().startswith("must") for name in rule):
            return
        if term == "rowCount":
            yield from (compared("acd:rowCount", *each) for each in numbers)
        elif is_share and numbers:
            for operator, n in numbers:
                yield compared(f"acd:{term}", odcs.REVERSED[operator], (1 - n / 100).normalize())
        elif is_flawless:
            yield compared(f"acd:{term}", "gteq", Decimal(1))

    def _level(self, level: Said) -> None:
        name, value = str(level.pop("property", "")), level.pop("value", None)
        number, unit = number_in(str(value).rstrip("% ")), str(level.pop("unit", "")).lower()
        if name == "frequency" and number and number > 0 and number % 1 == 0 and unit in _UNITS:
            often = f'"{_UNITS[unit].format(int(number))}"^^xsd:duration'
            self.actions.append(
                turtle.action("odrl:modify", compared("odrl:elapsedTime", "lt", often))
            )
        elif name == "availability" and number and 0 < number <= 100 and unit in ("", *_PERCENT):
            is_share = number <= 1 and "%" not in str(value) and not unit
            share = number if is_share else number / 100
            self.actions.append(provided(compared("acd:availability", "gteq", share)))
        elif name in odcs.PERIOD and (period := period_of(str(value), UTC)):
            day = f'"{period.first.date()}"^^xsd:date'
            moment = day if period.is_day else f'"{period.first.isoformat()}"^^xsd:dateTime'
            self.period.append(compared("odrl:dateTime", odcs.PERIOD[name], moment))
        else:
            self.left_out[f"The service level “{name}”: it cannot be measured as it is given"] += 1
            return
        self._rest(level, "slaProperties.")
