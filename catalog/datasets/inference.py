"""A Table Schema from a table's first rows, for its owner to confirm. Pure."""

import re
from collections.abc import Sequence
from typing import Any

from core.scans import Column, Table, cells
from core.scans.table import same_name

# A few stray cells do not change a column's type. They are its faults.
_MOSTLY = 0.9


def inferred(table: Table) -> dict[str, Any]:
    columns = {same_name(each.name): each for each in reversed(table.columns)}
    distinct = (each for each in table.columns if columns[same_name(each.name)] is each)
    return {"fields": [{"name": each.name, "type": _type_of(table, each)} for each in distinct]}


def _share(sample: Sequence[str], form: str) -> float:
    search = re.compile(form).search
    return sum(bool(search(cell)) for cell in sample) / len(sample)


def _type_of(table: Table, column: Column) -> str:
    if not (sample := [cell for cell in table.sample(column) if cell not in cells.MISSING]):
        return "string"
    if cells.is_temporal(table, column):
        return "datetime" if _share(sample, ":") else "date"
    # A leading zero marks a code, such as a postcode, and not a number.
    if cells.is_numeric(table, column) and not _share(sample, r"^0\d|\d{19}|\..*\..*\."):
        mark = cells.likely_mark(table, column)
        return "number" if _share(sample, rf"[{mark}]\d*[1-9]|[eE]") else "integer"
    forms = {"boolean": "true|false|True|False|TRUE|FALSE", "time": r"\d\d:\d\d(:\d\d)?"}
    fitting = (type for type, form in forms.items() if _share(sample, f"^({form})$") >= _MOSTLY)
    return next(fitting, "string")
