"""Checkpoints, as C2SP tlog-checkpoint v1.0.0 specifies them, and the succession of their keys."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ledger.tlog.faults import Tampered
from ledger.tlog.merkle import HASH_SIZE
from ledger.tlog.notes import ED25519, Note, Signer, VerifierKey, decode, encode

NUMBER = r"(0|[1-9][0-9]{0,18})"
_TEXT = re.compile(rf"([^\n]+)\n{NUMBER}\n(\S+)\n(?:[^\n]+\n)*")
# Its second line is no number, so it can never be taken for a checkpoint.
_SUCCESSION = "accordata key succession v1\n"


@dataclass(frozen=True)
class Checkpoint:
    """The log called `origin` had `size` entries, and their tree had this root."""

    origin: str
    size: int
    root: bytes

    @property
    def text(self) -> str:
        return f"{self.origin}\n{self.size}\n{encode(self.root)}\n"

    @classmethod
    def claimed_by(cls, note: Note) -> Self:
        try:
            if (match := _TEXT.fullmatch(note.text)) and len(root := decode(match[3])) == HASH_SIZE:
                return cls(match[1], int(match[2]), root)
        except ValueError:
            pass
        raise Tampered("changed", "The checkpoint is not an origin, a size and a root hash.")

    @classmethod
    def open(cls, signed: str, keys: Iterable[VerifierKey]) -> Self:
        """Raises Tampered unless one of the keys is the log's own, and signed it."""
        note = Note.parse(signed)
        signers = note.require_signer(key for key in keys if key.type == ED25519)
        checkpoint = cls.claimed_by(note)
        if all(key.name != checkpoint.origin for key in signers):
            raise Tampered("unsigned", f"The checkpoint is of another log: {checkpoint.origin}.")
        return checkpoint


@dataclass(frozen=True)
class TreeHead:
    """A size and root that the log must have had. `source` names who says so, for messages."""

    size: int
    root: bytes
    source: str


def succession(old: Signer, new: VerifierKey) -> str:
    return old.sign(f"{_SUCCESSION}{new}\n")


def with_successors(keys: Iterable[VerifierKey], successions: Iterable[str]) -> list[VerifierKey]:
    """Trust passes forward only: a key that was retired because it leaked must not get it back."""
    trusted = list(keys)
    for note in map(Note.parse, successions):
        # With one signature each, a long list of them is still quick to check.
        if not note.text.startswith(_SUCCESSION) or len(note.signatures) > 1:
            continue
        if signers := note.signers(trusted):
            new = VerifierKey.parse(note.text.removeprefix(_SUCCESSION).strip())
            trusted += [new] if any(key.name == new.name for key in signers) else []
    return trusted
