"""Reads anchors from a chain. It needs no Django, so that the offline verifier can use it."""

from ledger.anchors.errors import ChainError
from ledger.tlog import TreeHead

__all__ = ["ChainError", "read_anchors"]


def read_anchors(
    url: str, contract: str, sender: str, *, chain_id: int | None = None
) -> list[TreeHead]:
    """Every anchor of that sender, smallest first. With `chain_id`, the node must be on it."""
    from ledger.anchors.node import address, connect
    from ledger.anchors.register import Register

    account = address(sender, "sender")
    with connect(url) as node:
        register = Register(node, contract)
        if chain_id is not None and (found := node.chain_id()) != chain_id:
            raise ChainError(f"{node.name} is on chain {found}, not on chain {chain_id}.")
        head = node.block()
        register.require(head)
        records = register.records(account, head)
        node.confirm(head)
    return [TreeHead(r.size, r.root, f"the anchor in block {r.block:,}") for r in records]
