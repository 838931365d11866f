"""Receipts, as C2SP tlog-proof specifies them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from ledger.tlog.checkpoints import NUMBER, Checkpoint
from ledger.tlog.faults import Tampered, Unusable
from ledger.tlog.merkle import leaf_hash, verify_inclusion
from ledger.tlog.notes import VerifierKey, decode, encode

HEADER = "c2sp.org/tlog-proof@v1"
_FORMAT = re.compile(
    rf"{re.escape(HEADER)}\n(?:extra (\S*)\n)?index {NUMBER}\n((?:\S+\n)*)\n(.+)", re.DOTALL
)


@dataclass(frozen=True)
class Receipt:
    """`checkpoint` is the signed note. Our receipts carry their entry's bytes as `extra`."""

    index: int
    proof: tuple[bytes, ...]
    checkpoint: str
    extra: bytes | None = None

    def __str__(self) -> str:
        extra = [] if self.extra is None else [f"extra {encode(self.extra)}"]
        lines = [HEADER, *extra, f"index {self.index}", *map(encode, self.proof), ""]
        return "\n".join([*lines, self.checkpoint])

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            if match := _FORMAT.fullmatch(text):
                extra = None if match[1] is None else decode(match[1])
                return cls(int(match[2]), tuple(map(decode, match[3].split())), match[4], extra)
        except ValueError:
            pass
        raise Tampered("changed", "The receipt is damaged: it does not follow the format.")

    def verify(self, keys: Iterable[VerifierKey], entry: bytes | None = None) -> Checkpoint:
        """Raises Tampered unless the entry, by default its own, is in the signed tree."""
        if (entry := self.extra if entry is None else entry) is None:
            raise Unusable("This receipt does not carry its entry. Give the entry too.")
        checkpoint = Checkpoint.open(self.checkpoint, keys)
        require_inclusion(entry, self.index, self.proof, checkpoint)
        return checkpoint


def require_inclusion(entry: bytes, index: int, proof: Sequence[bytes], under: Checkpoint) -> None:
    if not verify_inclusion(leaf_hash(entry), index, under.size, proof, under.root):
        text = f"Entry {index} or its proof was changed: they do not lead to the signed root."
        raise Tampered("changed", text, index)
