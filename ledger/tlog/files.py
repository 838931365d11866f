"""What exports and evidence bundles share: JSON Lines under a header with a signed checkpoint."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import IO, Any

from core.text import marked_encoding
from ledger.tlog.checkpoints import Checkpoint, with_successors
from ledger.tlog.faults import Unusable
from ledger.tlog.notes import VerifierKey

FORMAT = 1
MAX_LINE = 64 << 20
# Small enough to stay in the processor's cache until it is hashed.
_CHUNK = 1 << 17


def line(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def header(kind: str, checkpoint: str, successions: Sequence[str], **more: Any) -> bytes:
    signed = {"checkpoint": checkpoint, "successions": successions}
    return line({"accordata": kind, "format": FORMAT, **signed, **more})


def checkpoint_in(header: Mapping[str, Any], keys: Iterable[VerifierKey]) -> Checkpoint:
    if (version := header.get("format")) != FORMAT:
        raise Unusable(f"The file's format version is {version}, and this release reads {FORMAT}.")
    signed, successions = header.get("checkpoint"), header.get("successions")
    if not isinstance(successions, list) or not all(type(n) is str for n in (signed, *successions)):
        raise Unusable("The file's first line lacks its checkpoint or its successions.")
    return Checkpoint.open(str(signed), with_successors(keys, successions))


def lines(file: IO[bytes]) -> Iterator[bytes]:
    """In UTF-8 and without blank ones, whatever an editor or a shell made of the file."""
    return filter(None, chain.from_iterable(map(_split, _chunks(file))))


def _split(chunk: bytes) -> Iterator[bytes]:
    # `splitlines` looks at each byte in turn, and would take as long as the hashing.
    has_line_feeds = chunk.find(b"\n", 0, -1) >= 0
    return map(bytes.strip, io.BytesIO(chunk) if has_line_feeds else chunk.splitlines())


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    encoding = marked_encoding(file.read(512))
    file.seek(0)
    if encoding is None:
        while chunk := file.read(_CHUNK) + (rest := file.readline(MAX_LINE)):
            yield _whole(chunk, len(rest))
        return
    try:
        text = io.TextIOWrapper(file, encoding, errors="replace")
    except LookupError:
        raise Unusable(f"The file declares the unknown encoding {encoding}.") from None
    try:
        while part := text.read(_CHUNK) + (end := text.readline(MAX_LINE)):
            yield _whole(part.encode(), len(end))
    finally:
        # Or the wrapper would close the caller's file.
        if not file.closed:
            text.detach()


def _whole(chunk: bytes, last_line: int) -> bytes:
    if last_line >= MAX_LINE:
        raise Unusable(f"The file has a line of more than {MAX_LINE:,} bytes.")
    return chunk
