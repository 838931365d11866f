"""The stored Merkle tree. It grows when a checkpoint is signed, so an append pays nothing."""

from django.db import connection

from core.db import insert_values
from core.errors import Conflict
from ledger.models import Entry, Node
from ledger.tlog import merkle
from ledger.tlog.merkle import Frontier, Subtree


class Damaged(Conflict):
    def __init__(self, cause: str) -> None:
        super().__init__(f"The ledger is damaged: {cause}. An auditor can verify it to learn more.")


def position(subtree: Subtree) -> int:
    """Its place among all nodes from left to right: leaves are even, and a parent lies between."""
    return ((2 * subtree.number + 1) << subtree.level) - 1


def read(wanted: set[Subtree]) -> dict[Subtree, bytes]:
    at = {position(subtree): subtree for subtree in wanted}
    if not at:
        return {}
    with connection.cursor() as cursor:
        marks = ", ".join(["%s"] * len(at))
        cursor.execute(f"SELECT position, hash FROM ledger_node WHERE position IN ({marks})", [*at])
        found = {at[place]: hash for place, hash in cursor.fetchall() if isinstance(hash, bytes)}
    if len(found) < len(at):
        raise Damaged("nodes of its tree are missing")
    return found


def size() -> int:
    last = Node.objects.values_list("position", flat=True).order_by("position").last()
    return 0 if last is None else last // 2 + 1


def frontier(size: int) -> Frontier:
    edge = list(merkle.subtrees(0, size))
    found = read(set(edge))
    return Frontier(size, (found[subtree] for subtree in edge))


def root(size: int) -> bytes:
    return frontier(size).root


def inclusion_proof(index: int, size: int) -> list[bytes]:
    return merkle.hashes_of(merkle.inclusion_spans(index, size), read)


def consistency_proof(first: int, second: int) -> list[bytes]:
    return merkle.hashes_of(merkle.consistency_spans(first, second), read)


def grow(limit: int) -> Frontier:
    """Takes in up to `limit` more entries. Call it under the write lock."""
    edge, nodes = frontier(size()), list[tuple[int, bytes]]()
    last = Subtree(0, edge.size - 1)
    link = f'"previous":"{read({last})[last].hex()}"' if edge.size else '"previous":null'
    rows = Entry.objects.filter(index__gte=edge.size).order_by("index")
    for index, stored in rows.values_list("index", "bytes")[:limit]:
        data = bytes(stored)
        if index != edge.size or link.encode() not in data:
            raise Damaged(f"entry {index} does not follow the one before it")
        leaf = merkle.leaf_hash(data)
        nodes += ((position(subtree), hash) for subtree, hash in edge.add(leaf))
        link = f'"previous":"{leaf.hex()}"'
    insert_values(Node._meta.db_table, ["position", "hash"], nodes)
    return edge
