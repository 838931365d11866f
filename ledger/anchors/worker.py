"""One pass of anchoring: follow the chain, then send what is outstanding or due."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.utils import timezone
from eth_account.signers.local import LocalAccount
from eth_typing import ChecksumAddress
from web3.types import Nonce
from web3.utils import get_create_address

from core.errors import Conflict
from ledger import checkpoints, tlog, tree
from ledger.anchors import node as nodes
from ledger.anchors import senders
from ledger.anchors.errors import Busy, ChainError
from ledger.anchors.lease import Lease, held
from ledger.anchors.mirror import Mirror
from ledger.anchors.models import Payload, Station
from ledger.anchors.outbox import Outbox
from ledger.anchors.register import Record, Register
from ledger.anchors.services import NO_CONTRACT
from ledger.models import Checkpoint

# A node that mines at once lets a pass see the outcome of what it sent, and go on.
_ROUNDS = 8


def run(*, now: bool = False, patience: float = 0) -> None:
    """With `now`, whatever the interval. A failure is noted for `status`, and raised."""
    with turn(patience) as (node, lease, account):
        station, chain_id = Station.objects.get(), node.chain_id()
        if station.chain_id not in (None, chain_id):
            raise ChainError(
                f"{node.name} is on chain {chain_id}, but the ledger is anchored on chain "
                f"{station.chain_id}; to move there, run `accordata anchor deploy`."
            )
        if not (contract := settings.ACCORDATA_CHAIN_CONTRACT or station.contract):
            raise ChainError(NO_CONTRACT)
        register, may_add = Register(node, contract), True
        for _ in range(_ROUNDS):
            outbox = Outbox(node, lease, account, chain_id)
            records = follow(outbox, register)
            if not outbox.outstanding().exists():
                if not (_due(outbox, register, records, now and may_add) and may_add):
                    return
                _add_anchor(outbox, register, records)
                may_add = False
            outbox.push()
            if not outbox.passed(outbox.nonce):
                return


@contextmanager
def turn(patience: float) -> Iterator[tuple[nodes.Node, Lease, LocalAccount]]:
    """Holds the lease, and notes how the work went."""
    with held(patience) as lease:
        try:
            account = senders.current()
            lease.note(sender=account.address)
            with nodes.connect(settings.ACCORDATA_CHAIN_URL) as node:
                yield node, lease, account
        except Busy:
            raise
        except (ChainError, Conflict) as failure:
            lease.note(ran_at=timezone.now(), error=str(failure))
            raise ChainError(str(failure)) from None
        lease.note(ran_at=timezone.now(), error="")


def follow(outbox: Outbox, register: Register) -> list[Record]:
    """Brings the table up to date, and returns the newest anchors that the contract holds."""
    mirror, deployed = Mirror(outbox, register), register.exists(outbox.head)
    records = mirror.read(deployed)
    if not deployed and register.address not in map(created_by, outbox.outstanding().filter(to="")):
        mirror.forget()
        raise ChainError(
            f"There is no contract at {register.address} on this chain: "
            "run `accordata anchor deploy`."
        )
    outbox.lease.note(chain_id=outbox.chain_id, contract=register.address)
    if records:
        if records[-1].size > (size := checkpoints.ledger_size()):
            raise _fork(records[-1], f"the ledger has only {size:,}")
        _require_extension(checkpoints.covering(records[-1].size), records)
    mirror.write(records)
    return records


def created_by(deployment: Payload) -> ChecksumAddress:
    return get_create_address(nodes.address(deployment.sender, "sender"), Nonce(deployment.nonce))


def _due(outbox: Outbox, register: Register, records: list[Record], now: bool) -> bool:
    anchored = records[-1].size if records else 0
    if checkpoints.ledger_size() <= anchored:
        return False
    last = outbox.payloads().filter(to=register.address).last()
    interval = timedelta(seconds=settings.ACCORDATA_ANCHOR_SECONDS)
    if now or not last or timezone.now() - last.created_at >= interval:
        return True
    if (last.size or 0) <= anchored:
        return False
    for attempt in last.attempts.all():
        # A revert costs gas, so it waits its turn. A nonce that was taken cost nothing.
        if (receipt := outbox.node.receipt(attempt.hash)) and not receipt.succeeded:
            raise ChainError(
                f"The transaction {attempt.hash} was reverted; the next is sent when it is due."
            )
    return True


def _add_anchor(outbox: Outbox, register: Register, records: list[Record]) -> None:
    checkpoint = checkpoints.covering()
    _require_extension(checkpoint, records[-1:])
    size, root = checkpoint.size, bytes(checkpoint.root)
    outbox.add(register.address, register.call(size, root), size, root)


def _require_extension(checkpoint: Checkpoint, records: list[Record]) -> None:
    for record in records:
        proof = tree.consistency_proof(record.size, checkpoint.size)
        if not tlog.verify_consistency(
            record.size, record.root, checkpoint.size, bytes(checkpoint.root), proof
        ):
            raise _fork(record, "the ledger's have another root")


def _fork(record: Record, difference: str) -> ChainError:
    return ChainError(
        f"Nothing is anchored, because the ledger does not extend the anchor in block "
        f"{record.block:,}: that covers {record.size:,} entries, and {difference}."
    )
