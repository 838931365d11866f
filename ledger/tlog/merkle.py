"""The Merkle tree of RFC 6962, section 2.1."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple, TypeAlias

HASH_SIZE = 32
EMPTY_ROOT = sha256().digest()
_HEX = re.compile("[0-9a-f]{64}")


class Subtree(NamedTuple):
    """The `number`th complete subtree of `2 ** level` leaves. Its hash never changes."""

    level: int
    number: int


# The leaves from the first number up to the second, which one hash of a proof stands for.
Span: TypeAlias = tuple[int, int]
Reader: TypeAlias = Callable[[set[Subtree]], Mapping[Subtree, bytes]]


def leaf_hash(data: bytes) -> bytes:
    return sha256(b"\x00" + data).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def subtrees(start: int, end: int) -> Iterator[Subtree]:
    """Those that make up a span, largest first."""
    while start < end:
        level = (end - start).bit_length() - 1
        yield Subtree(level, start >> level)
        start += 1 << level


def root_of(hashes: Sequence[bytes]) -> bytes:
    """From the hashes of a span's subtrees."""
    root = hashes[-1] if hashes else EMPTY_ROOT
    for left in hashes[-2::-1]:
        root = node_hash(left, root)
    return root


class Frontier:
    """The right edge of a tree: all that is needed to add leaves and to know the root."""

    def __init__(self, size: int = 0, hashes: Iterable[bytes] = ()) -> None:
        self.size, self.hashes = size, list(hashes)

    def add(self, leaf: bytes) -> list[tuple[Subtree, bytes]]:
        """Returns the subtrees that the leaf completes, itself first."""
        level, number, hash = 0, self.size, leaf
        completed = [(Subtree(level, number), hash)]
        while number & 1:
            level, number, hash = level + 1, number >> 1, node_hash(self.hashes.pop(), hash)
            completed.append((Subtree(level, number), hash))
        self.hashes.append(hash)
        self.size += 1
        return completed

    @property
    def root(self) -> bytes:
        return root_of(self.hashes)


def inclusion_spans(index: int, size: int) -> list[Span]:
    """From the leaf's sibling up."""
    if not 0 <= index < size:
        raise ValueError(f"A tree of {size} leaves has no leaf {index}.")
    start, end, spans = 0, size, []
    while end - start > 1:
        middle = _middle(start, end)
        spans.append((middle, end) if index < middle else (start, middle))
        start, end = (start, middle) if index < middle else (middle, end)
    return spans[::-1]


def consistency_spans(first: int, second: int) -> list[Span]:
    if not 0 <= first <= second:
        raise ValueError(f"A tree of {second} leaves cannot extend one of {first}.")
    start, end, spans = 0, second, []
    while 0 < first < end:
        middle = _middle(start, end)
        spans.append((middle, end) if first <= middle else (start, middle))
        start, end = (start, middle) if first <= middle else (middle, end)
    # If the first tree is one complete subtree, the verifier has its hash already.
    return ([(start, end)] if start else []) + spans[::-1]


def hashes_of(spans: Sequence[Span], read: Reader) -> list[bytes]:
    """With one call of `read`, for a logarithmic number of subtrees."""
    parts = [list(subtrees(*span)) for span in spans]
    found = read({subtree for part in parts for subtree in part})
    return [root_of([found[subtree] for subtree in part]) for part in parts]


def verify_inclusion(
    leaf: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes
) -> bool:
    """Whether `proof` shows the leaf with this hash at `index` in the tree with this root."""
    if not 0 <= index < size or not _are_hashes(leaf, root, *proof):
        return False
    if len(spans := inclusion_spans(index, size)) != len(proof):
        return False
    for (start, _), other in zip(spans, proof, strict=True):
        leaf = node_hash(other, leaf) if start < index else node_hash(leaf, other)
    return leaf == root


def verify_consistency(
    first: int, first_root: bytes, second: int, second_root: bytes, proof: Sequence[bytes]
) -> bool:
    """Whether `proof` shows that the second tree begins with the first, which is not empty."""
    if not 0 < first <= second or not _are_hashes(first_root, second_root, *proof):
        return False
    if len(spans := consistency_spans(first, second)) != len(proof):
        return False
    steps = list(zip(spans, proof, strict=True))
    old = new = steps.pop(0)[1] if spans and spans[0][1] == first else first_root
    for (start, _), other in steps:
        if start < first:
            old, new = node_hash(other, old), node_hash(other, new)
        else:
            new = node_hash(new, other)
    return (old, new) == (first_root, second_root)


def _middle(start: int, end: int) -> int:
    return start + (1 << ((end - start - 1).bit_length() - 1))


def _are_hashes(*values: bytes) -> bool:
    return all(len(value) == HASH_SIZE for value in values)


def from_hex(text: object) -> bytes:
    """Empty for what is no hash."""
    return bytes.fromhex(text) if isinstance(text, str) and _HEX.fullmatch(text) else b""
