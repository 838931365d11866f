"""Reads JSON or YAML as JSON's own values."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from core.text import UnreadableFile, decode_text, named_twice, once_each, unfenced

MAX_SIZE, MAX_VALUES, MAX_DEPTH = 2_000_000, 200_000, 50


class _Loader(yaml.SafeLoader):
    """YAML 1.2's plain values. Under 1.1, `NO` would be false and `09:00` a number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        # As written, since a key may well replace one that `<<` merges in later.
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise UnreadableFile(
                        f"Line {key.start_mark.line + 1}: {named_twice(key.value)}"
                    )
                seen.add(key.value)
        return node


for _tag, _form, _starts in (
    ("null", r"~|null|Null|NULL|", [*"~nN", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?(0|[1-9][0-9]{0,30})", "-+0123456789"),
    ("float", r"[-+]?[0-9]*\.[0-9]+([eE][-+]?[0-9]{1,2})?", "-+.0123456789"),
    ("merge", r"<<", "<"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_form})$"), _starts)


def parse(data: str | bytes) -> dict[str, Any]:
    if len(data) > MAX_SIZE:
        raise UnreadableFile(f"A contract can be at most {MAX_SIZE:,} bytes.")
    text = unfenced(decode_text(data) if isinstance(data, bytes) else data.lstrip("\ufeff"))
    text = text.rstrip("\x1a")
    try:
        is_json = text.lstrip()[:1] == "{"
        found = (
            json.loads(text, object_pairs_hook=once_each) if is_json else yaml.load(text, _Loader)
        )
    except UnreadableFile:
        raise
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"Line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except yaml.MarkedYAMLError as error:
        line = f"Line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise UnreadableFile(f"{line}{error.problem}.") from None
    except (yaml.YAMLError, ValueError, RecursionError, LookupError, AttributeError):
        # PyYAML raises the last two for a value that does not fit its tag, as in `!!bool x`.
        raise UnreadableFile("The file is neither JSON nor YAML that can be read.") from None
    if not isinstance(found, dict):
        raise UnreadableFile("The file is neither a data contract nor a Table Schema.")
    said = dict(_copied(found, 0, iter(range(MAX_VALUES))))
    try:
        json.dumps(said, ensure_ascii=False, allow_nan=False).encode()
    except UnicodeEncodeError:
        raise UnreadableFile("A text has half of a character, such as \\ud800.") from None
    except ValueError:
        raise UnreadableFile("A number is NaN or infinite. Leave it out, or quote it.") from None
    return said


def _copied(value: Any, depth: int, budget: Iterator[int]) -> Any:
    """With each alias written out, within a limit, since a few can stand for billions."""
    if depth > MAX_DEPTH or next(budget, None) is None:
        raise UnreadableFile(f"A contract can have {MAX_VALUES:,} values, {MAX_DEPTH} levels deep.")
    if isinstance(value, dict):
        return {str(name): _copied(each, depth + 1, budget) for name, each in value.items()}
    if isinstance(value, list):
        return [_copied(each, depth + 1, budget) for each in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)
