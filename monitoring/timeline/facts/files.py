"""Tells the format of a supplied file of facts, and reads it."""

import re
from collections.abc import Mapping

from core.rdf.parsing import syntax_of
from core.text import UnreadableFile, decode_text, unfenced
from monitoring.timeline.facts import nary, plain
from monitoring.timeline.facts.spelling import PREFIXES
from monitoring.timeline.facts.supplied import MAX_BYTES, Supplied

_NO_STRUCTURE = re.compile(
    r'"(?:\\.|[^"\\\n])*"|<[^<>\s]*>|#[^\r\n]*|@?prefix\s+[\w-]*:\s*<[^<>\s]*>[ \t]*\.?', re.I
)
_TURTLE = re.compile(r"\[|[;.][ \t]*(\r|$)", re.MULTILINE)


def read_facts(document: str | bytes, prefixes: Mapping[str, str] = PREFIXES) -> Supplied:
    """Raises `UnreadableFile`. `prefixes` are those that need no declaration."""
    if len(document) > MAX_BYTES:
        raise UnreadableFile(f"A file of facts can be at most {MAX_BYTES:,} bytes.")
    text = decode_text(document) if isinstance(document, bytes) else document.lstrip("\ufeff")
    text = unfenced(text).removesuffix("\x1a")
    prefixes = {**PREFIXES, **prefixes}
    if plain.is_table(text):
        supplied = plain.read_rows(text, prefixes)
    elif syntax_of(text) != "turtle":
        supplied = nary.read(text, prefixes)
    elif _TURTLE.search(_NO_STRUCTURE.sub("x", text[:100_000])):
        supplied = _turtle_or_words(text, prefixes)
    else:
        supplied = plain.read_words(text, prefixes)
    if not supplied.facts:
        raise UnreadableFile("The file holds no facts.")
    return supplied


def _turtle_or_words(text: str, prefixes: Mapping[str, str]) -> Supplied:
    """People end tuples with a full stop too."""
    try:
        return nary.read(text, prefixes)
    except UnreadableFile as error:
        if "not valid Turtle" not in str(error) or re.search(r"\[|;\s", text):
            raise
    return plain.read_words(text, prefixes)
