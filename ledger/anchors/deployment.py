"""Gives this instance a contract on the node's chain, deploying one only if it has none there."""

import time

from django.conf import settings

from ledger.anchors import contract, worker
from ledger.anchors.errors import ChainError
from ledger.anchors.mirror import Mirror, Vanished
from ledger.anchors.models import Station
from ledger.anchors.node import address
from ledger.anchors.outbox import Outbox
from ledger.anchors.register import Register


def deploy(patience: float = 0) -> bool:
    """Whether the contract is on the chain within that many seconds. If not, the worker goes on."""
    deadline = time.monotonic() + patience
    while not (done := _step(deadline - time.monotonic())) and time.monotonic() < deadline:
        time.sleep(1)
    return done


def _step(patience: float) -> bool:
    with worker.turn(patience) as (node, lease, account):
        outbox = Outbox(node, lease, account, node.chain_id())
        register = Register(node, _choose(outbox))
        try:
            worker.follow(outbox, register)
        except Vanished:
            # The nonces are bound to their payloads, so the same transactions are sent again.
            Mirror(outbox, register).forget()
            worker.follow(outbox, register)
        if register.exists(outbox.head):
            return True
        outbox.push()
        return register.exists(node.block())


def _choose(outbox: Outbox) -> str:
    coming = [worker.created_by(each) for each in outbox.outstanding().filter(to="")]
    if given := settings.ACCORDATA_CHAIN_CONTRACT:
        register = Register(outbox.node, given)
        if register.address not in coming and not register.exists(outbox.head):
            raise ChainError(
                f"There is no contract at {register.address} on this chain: correct "
                "ACCORDATA_CHAIN_CONTRACT, or unset it to deploy one."
            )
        return given
    known = [worker.created_by(each) for each in outbox.payloads().filter(to="").reverse()]
    if (station := Station.objects.get()).contract and station.chain_id == outbox.chain_id:
        known.insert(0, address(station.contract, "contract"))
    for each in known:
        if each in coming or outbox.node.code(each, outbox.head) == contract.RUNTIME:
            return each
    return worker.created_by(outbox.add("", contract.BYTECODE))
