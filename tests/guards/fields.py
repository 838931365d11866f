"""Finds every field that takes free text, from the OpenAPI schema, so that none is forgotten."""

import re

from tests.guards.table import operations

# They store nothing, and answer in JSON alone.
STATELESS = re.compile(r"/engine/|/forecast/|/try/|/rehearsals/|/timeline/(query|cl)|/verify-rec")


def text_fields(schema, components, path=()):
    """The path to each string that is free text. An object of any members gets a purpose."""
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    for each in (*schema.get("allOf", ()), *schema.get("oneOf", ())[:1]):
        yield from text_fields(each, components, path)
    if schema.get("format") == "binary":
        yield (*path, 0)
    elif schema.get("type") == "string":
        if "enum" not in schema and schema.get("format") not in ("uuid", "date", "date-time"):
            yield path
    elif schema.get("type") == "array":
        yield from text_fields(schema["items"], components, (*path, 0))
    elif path[-1:] == ("context",):
        yield (*path, "purpose")
    for name, each in schema.get("properties", {}).items():
        yield from text_fields(each, components, (*path, name))


def put(body, path, value):
    if not path:
        return value
    if path[0] == 0:
        first, *rest = body or [None]
        return [put(first, path[1:], value), *rest]
    return {**(body or {}), path[0]: put((body or {}).get(path[0]), path[1:], value)}


def writes(world):
    """Each row that stores text, and the paths to its fields."""
    document, found = operations(world)
    for row, path in found:
        content = document["paths"][path][row.method.lower()].get("requestBody", {}).get("content")
        if content and not STATELESS.search(row.path):
            schema = next(iter(content.values()))["schema"]
            fields = text_fields(schema, document["components"]["schemas"])
            if fields := [
                each for each in fields if each[0] != "file" or "file" in row.body(world)
            ]:
                yield row, fields
