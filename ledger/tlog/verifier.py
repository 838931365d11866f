"""The offline verifier: an export, an evidence bundle or a receipt, against a pinned key."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import IO, Any, TypeAlias

from core.text import UnreadableFile, decode_text, unfenced
from ledger.tlog import evidence, files, receipts
from ledger.tlog.chain import cut, rewritten, walk
from ledger.tlog.checkpoints import Checkpoint, TreeHead
from ledger.tlog.faults import ProofNeeded, Tampered, Unusable
from ledger.tlog.merkle import EMPTY_ROOT, from_hex, verify_consistency
from ledger.tlog.notes import VerifierKey, encode
from ledger.tlog.verdicts import Verdict, counted

EXPORT = "ledger"
MAX_TEXT = 4 << 20
# Gives the consistency proof between two sizes, or None. It need not be trusted.
Prover: TypeAlias = Callable[[int, int], Sequence[bytes] | None]


def verify(
    file: IO[bytes],
    keys: Iterable[VerifierKey],
    *,
    heads: Iterable[TreeHead] = (),
    entry: bytes | None = None,
    prover: Prover = lambda first, second: None,
) -> Verdict:
    """Raises Unusable if the file is none of the three, or a proof that is needed is missing.

    `heads` are checkpoints and anchors that the log must agree with. A receipt or a bundle
    needs `prover` for that. An export needs it only for those beyond its end, which without a
    proof count as a cut tail. `entry` replaces a receipt's own.
    """
    lines, heads = files.lines(file), sorted(heads, key=attrgetter("size"))
    header = _header(next(lines, b""))
    if header and entry is not None:
        raise Unusable("Only a receipt is checked against a separate entry.")
    try:
        if header is None:
            file.seek(0)
            receipt = read_receipt(file.read(MAX_TEXT + 1))
            checkpoint = receipt.verify(keys, entry)
            shown = f"Entry {receipt.index} is in the ledger."
        elif header["accordata"] == EXPORT:
            checkpoint = files.checkpoint_in(header, keys)
            shown = _check_export(lines, checkpoint, heads, from_hex(header.get("last")), prover)
        else:
            checkpoint = files.checkpoint_in(header, keys)
            shown = evidence.check(header.get("agreement"), lines, checkpoint)
        if header is None or header["accordata"] != EXPORT:
            for head in heads:
                _check_consistent(checkpoint, head, prover)
    except Tampered as tampered:
        return Verdict.of(tampered)
    shown += f" {checkpoint.origin} signed it, at {counted(checkpoint.size, 'entry', 'entries')}."
    if heads:
        others = counted(len(heads), "other checkpoint or anchor", "other checkpoints and anchors")
        shown += f" It agrees with {others}."
    return Verdict(True, shown, checkpoint.size, encode(checkpoint.root))


def tidied(data: bytes) -> str:
    """A note or receipt as it was signed, whatever saving, pasting or mailing did to it."""
    if len(data) > MAX_TEXT:
        raise Unusable(f"A receipt, checkpoint or key is at most {MAX_TEXT:,} bytes.")
    try:
        text = unfenced(decode_text(data)).strip()
    except UnreadableFile as error:
        raise Unusable(str(error)) from None
    except UnicodeError:
        raise Unusable("The file is not in the encoding that it declares.") from None
    return "".join(f"{line.strip()}\n" for line in text.replace("\xa0", " ").splitlines())


def read_receipt(data: bytes) -> receipts.Receipt:
    if len(data) > MAX_TEXT or not (text := tidied(data)).startswith(receipts.HEADER):
        raise Unusable(
            "This is not a receipt, an export of the whole ledger or an evidence bundle. "
            f"A receipt begins with “{receipts.HEADER}”."
        )
    return receipts.Receipt.parse(text)


def _header(line: bytes) -> Mapping[str, Any] | None:
    try:
        header = files.parsed(line)
    except (ValueError, RecursionError):
        if line.startswith(b'{"accordata"'):
            raise Unusable("The file's first line is damaged: it is not sound JSON.") from None
        return None
    is_ours = isinstance(header, dict) and header.get("accordata") in (EXPORT, evidence.KIND)
    return header if is_ours else None


def _check_export(
    entries: Iterator[bytes],
    checkpoint: Checkpoint,
    heads: list[TreeHead],
    last: bytes,
    prover: Prover,
) -> str:
    own = TreeHead(checkpoint.size, checkpoint.root, "the export's signed checkpoint")
    size = walk(entries, [*(head for head in heads if head.size < own.size), own], last).size
    if size > checkpoint.size:
        text = f"Entries were inserted after the {checkpoint.size:,} that are signed."
        raise Tampered("inserted", text, checkpoint.size)
    try:
        for head in (head for head in heads if head.size >= size):
            _check_consistent(checkpoint, head, prover)
    except ProofNeeded:
        text = f"{cut(heads[-1], size)} If the export is merely older, make a new one."
        raise Tampered("cut", text, size) from None
    later = heads[-1].size - size if heads else 0
    return "The export is intact." + f" The ledger has grown by {later:,} since." * (later > 0)


def _check_consistent(checkpoint: Checkpoint, head: TreeHead, prover: Prover) -> None:
    old, new = sorted([(head.size, head.root), (checkpoint.size, checkpoint.root)])
    if old == (0, EMPTY_ROOT):
        return
    proof = [] if old[0] in (0, new[0]) else prover(old[0], new[0])
    if proof is None:
        raise ProofNeeded(
            f"To compare it with {head.source}, a consistency proof from {old[0]} to {new[0]} "
            "entries is needed."
        )
    if not verify_consistency(*old, *new, proof):
        raise rewritten(head)
