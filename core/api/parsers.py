import json
from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser
from rest_framework.utils.json import strict_constant

from core.errors import TooLarge
from core.text import UnreadableFile, decode_text, once_each
from core.views import TOO_BIG

MAX_DEPTH = 64
_DECODER = json.JSONDecoder(parse_constant=strict_constant, object_pairs_hook=once_each)


class BoundedJSON(JSONParser):
    """JSON within stated limits, holding only text that both databases can store."""

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        body = stream.read(limit + 1)
        if len(body) > limit:
            raise TooLarge(TOO_BIG)
        try:
            value = _DECODER.decode(decode_text(body))
            _check(value, MAX_DEPTH)
        except RecursionError:
            raise ParseError(f"The JSON is nested deeper than {MAX_DEPTH} levels.") from None
        except UnreadableFile as error:
            raise ParseError(str(error)) from None
        except ValueError as error:
            raise ParseError(f"The body is not valid JSON: {error}.") from None
        if not isinstance(value, dict):
            raise ParseError("The body must be a JSON object.")
        return value


def _check(value: Any, depth: int) -> None:
    if depth < 0:
        raise RecursionError
    if isinstance(value, str):
        if b"\0" in value.encode():
            raise ValueError("a string holds a zero character")
    elif isinstance(value, dict | list):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(inner, depth - 1)
