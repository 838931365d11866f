"""Signed logs made in memory, as an honest or a dishonest operator would."""

import io
from datetime import UTC, datetime

from ledger import tlog
from ledger.tlog import files, merkle
from ledger.tlog.notes import Signer

SIGNER = Signer("example.org/ledger", bytes(range(32)))


def entries_of(size, mark="", after=()):
    entries = list(after)
    for index in range(len(entries), size):
        entry = tlog.Entry(
            index=index,
            previous=tlog.leaf_hash(entries[-1]).hex() if entries else None,
            time=datetime(2026, 1, 2, tzinfo=UTC),
            kind="check",
            data={"mark": mark},
        )
        entries.append(entry.to_bytes())
    return entries


class Tree:
    def __init__(self, entries):
        self.entries, self.nodes, edge = entries, {}, merkle.Frontier()
        for data in entries:
            self.nodes.update(edge.add(tlog.leaf_hash(data)))

    def hashes(self, spans):
        return merkle.hashes_of(spans, lambda wanted: self.nodes)

    def root(self, size=None):
        return self.hashes([(0, len(self.entries) if size is None else size)])[0]

    def inclusion(self, index, size):
        return self.hashes(merkle.inclusion_spans(index, size))

    def consistency(self, first, second):
        return self.hashes(merkle.consistency_spans(first, second))

    def head(self, size):
        return tlog.TreeHead(size, self.root(size), "the anchor")

    def checkpoint(self, signer=SIGNER):
        return signer.sign(tlog.Checkpoint(signer.key.name, len(self.entries), self.root()).text)

    def receipt(self, index):
        proof = tuple(self.inclusion(index, len(self.entries)))
        return str(tlog.Receipt(index, proof, self.checkpoint(), self.entries[index]))

    def export(self, entries=None, signer=SIGNER, successions=()):
        last = tlog.leaf_hash(self.entries[-1]).hex() if self.entries else None
        header = files.header("ledger", self.checkpoint(signer), successions, last=last)
        return header + b"".join(e + b"\n" for e in (self.entries if entries is None else entries))


def verdict_on(data, keys=(SIGNER.key,), **more):
    return tlog.verify(io.BytesIO(data.encode() if isinstance(data, str) else data), keys, **more)


def key_of(party):
    return tlog.VerifierKey.parse(party.browser.get("/ledger/key").text.strip())
