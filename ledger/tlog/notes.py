"""Signed notes and their keys, as C2SP signed-note v1.0.0 and tlog-cosignature specify them."""

import base64
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ed25519

from ledger.tlog.faults import Tampered, Unusable

ED25519, COSIGNATURE = 1, 4
MAX_SIGNATURES = 100
_KEY = re.compile(r"([^\s+]+)\+([0-9a-f]{8})\+(\S+)")
_SIGNATURE = re.compile(r"— ([^\s+]+) (\S+)")
_FORBIDDEN = re.compile("[\0-\t\x0b-\x1f\ud800-\udfff]")


def encode(data: bytes) -> str:
    return base64.b64encode(data).decode()


def decode(text: str) -> bytes:
    """Raises ValueError for any but the one spelling, so that no changed byte goes unnoticed."""
    if encode(data := base64.b64decode(text, validate=True)) != text:
        raise ValueError("not base64")
    return data


@dataclass(frozen=True)
class VerifierKey:
    name: str
    public: bytes
    type: int = ED25519

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            if not (match := _KEY.fullmatch(text)) or _FORBIDDEN.search(text):
                raise ValueError
            data = decode(match[3])
        except ValueError:
            raise Unusable(
                "That is not a verifier key. One looks like NAME+8 hex digits+base64."
            ) from None
        if len(data) != 33 or data[0] not in (ED25519, COSIGNATURE):
            raise Unusable(f"The key of {match[1]} is cut short, or is not an Ed25519 key.")
        if (key := cls(match[1], data[1:], data[0])).id.hex() != match[2]:
            raise Unusable(f"The key of {match[1]} is mistyped: it does not match its own id.")
        return key

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{encode(bytes([self.type]) + self.public)}"

    @cached_property
    def id(self) -> bytes:
        named = self.name.encode() + b"\n" + bytes([self.type])
        return hashlib.sha256(named + self.public).digest()[:4]

    def verifies(self, text: str, signature: bytes) -> bool:
        if self.type == COSIGNATURE:
            seconds, signature = int.from_bytes(signature[:8], "big"), signature[8:]
            text = f"cosignature/v1\ntime {seconds}\n{text}"
        try:
            ed25519.Ed25519PublicKey.from_public_bytes(self.public).verify(signature, text.encode())
        except InvalidSignature:
            return False
        return True


class Signer:
    def __init__(self, name: str, seed: bytes) -> None:
        self._private = ed25519.Ed25519PrivateKey.from_private_bytes(seed)
        self.key = VerifierKey(name, self._private.public_key().public_bytes_raw())

    def sign(self, text: str) -> str:
        signature = self.key.id + self._private.sign(text.encode())
        return f"{text}\n— {self.key.name} {encode(signature)}\n"


class Signature(NamedTuple):
    name: str
    key_id: bytes
    value: bytes


@dataclass(frozen=True)
class Note:
    """Nothing in `text` is to be believed before `signers` has returned."""

    text: str
    signatures: tuple[Signature, ...]

    @classmethod
    def parse(cls, note: str) -> Self:
        text, blank, block = note.rpartition("\n\n")
        if _FORBIDDEN.search(note):
            raise Tampered("changed", "The signed note holds a control character.")
        if not blank or not block.endswith("\n"):
            raise Tampered("unsigned", "The note does not end in a signature line.")
        if len(lines := block[:-1].split("\n")) > MAX_SIGNATURES:
            raise Tampered("changed", f"The note has more than {MAX_SIGNATURES} signatures.")
        return cls(text + "\n", tuple(map(_signature, lines)))

    def signers(self, keys: Iterable[VerifierKey]) -> list[VerifierKey]:
        """Those of the keys that signed it. Signatures by any other key are ignored."""
        known, found = {(key.name, key.id): key for key in keys}, []
        for name, key_id, value in self.signatures:
            if key := known.get((name, key_id)):
                if not key.verifies(self.text, value):
                    raise Tampered(
                        "changed",
                        f"The signature of {name} is wrong: it, or what it signs, was changed.",
                    )
                found.append(key)
        return list(dict.fromkeys(found))

    def require_signer(self, keys: Iterable[VerifierKey]) -> list[VerifierKey]:
        if not (found := self.signers(keys)):
            name, key_id, _ = self.signatures[0]
            raise Tampered(
                "unsigned", f"No trusted key signed this. Its signer is {name}+{key_id.hex()}."
            )
        return found


def _signature(line: str) -> Signature:
    try:
        if (match := _SIGNATURE.fullmatch(line)) and len(data := decode(match[2])) > 4:
            return Signature(match[1], data[:4], data[4:])
    except ValueError:
        pass
    raise Tampered("changed", "A signature line of the note is malformed.")
