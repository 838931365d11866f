"""What a Table Schema asks of one column, as SQL tests on its cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from core.scans import Column, Table, cells
from core.text import UnreadableFile

_TRUE, _FALSE = ["true", "True", "TRUE", "1"], ["false", "False", "FALSE", "0"]
_BOUNDS = {"minimum": ">=", "maximum": "<=", "exclusiveMinimum": ">", "exclusiveMaximum": "<"}
_LENGTHS = {"minLength": ">=", "maxLength": "<="}
_FORMS = {
    "yearmonth": r"\d{4}-(0[1-9]|1[0-2])",
    "duration": r"-?P(\d+[YMWD])*(\d+[YMWD]|T([\d.]+[HMS])+)",
    "geopoint": r"\[? ?-?[\d.]+, ?-?[\d.]+ ?\]?",
    "email": r"[^@\s]+@[^@\s]+\.[^@\s]+",
    "uri": r"[A-Za-z][A-Za-z0-9+.-]*:\S+",
    "uuid": r"[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}",
}
_JSON_STARTS = {"object": "{", "geojson": "{", "array": "["}
# What each type's values are compared as.
_ORDERED = {
    **dict.fromkeys(("integer", "number", "year"), "DOUBLE"),
    **dict.fromkeys(("date", "datetime"), "TIMESTAMPTZ"),
    "time": "TIME",
    "boolean": "BOOLEAN",
}


@dataclass(frozen=True)
class Rule:
    """`holds` is SQL about a cell that is filled and of the right type."""

    name: str
    holds: str


class Field:
    """`cell` is a column's trimmed text, NULL if missing; `value` is NULL if it is mistyped too."""

    def __init__(
        self, table: Table, column: Column, said: Mapping[str, Any], schema: Mapping[str, Any]
    ) -> None:
        self.table, self.column, self.said = table, column, said
        self.name, self.type = said.get("name", column.name), said.get("type", "string")
        self.cell, self.value = f"t{column.sql}", f"v{column.sql}"
        self.unchecked: list[str] = []
        constraints = said.get("constraints") or {}
        if not isinstance(constraints, dict):
            constraints, self.unchecked = {}, ["constraints"]
        self.is_required = constraints.get("required") is True
        self.is_unique = constraints.get("unique") is True
        self._parsed = f"p{column.sql}"
        # A spreadsheet that is told to show decimals writes 3 as 3.00.
        whole = f"CASE WHEN {self._parsed} = floor({self._parsed}) THEN {self._parsed} END"
        # Each is worked out from the one before, and so only once.
        self.steps = (
            f"{self._cell(said.get('missingValues', schema.get('missingValues')))} AS {self.cell}",
            f"{self._value()} AS {self._parsed}",
            f"{whole if self.type == 'integer' else self._parsed} AS {self.value}",
        )
        if "categories" in said:
            constraints = {**constraints, "categories": said["categories"]}
        self.rules = list(self._rules(constraints))

    @property
    def is_mistyped(self) -> str:
        return f"({self.cell} IS NOT NULL AND {self.value} IS NULL)"

    @property
    def is_valid(self) -> str:
        tests = " AND ".join([f"{self.value} IS NOT NULL", *(rule.holds for rule in self.rules)])
        return f"(CASE WHEN {self.cell} IS NULL THEN {not self.is_required} ELSE {tests} END)"

    def _cell(self, missing: Any) -> str:
        text, is_given = self.column.text, isinstance(missing, list)
        words = self.table.session.value(["", *_words(missing)] if is_given else [*cells.MISSING])
        careful = f"CASE WHEN NOT list_contains({words}, trim({text})) THEN trim({text}) END"
        # Doing that to every cell would cost more than reading the file.
        is_word = f"strlen({text}) < 5 AND ascii({text}) NOT BETWEEN 45 AND 57"
        is_doubtful = f"({is_word}) OR prefix({text}, ' ') OR suffix({text}, ' ')"
        return careful if is_given else f"CASE WHEN {is_doubtful} THEN {careful} ELSE {text} END"

    def _value(self) -> str:
        cell, format = self.cell, str(self.said.get("format", "default"))
        if self.type in ("integer", "number"):
            return self._number()
        if self.type in ("date", "datetime", "time"):
            return self._time(format.removeprefix("fmt:"))
        if self.type == "year":
            return (
                rf"CASE WHEN regexp_full_match({cell}, '\d{{4}}') THEN TRY_CAST({cell} AS INT) END"
            )
        if self.type == "boolean":
            yes, no = (
                self.table.session.value(_words(self.said.get(name)) or usual)
                for name, usual in (("trueValues", _TRUE), ("falseValues", _FALSE))
            )
            return (
                f"CASE WHEN list_contains({yes}, {cell}) THEN true "
                f"WHEN list_contains({no}, {cell}) THEN false END"
            )
        if start := _JSON_STARTS.get(self.type):
            return (
                f"CASE WHEN starts_with({cell}, '{start}') AND json_valid({cell}) THEN {cell} END"
            )
        if form := _FORMS.get(format if self.type == "string" else self.type):
            return f"CASE WHEN regexp_full_match({cell}, '{form}') THEN {cell} END"
        self.unchecked += ["format"] * (format != "default")
        return cell

    def _number(self) -> str:
        text, mark = self.cell, self.said.get("decimalChar")
        if mark not in (".", ","):
            mark = cells.likely_mark(self.table, self.column)
        if self.said.get("bareNumber") is False:
            text = rf"regexp_extract({text}, '[+-]?\d([\d., ]*\d)?')"
        return cells.number_in(text, mark)

    def _time(self, format: str) -> str:
        cell, kind = self.cell, _ORDERED[self.type]
        if self.type == "time":
            iso = f"CASE WHEN {cell}[3] = ':' OR {cell}[2] = ':' THEN TRY_CAST({cell} AS TIME) END"
        elif self.type == "date":
            is_iso = f"strlen({cell}) = 10 AND contains({cell}, '-')"
            iso = f"CASE WHEN {is_iso} THEN CAST(TRY_CAST({cell} AS DATE) AS TIMESTAMP) END"
        else:
            iso = f"CASE WHEN substr({cell}, 5, 1) = '-' THEN TRY_CAST({cell} AS {kind}) END"
        if "%" in format:
            pattern = self.table.session.value(format)
            if self._runs(f"try_strptime('', {pattern})"):
                # A workbook's dates are read as ISO 8601, however it shows them.
                return f"coalesce(CAST(try_strptime({cell}, {pattern}) AS {kind}), {iso})"
        self.unchecked += ["format"] * (format not in ("default", "any"))
        sample = self.table.sample(self.column)
        is_iso_column = 2 * sum(each[4:5] == "-" for each in sample) >= len(sample)
        if self.type == "time" or (is_iso_column and format != "any"):
            return iso
        try:
            return cells.instant_in(cell, cells.day_comes_first(self.table, self.column))
        except UnreadableFile:
            # Read either way, they are dates.
            return f"coalesce({cells.instant_in(cell, True)}, {cells.instant_in(cell, False)})"

    def _rules(self, constraints: Mapping[str, Any]) -> Iterator[Rule]:
        for name, given in constraints.items():
            if holds := self._rule(name, given):
                yield Rule(name, holds)
            elif name not in ("required", "unique") or not isinstance(given, bool):
                self.unchecked.append(name)

    def _rule(self, name: str, given: Any) -> str:
        """Empty if it cannot be checked."""
        bind, kind = self.table.session.value, _ORDERED.get(self.type, "VARCHAR")
        if name in _BOUNDS and (kind != "VARCHAR" or self.type == "yearmonth"):
            # A day is compared as it is, which spares each cell a look at the time zone.
            bound = f"CAST({bind(str(given))} AS {'TIMESTAMP' if self.type == 'date' else kind})"
            return f"{self.value} {_BOUNDS[name]} {bound}" if self._runs(bound) else ""
        if name in _LENGTHS and type(given) is int and self.type not in _JSON_STARTS:
            return f"length({self.cell}) {_LENGTHS[name]} {given}"
        if name == "pattern" and isinstance(given, str):
            pattern = bind(given)
            is_sound = self._runs(f"regexp_full_match('', {pattern})")
            return f"regexp_full_match({self.cell}, {pattern})" if is_sound else ""
        if name in ("enum", "categories") and (words := _words(given)):
            allowed = f"CAST({bind(words)} AS {kind}[])"
            return f"list_contains({allowed}, {self.value})" if self._runs(allowed) else ""
        return ""

    def _runs(self, sql: str) -> bool:
        import duckdb

        try:
            self.table.session.run(f"SELECT CAST({sql} AS VARCHAR)")
        except duckdb.Error:
            return False
        return True


def _words(given: Any) -> list[str]:
    """A list's items, each of which may be an object with a `value`."""
    items = given if isinstance(given, list) else []
    values = (each.get("value") if isinstance(each, dict) else each for each in items)
    return [str(value) for value in values if value is not None]
