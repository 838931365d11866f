"""Turns the bytes of a user's text file into text. Pure."""

import codecs
import re
from collections import Counter
from typing import IO, Any

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding=["']([\w.-]+)["']""")
# Accented letters and typographic marks in UTF-8, which no Western word spells in its code page.
_UTF8_SEQUENCE = re.compile(
    rb"[\xc2-\xc5][\xa0-\xbf]|\xc3[\x80-\x90\x9c\x9f]|\xe2[\x80-\x84][\x80-\xbf]"
)
# Western text has accents inside words; whole words of high bytes are another script.
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{5,}|[\xc0-\xff]{4,}")
_FENCE = re.compile(r"\s*```[\w+-]*[ \t]*\r?\n(.*)```\s*", re.DOTALL)
_FIX = "Save it as UTF-8 and try again."


class UnreadableFile(ValueError):
    """The message names the cause, and is for whoever gave the file."""


def decode_text(data: bytes) -> str:
    """Decode Unicode in any form, the encoding that XML declares, or Windows-1252."""
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise UnreadableFile(f"The file declares the unknown encoding {encoding}. {_FIX}") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise UnreadableFile(
                f"The file is marked as {encoding.upper().removesuffix('-SIG')} but is damaged "
                f"on line {_line(error.object, error.start)}. {_FIX}"
            ) from None
        text = _decode_legacy(data, error.start)
    if "\0" in text:
        raise UnreadableFile("The file is not text: it holds zero bytes.")
    return text.lstrip("\ufeff")


def encoding_of(file: IO[bytes]) -> str:
    """The one that `decode_text` would use, without holding the whole file."""
    if marked := marked_encoding(file.read(512)):
        return marked
    file.seek(0)
    lines, found = 0, set()
    while chunk := file.read(1 << 20) + file.readline(1 << 24):
        if not chunk.isascii():
            # Empty lines stand in for what came before, so that an error names the right one.
            text = decode_text(b"\n" * lines + chunk)
            found.add("utf-8" if len(text.encode()) == lines + len(chunk) else "cp1252")
            if len(found) > 1:
                raise UnreadableFile(f"The file mixes UTF-8 with another encoding. {_FIX}")
        lines += chunk.count(b"\n")
    return found.pop() if found else "utf-8"


def unfenced(text: str) -> str:
    """Without the code fence that comes along from a chat or a README. Lines keep their numbers."""
    fenced = _FENCE.fullmatch(text)
    return "\n" * text.count("\n", 0, fenced.start(1)) + fenced[1] if fenced else text


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 32:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _XML_ENCODING.match(head)
    # A declaration readable as ASCII cannot be UTF-16, whatever it says: an editor saved it again.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _decode_legacy(data: bytes, position: int) -> str:
    place = f"line {_line(data, position)}"
    if not _OTHER_SCRIPT.search(data):
        if _UTF8_SEQUENCE.search(data) or not data[:position].isascii():
            raise UnreadableFile(
                f"The file mixes UTF-8 with another encoding, from {place}. {_FIX}"
            )
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError:
            pass
    raise UnreadableFile(f"The file is neither Unicode nor Windows-1252 (see {place}). {_FIX}")


def _line(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """For JSON's `object_pairs_hook`. Without it, the last of equal keys would win unnoticed."""
    if len(members := dict(pairs)) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise UnreadableFile(named_twice(name))
    return members


def named_twice(name: str) -> str:
    shown = name[:80].encode(errors="replace").decode()
    return f"An object has “{shown}” twice. Keep one, or put what they say together."
