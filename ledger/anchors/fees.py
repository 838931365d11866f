"""What to offer for a unit of gas, in wei."""

from dataclasses import dataclass
from decimal import Decimal

from django.conf import settings

from ledger.anchors.errors import ChainError, Refused
from ledger.anchors.node import Block, Node

GWEI = 10**9


@dataclass(frozen=True)
class Price:
    fee: int
    # None for a legacy transaction, which pays its whole fee.
    tip: int | None


def first(node: Node, head: Block) -> Price:
    market = _market(node, head)
    least = market.fee if head.base_fee is None else head.base_fee
    if least > _cap():
        raise ChainError(
            f"Gas costs {amount(least, GWEI)} gwei, which is above ACCORDATA_CHAIN_MAX_FEE_GWEI."
        )
    return _capped(market)


def raised(node: Node, head: Block, old: Price) -> Price:
    """Nodes take a replacement only if it raises both the fee and the tip by a tenth."""
    market = _market(node, head)
    if _step(old.fee) > _cap():
        raise ChainError(
            f"A transaction is stuck at {amount(old.fee, GWEI)} gwei, and "
            "ACCORDATA_CHAIN_MAX_FEE_GWEI leaves no room to raise its fee."
        )
    old_tip = old.fee if old.tip is None else old.tip
    tip = None if market.tip is None else max(market.tip, _step(old_tip))
    return _capped(Price(max(market.fee, _step(old.fee)), tip))


def amount(wei: int, unit: int) -> str:
    return f"{Decimal(wei) / unit:f}"


def _market(node: Node, head: Block) -> Price:
    if head.base_fee is None:
        return Price(node.gas_price(), None)
    try:
        tip = node.tip()
    except Refused:
        tip = max(node.gas_price() - head.base_fee, 0)
    # Only the base fee of the day is charged; twice it outlasts five full blocks.
    return Price(2 * head.base_fee + tip, tip)


def _step(wei: int) -> int:
    return wei + wei // 8 + 1


def _cap() -> int:
    return settings.ACCORDATA_CHAIN_MAX_FEE_GWEI * GWEI


def _capped(price: Price) -> Price:
    fee = min(price.fee, _cap())
    return Price(fee, None if price.tip is None else min(price.tip, fee))
