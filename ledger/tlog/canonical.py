"""RFC 8785 JSON without floats, whose spelling differs too easily between languages."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import rfc8785

_SORTED = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False)
# Where sorted JSON could differ from RFC 8785, or hides what is refused: an escaped character
# (keys sort differently beyond ASCII), a float, a long integer, a number that became a key.
# It begins with one set of characters, to which the search can skip ahead.
_UNUSUAL = re.compile(
    r'[",\[\\](?:(?<=\\)u|(?<=")-?\d[\d.e+-]*":|(?:(?<="):|(?<=[,\[]))-?\d(?:\d*[.e]|\d{15}))'
)


def canonical(value: Any) -> bytes:
    with suppress(TypeError, ValueError):
        if not _UNUSUAL.search("," + (text := _SORTED.encode(value))):
            return text.encode()
    return rfc8785.dumps(_plain(value))


def timestamp(instant: datetime) -> str:
    """The one spelling of a time: UTC, with microseconds."""
    if instant.tzinfo is None:
        raise ValueError("A time in the ledger needs a zone.")
    return instant.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError("The ledger holds no floats; write the number as a string.")
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value
