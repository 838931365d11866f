"""A table's columns, as a Frictionless Table Schema. Pure."""

import json
from typing import Any

MAX_COLUMNS, MAX_SIZE = 2000, 500_000
# Table Schema's types, each with the nearest of XML Schema's.
TYPES = {
    "string": "string",
    "integer": "integer",
    "number": "decimal",
    "boolean": "boolean",
    "date": "date",
    "datetime": "dateTime",
    "time": "time",
    "year": "gYear",
    "yearmonth": "gYearMonth",
    "duration": "duration",
    **dict.fromkeys(("geopoint", "geojson", "object", "array", "list", "any"), "string"),
}
_BY_NAME = {name.lower(): type for type, name in reversed(TYPES.items())} | {t: t for t in TYPES}
_BY_NAME |= {"int": "integer", "float": "number", "double": "number"}


class BadSchema(ValueError):
    pass


def type_named(name: str) -> str:
    return _BY_NAME.get(name.rpartition("#")[2].lower(), "string")


def checked(schema: Any) -> dict[str, Any]:
    """As given, once its columns are seen to have distinct names and known types."""
    columns = schema.get("fields") if isinstance(schema, dict) else None
    if not isinstance(columns, list) or not 0 < len(columns) <= MAX_COLUMNS:
        raise BadSchema(f"A schema is an object whose “fields” lists 1 to {MAX_COLUMNS:,} columns.")
    if len(json.dumps(schema)) > MAX_SIZE:
        raise BadSchema(f"A schema can have {MAX_SIZE:,} characters.")
    names = set()
    for number, column in enumerate(columns, 1):
        name = column.get("name") if isinstance(column, dict) else None
        if not isinstance(name, str) or not name.strip():
            raise BadSchema(f"Column {number} has no name.")
        if name in names:
            raise BadSchema(f"Two columns are called “{name}”.")
        names.add(name)
        if str(column.get("type", "string")) not in TYPES:
            raise BadSchema(f"The type of “{name}” is not one of: {', '.join(TYPES)}.")
        if not isinstance(column.get("description", ""), str):
            raise BadSchema(f"The description of “{name}” is not text.")
    return dict(schema)
