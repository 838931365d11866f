"""Verifies the stored ledger: its chain and tree, its checkpoints, and every row beside them."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from operator import attrgetter

from ledger import erasures, keys, tlog, tree
from ledger.models import Checkpoint, Entry, Mention, Node, SealedField
from ledger.tlog.chain import walk
from ledger.tlog.merkle import Frontier, from_hex
from ledger.tlog.notes import encode
from ledger.tlog.verdicts import counted

BATCH = 900
Progress = Callable[[int], None]


def verify(
    heads: Iterable[tlog.TreeHead] = (), progress: Progress = lambda _: None
) -> tlog.Verdict:
    """`heads` are sizes and roots that were kept elsewhere, such as the anchors."""
    # Read before the entries, so that what is signed meanwhile is not taken for a cut tail.
    heads, grown = sorted(heads, key=attrgetter("size")), tree.size()
    signed = Checkpoint.objects.values_list("size", flat=True).order_by("size").last() or 0
    last = Entry.objects.values_list("index", "hash").first() or (-1, None)
    try:
        with readable("A key or checkpoint"):
            edge = walk(
                _bytes(last[0]),
                heapq.merge(heads, _checkpoints(signed), key=attrgetter("size")),
                from_hex(last[1]),
            )
        if grown > edge.size:
            text = f"the tree has {grown:,} leaves, and only {edge.size:,} entries are here"
            raise tlog.Tampered("cut", f"The tail was cut off: {text}.", edge.size)
        with readable("A row beside the entries"):
            _check_rows(last[0], grown, progress)
    except tlog.Tampered as tampered:
        return tlog.Verdict.of(tampered)
    message = f"The ledger is intact: {counted(edge.size, 'entry', 'entries')}."
    return tlog.Verdict(True, message, edge.size, encode(edge.root))


@contextmanager
def readable(what: str) -> Iterator[None]:
    """An edit by hand can leave anything in a row. That is a finding, and not a crash."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise tlog.Tampered("mismatch", f"{what} cannot be read ({error}).") from error


def _bytes(last: int) -> Iterator[bytes]:
    # Short queries, so that no snapshot stays open while a long ledger is read.
    rows = Entry.objects.filter(index__lte=last).order_by("index").values_list("index", "bytes")
    batch = list(rows[:BATCH])
    while batch:
        yield from (bytes(data) for _, data in batch)
        batch = list(rows.filter(index__gt=batch[-1][0])[:BATCH])


def _checkpoints(largest: int) -> Iterator[tlog.TreeHead]:
    trusted, after = keys.verifier_keys(), -1
    rows = Checkpoint.objects.filter(size__lte=largest).order_by("size")
    while batch := list(rows.filter(size__gt=after)[:BATCH]):
        for row in batch:
            signed = tlog.Checkpoint.open(row.note, trusted)
            if (signed.size, signed.root) != (row.size, bytes(row.root)):
                raise tlog.Tampered("mismatch", f"{row} is filed under the wrong size or root.")
            yield tlog.TreeHead(signed.size, signed.root, "a signed checkpoint")
        after = batch[-1].size


def _check_rows(last: int, grown: int, progress: Progress) -> None:
    edge = Frontier()
    for start in range(0, last + 1, BATCH):
        span = (start, min(start + BATCH - 1, last))
        mentions: dict[int, set[str]] = defaultdict(set)
        named = Mention.objects.filter(entry__index__range=span).values_list("entry", "subject")
        for index, subject in named:
            mentions[index].add(subject.urn)
        fields: dict[int, list[SealedField]] = defaultdict(list)
        for field in SealedField.objects.filter(entry__index__range=span):
            fields[field.entry_id].append(field)
        rows = list(Entry.objects.filter(index__range=span).order_by("index"))
        if len(rows) <= span[1] - start:
            raise _misfiled(start + sum(r.index == start + n for n, r in enumerate(rows)), "index")
        for row in rows:
            _check_filing(row, mentions[row.index])
            check_sealed(row, fields[row.index])
        _check_nodes(edge, islice(rows, max(grown - start, 0)))
        progress(span[1] + 1)


def _check_filing(row: Entry, mentioned: set[str]) -> None:
    try:
        entry = row.content
    except ValueError as error:
        text = f"Entry {row.index} was changed: {error}."
        raise tlog.Tampered("changed", text, row.index) from None
    columns = {
        "index": (row.index, entry.index),
        "hash": (row.hash, tlog.leaf_hash(bytes(row.bytes)).hex()),
        "time": (row.time, entry.time),
        "kind": (row.kind, entry.kind),
        "outcome": (row.outcome or None, entry.outcome),
        "dataset": (row.dataset.urn if row.dataset else None, entry.dataset),
        "parties": (mentioned, {*entry.parties, *entry.agreements}),
    }
    for name, (stored, logged) in columns.items():
        if stored != logged:
            raise _misfiled(entry.index, name)


def _misfiled(index: int, column: str) -> tlog.Tampered:
    return tlog.Tampered("mismatch", f"Entry {index} is filed under the wrong {column}.", index)


def check_sealed(row: Entry, fields: Iterable[SealedField]) -> list[str]:
    """Returns the names of those that were erased. Raises Tampered for any other difference."""
    missing = dict(row.content.sealed)
    for field in fields:
        if not field.matches(row.content):
            text = f"The sealed field “{field.name}” of entry {row.index} was changed."
            raise tlog.Tampered("changed", text, row.index)
        del missing[field.name]
    gone = erasures.erased(missing.values())
    for name, commitment in missing.items():
        if commitment not in gone:
            text = f"The sealed field “{name}” of entry {row.index} is gone, and was not erased."
            raise tlog.Tampered("deleted", text, row.index)
    return sorted(missing)


def _check_nodes(edge: Frontier, rows: Iterable[Entry]) -> None:
    wanted = {
        tree.position(subtree): (row.index, hash)
        for row in rows
        for subtree, hash in edge.add(bytes.fromhex(row.hash))
    }
    stored = dict(Node.objects.filter(position__in=wanted).values_list("position", "hash"))
    for position, (index, hash) in wanted.items():
        if bytes(stored.get(position, b"")) != hash:
            text = f"A node of the stored tree does not match entry {index}, so proofs would fail."
            raise tlog.Tampered("mismatch", text, index)
