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
MAX_SUCCESSIONS = 1000
# Small enough to stay in the processor's cache until it is hashed.
_CHUNK = 1 << 17


def line(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def parsed(line: bytes) -> Any:
    """Refuses a member that is named twice: a reader could believe the one that went unchecked."""
    return json.loads(line, object_pairs_hook=_once_each)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("a member is named twice")
    return members


def header(kind: str, checkpoint: str, successions: Sequence[str], **more: Any) -> bytes:
    signed = {"checkpoint": checkpoint, "successions": successions}
    return line({"accordata": kind, "format": FORMAT, **signed, **more})


def checkpoint_in(header: Mapping[str, Any], keys: Iterable[VerifierKey]) -> Checkpoint:
    if (version := header.get("format")) != FORMAT:
        raise Unusable(f"The file's format version is {version!r}; this release reads {FORMAT}.")
    signed, successions = header.get("checkpoint"), header.get("successions")
    if not isinstance(successions, list) or not all(type(n) is str for n in (signed, *successions)):
        raise Unusable("The file's first line lacks its checkpoint or its successions.")
    if len(successions) > MAX_SUCCESSIONS:
        raise Unusable(f"The file has more than {MAX_SUCCESSIONS:,} successions of keys.")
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
    # Any other is declared by XML, which none of these files is.
    if encoding is None or not encoding.startswith("utf-"):
        while chunk := file.read(_CHUNK) + (rest := file.readline(MAX_LINE)):
            yield _whole(chunk, len(rest))
        return
    text = io.TextIOWrapper(file, encoding, errors="replace")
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
