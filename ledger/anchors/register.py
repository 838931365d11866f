"""A deployed copy of the contract: what it holds, and how to call it."""

from dataclasses import dataclass
from datetime import UTC, datetime

from eth_typing import ChecksumAddress

from ledger.anchors import contract
from ledger.anchors.errors import ChainError
from ledger.anchors.node import Block, Node, address


@dataclass(frozen=True)
class Record:
    position: int
    size: int
    root: bytes
    block: int
    time: datetime


class Register:
    def __init__(self, node: Node, at: str) -> None:
        self.node, self.address = node, address(at, "contract")
        self._contract = node.web3.eth.contract(self.address, abi=contract.ABI)

    def exists(self, at: Block) -> bool:
        """Raises if other code is there: it could answer one thing today and another tomorrow."""
        code = self.node.code(self.address, at)
        if code and code != contract.RUNTIME:
            raise ChainError(f"The contract at {self.address} is not Accordata's anchor contract.")
        return bool(code)

    def require(self, at: Block) -> None:
        if not self.exists(at):
            raise ChainError(f"There is no contract at {self.address} on this chain.")

    def records(self, sender: ChecksumAddress, at: Block, start: int = 0) -> list[Record]:
        functions, found = self._contract.functions, list[Record]()
        with self.node.asking():
            count = functions.count(sender).call(block_identifier=at.number)
            while (position := start + len(found)) < count:
                page = functions.page(sender, position).call(block_identifier=at.number)
                if not page:
                    raise ChainError(f"{self.node.name} withholds some of the anchors.")
                for place, (size, root, block, time) in enumerate(page, position):
                    # A constructor other than ours can fill the storage with anything.
                    if size <= (found[-1].size if found else 0) or size >= 2**64:
                        raise ChainError(f"The sizes at {self.address} do not grow, as they must.")
                    found.append(
                        Record(place, size, root, block, datetime.fromtimestamp(time, UTC))
                    )
        return found

    def call(self, size: int, root: bytes) -> bytes:
        return bytes.fromhex(self._contract.encode_abi("anchor", [size, root])[2:])

    def transaction(self, sender: ChecksumAddress, record: Record) -> str:
        """From the event; empty if the provider no longer serves it."""
        try:
            with self.node.asking():
                events = self._contract.events.Anchored().get_logs(
                    {"sender": sender, "size": record.size}, record.block, record.block
                )
                return next((event["transactionHash"].to_0x_hex() for event in events), "")
        except ChainError:
            return ""
