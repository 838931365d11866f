"""Gets the sender's payloads mined, in the order of their nonces.

A payload is outstanding while the account's nonce on the chain has not passed it. That is asked
anew each time and never stored, so a reorganisation or a crash leaves nothing to repair.
"""

import re
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone
from eth_account.signers.local import LocalAccount

from ledger.anchors import fees
from ledger.anchors.errors import ChainError, Refused
from ledger.anchors.lease import Lease
from ledger.anchors.models import Anchor, AnchorStatus, Attempt, Payload
from ledger.anchors.node import Node

# Nodes hold only so many transactions of one account.
_AT_ONCE = 16
_TOO_CHEAP = re.compile(r"underpriced|fee|gas ?price|\btip\b", re.IGNORECASE)


class Outbox:
    """As of one block: the newest when it was made."""

    def __init__(self, node: Node, lease: Lease, account: LocalAccount, chain_id: int) -> None:
        self.node, self.lease, self.chain_id = node, lease, chain_id
        self._account, self.sender = account, account.address
        self.head = node.block()
        self.nonce = node.nonce(self.sender, self.head)

    def payloads(self) -> QuerySet[Payload]:
        return Payload.objects.filter(chain_id=self.chain_id, sender=self.sender)

    def outstanding(self) -> QuerySet[Payload]:
        return self.payloads().filter(nonce__gte=self.nonce)

    def add(
        self, to: str, data: bytes, size: int | None = None, root: bytes | None = None
    ) -> Payload:
        """Signs and stores it under the next nonce that is free. `push` sends it."""
        last = self.outstanding().last()
        nonce = last.nonce + 1 if last else self.nonce
        if self.node.nonce(self.sender, None) > nonce:
            raise ChainError(f"A transaction of {self.sender} from elsewhere must be mined first.")
        return self._add(Payload(nonce=nonce, to=to, data=data, size=size, root=root))

    def push(self) -> None:
        if not (last := self.outstanding().last()):
            return
        for nonce in range(self.nonce, last.nonce + 1)[:_AT_ONCE]:
            self.lease.renew()
            if payload := self.payloads().filter(nonce=nonce).first():
                self._push(payload)
            elif self.node.nonce(self.sender, None) <= nonce:
                # Someone else's transaction had this nonce and is gone, and ours wait behind it.
                self._push(self._add(Payload(nonce=nonce, to=self.sender, data=b"")))

    def passed(self, nonce: int) -> bool:
        """Whether that nonce has been spent by now."""
        return self.node.nonce(self.sender, self.node.block()) > nonce

    def _add(self, payload: Payload) -> Payload:
        payload.chain_id, payload.sender = self.chain_id, self.sender
        price = fees.first(self.node, self.head)
        # Some nodes will not even estimate for an empty account.
        if price.fee and not self.node.balance(self.sender):
            raise ChainError(f"The sender has no funds: send some to {self.sender}.")
        # After a reorganisation it may be the sender's first anchor, which costs a fifth more.
        payload.gas = self.node.estimate(self.sender, payload.to, bytes(payload.data)) * 3 // 2
        self._sign(payload, price)
        return payload

    def _push(self, payload: Payload) -> None:
        attempt = payload.attempts.all()[0]
        try:
            self._send(attempt)
        except Refused as refusal:
            if not (_TOO_CHEAP.search(refusal.reason) and self._stuck(attempt)):
                raise
        if self._stuck(attempt) and not self.passed(payload.nonce):
            price = fees.raised(self.node, self.head, fees.Price(attempt.fee, attempt.tip))
            self._send(self._sign(payload, price))

    def _stuck(self, attempt: Attempt) -> bool:
        """No fee helps one that waits behind another, or on a chain that makes no blocks."""
        patience = timedelta(seconds=settings.ACCORDATA_CHAIN_STUCK_SECONDS)
        return (
            attempt.payload.nonce == self.nonce
            and attempt.height != self.head.number
            and timezone.now() - attempt.created_at >= patience
        )

    def _send(self, attempt: Attempt) -> None:
        try:
            self.node.send(bytes(attempt.signed))
        except Refused:
            # Each client words "already known" and "nonce too low" in its own way.
            if not (self.node.knows(attempt.hash) or self.passed(attempt.payload.nonce)):
                self._require_funds(attempt.payload.gas * attempt.fee)
                raise

    def _require_funds(self, cost: int) -> None:
        if (balance := self.node.balance(self.sender)) < cost:
            lacking = fees.amount(cost - balance, 10**18)
            raise ChainError(
                f"The sender lacks funds: send at least {lacking} of the chain's coin "
                f"to {self.sender}."
            )

    def _sign(self, payload: Payload, price: fees.Price) -> Attempt:
        self._require_funds(payload.gas * price.fee)
        fields: dict[str, Any] = {
            "chainId": payload.chain_id,
            "nonce": payload.nonce,
            "to": payload.to or b"",
            "data": bytes(payload.data),
            "gas": payload.gas,
            "value": 0,
        }
        if price.tip is None:
            fields["gasPrice"] = price.fee
        else:
            fields |= {"maxFeePerGas": price.fee, "maxPriorityFeePerGas": price.tip}
        signed = self._account.sign_transaction(fields)
        with self.lease.writing():
            if payload.pk is None:
                payload.save()
            attempt = payload.attempts.create(
                hash=signed.hash.to_0x_hex(),
                signed=bytes(signed.raw_transaction),
                fee=price.fee,
                tip=price.tip,
                height=self.head.number,
            )
            show_pending(payload)
        return attempt


def show_pending(payload: Payload) -> None:
    """Gives an anchor's payload a row, unless the contract already holds that size."""
    if payload.size is None or payload.root is None:
        return
    anchor, _ = Anchor.objects.get_or_create(
        chain_id=payload.chain_id,
        contract=payload.to,
        sender=payload.sender,
        size=payload.size,
        defaults={"root": payload.root, "created_at": payload.created_at},
    )
    if anchor.status == AnchorStatus.PENDING:
        anchor.transaction = payload.attempts.all()[0].hash
        anchor.save(update_fields=["transaction"])
