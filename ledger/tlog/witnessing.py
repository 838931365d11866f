"""The request of C2SP tlog-witness v1.0, and the counting of cosignatures."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ledger.tlog.checkpoints import NUMBER, Checkpoint
from ledger.tlog.faults import Tampered, Unusable
from ledger.tlog.merkle import HASH_SIZE
from ledger.tlog.notes import Note, VerifierKey, decode, encode
from ledger.tlog.verdicts import counted

MAX_PROOF = 63
MAX_BODY = 64 << 10
SIZE_TYPE = "text/x.tlog.size"
_REQUEST = re.compile(rf"old {NUMBER}\n((?:\S+\n){{0,{MAX_PROOF}}})\n(.+)", re.DOTALL)


@dataclass(frozen=True)
class Submission:
    """A signed checkpoint, with the proof that it extends the tree of `old` entries."""

    old: int
    proof: tuple[bytes, ...]
    note: str

    def __bytes__(self) -> bytes:
        return "\n".join([f"old {self.old}", *map(encode, self.proof), "", self.note]).encode()

    @classmethod
    def parse(cls, body: bytes) -> Self:
        try:
            if match := _REQUEST.fullmatch(body.decode()):
                proof = tuple(map(decode, match[2].split()))
                if all(len(each) == HASH_SIZE for each in proof):
                    return cls(int(match[1]), proof, match[3])
        except ValueError:
            pass
        raise Unusable(
            f"Send the line “old SIZE”, up to {MAX_PROOF} lines with a hash in base64 each, "
            "an empty line and a signed checkpoint."
        )


def cosigners(
    signed: str, own: Iterable[VerifierKey], witnesses: Iterable[VerifierKey], quorum: int
) -> tuple[str, ...]:
    """The names of those who cosigned. Raises Tampered if they are fewer than `quorum`.

    `own` are the log's keys: it is no witness of itself.
    """
    note = Note.parse(signed)
    origin, ours = Checkpoint.claimed_by(note).origin, {key.public for key in own}
    given = [key.for_cosigning for key in witnesses]
    selves = {origin, *(key.name for key in given if key.public in ours)}
    others = [key for key in given if key.name not in selves]
    witness_of = _identities(others)
    if quorum > (possible := len(set(witness_of.values()))):
        raise Unusable(
            f"{counted(quorum, 'cosignature')} cannot be had from "
            f"{counted(possible, 'witness', 'witnesses')}. Give the key of each. "
            "The log itself is none, and one with several keys counts once."
        )
    found = {witness_of[key.name]: key.name for key in note.signers(others)}
    if len(found) < quorum:
        raise Tampered(
            "unwitnessed",
            f"It is signed, but cosigned by only {len(found)} of the given witnesses, "
            f"not {quorum}. One fetched later may have more cosignatures.",
        )
    return tuple(sorted(found.values()))


def _identities(keys: Iterable[VerifierKey]) -> dict[str, str]:
    """Names that share a key are one witness, because a cosignature does not cover the name."""
    witness_of: dict[str, str] = {}
    holders: dict[bytes, str] = {}
    for key in keys:
        this = witness_of.setdefault(key.name, key.name)
        first = witness_of[holders.setdefault(key.public, key.name)]
        witness_of = {name: first if each == this else each for name, each in witness_of.items()}
    return witness_of
