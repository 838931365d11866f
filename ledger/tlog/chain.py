"""Checks a whole log in constant memory, and names what was done to it."""

import math
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import chain

from ledger.tlog.checkpoints import TreeHead
from ledger.tlog.entry import FORMAT, Entry
from ledger.tlog.faults import Tampered
from ledger.tlog.merkle import Frontier, leaf_hash, root_of

# Quotes inside a JSON string are escaped, and only hashes and the time follow `previous`. So the
# last place where these stand in an entry is the member itself, and nothing need be parsed.
_PREVIOUS = b'],"previous":'
_INDEX = b',"format":%d,"index":%%d,"kind":' % FORMAT


def walk(entries: Iterable[bytes], heads: Iterable[TreeHead], last: bytes = b"") -> Frontier:
    """Checks each entry's index and link, and the tree against `heads`, smallest first.

    `last` is what the last entry's hash is said to be. It serves only to name a fault.
    """
    entries, heads = iter(entries), iter(heads)
    head, size, hashes = next(heads, None), 0, list[bytes]()
    link, leaf = _PREVIOUS + b"null,", b""
    # From `near` on a head is about to be met. `before` is then the tree without its last leaf.
    near: float = 0
    before = list[bytes]()
    for data in entries:
        at = data.rfind(_PREVIOUS)
        if not data.startswith(link, at) or data.rfind(_INDEX % size, 0, at) < 0:
            raise _diagnose(size, leaf.hex() or None, data, entries, last.hex() or None)
        # After the link, which names a changed entry more exactly than a root can.
        if size >= near:
            while head and head.size == size:
                _compare(head, hashes)
                head = next(heads, None)
            near, before = head.size - 1 if head else math.inf, hashes.copy()
        # `Frontier.add`, spelled out: the calls would cost more than the hashing.
        node = leaf = sha256(b"\x00" + data).digest()
        pairs = size
        while pairs & 1:
            node, pairs = sha256(b"\x01" + hashes.pop() + node).digest(), pairs >> 1
        hashes.append(node)
        link, size = b'],"previous":"%b",' % leaf.hex().encode(), size + 1
    for each in chain([head] if head else [], heads):
        if each.size > size:
            raise cut(each, size)
        if size and last and last != leaf and root_of([*before, last]) == each.root:
            raise _changed(size - 1, "its hash is not the one that was signed")
        _compare(each, hashes)
    return Frontier(size, hashes)


def cut(head: TreeHead, size: int) -> Tampered:
    text = f"{head.source} counts {head.size:,} entries, and only {size:,} are here"
    return Tampered("cut", f"The tail was cut off: {text}.", size)


def rewritten(head: TreeHead) -> Tampered:
    text = f"its first {head.size:,} entries are not those that {head.source} records"
    return Tampered("rewritten", f"The log was rewritten: {text}.")


def _compare(head: TreeHead, hashes: list[bytes]) -> None:
    if root_of(hashes) != head.root:
        raise rewritten(head)


def _diagnose(
    index: int, previous: str | None, data: bytes, rest: Iterator[bytes], last: str | None
) -> Tampered:
    """`data` stands where entry `index` should, after the entry whose hash is `previous`."""
    following = next(rest, None)
    after = _read(following)
    is_extra = after is not None and (after.index, after.previous) == (index, previous)
    if previous and previous == last:
        return _inserted(index)
    try:
        found = Entry.from_bytes(data)
    except ValueError as error:
        return _inserted(index) if is_extra else _changed(index, str(error))
    is_vouched_for = (after.previous if after else last) in (None, leaf_hash(data).hex())
    if found.index < index:
        # A forgery with the right link passed as that entry, and this is the real one.
        is_displaced = found.index == index - 1 and is_vouched_for and not is_extra
        if is_extra or found.previous != previous:
            return _inserted(found.index if is_displaced else index)
    elif is_extra:
        is_copy = found.index == index or _holds(rest, found.index)
        return _inserted(index) if is_copy else _swapped(index, found.index)
    if found.previous == previous:
        return _changed(index, f"it calls itself entry {found.index}")
    if found.index == index:
        if index and is_vouched_for:
            return _changed(index - 1, f"its hash is not the one that entry {index} records")
        return _changed(index, "its link to the entry before is wrong")
    if _holds(chain([following or b""], rest), index):
        return _swapped(index, found.index)
    gone = f"Entries {index} to {found.index - 1} were"
    return Tampered(
        "deleted", f"{f'Entry {index} was' if found.index == index + 1 else gone} deleted.", index
    )


def _read(data: bytes | None) -> Entry | None:
    try:
        return Entry.from_bytes(data or b"")
    except ValueError:
        return None


def _holds(entries: Iterable[bytes], index: int) -> bool:
    mark = _INDEX % index
    return any(mark in data for data in entries)


def _changed(index: int, cause: str) -> Tampered:
    return Tampered("changed", f"Entry {index} was changed: {cause}.", index)


def _inserted(index: int) -> Tampered:
    return Tampered("inserted", f"An entry was inserted before entry {index}.", index)


def _swapped(index: int, other: int) -> Tampered:
    text = f"Entries were swapped: entry {other} stands in the place of entry {index}."
    return Tampered("swapped", text, index)
