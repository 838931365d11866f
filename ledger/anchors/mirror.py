"""Keeps the table of anchors the same as the contract, which is the truth."""

from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from ledger.anchors.errors import ChainError
from ledger.anchors.models import Anchor, AnchorStatus, Attempt
from ledger.anchors.outbox import Outbox, show_pending
from ledger.anchors.register import Record, Register

_UNMINED = {"status": AnchorStatus.PENDING, "position": None, "block": None, "mined_at": None}


class Vanished(ChainError):
    """Mending this by ourselves would hide that the chain is not what it was taken for."""

    def __init__(self, anchor: Anchor) -> None:
        super().__init__(
            f"The final anchor in block {anchor.block:,} is gone, so the node is behind or its "
            "chain was reset; after a reset, run `accordata anchor deploy`."
        )


class Mirror:
    def __init__(self, outbox: Outbox, register: Register) -> None:
        self.outbox, self.register = outbox, register
        self._place: dict[str, Any] = {
            "chain_id": outbox.chain_id,
            "contract": register.address,
            "sender": outbox.sender,
        }

    def _rows(self) -> QuerySet[Anchor]:
        return Anchor.objects.filter(**self._place)

    def read(self, deployed: bool) -> list[Record]:
        """The last final anchor, and all after it."""
        outbox, final = self.outbox, self._rows().filter(status=AnchorStatus.FINAL).first()
        start = final.position or 0 if final else 0
        records = self.register.records(outbox.sender, outbox.head, start) if deployed else []
        outbox.node.confirm(outbox.head)
        if final and [(r.size, r.root) for r in records[:1]] != [(final.size, bytes(final.root))]:
            raise Vanished(final)
        return records

    def forget(self) -> None:
        with self.outbox.lease.writing():
            self._rows().update(**_UNMINED)

    def write(self, records: list[Record]) -> None:
        final = self._rows().filter(status=AnchorStatus.FINAL).first()
        for record in records:
            # Even a final one can have moved to another block, if finality was set too low.
            if not final or (record.size, record.time) != (final.size, final.mined_at):
                self._write(record)
        coming = self.outbox.outstanding().filter(to=self.register.address, size__isnull=False)
        with self.outbox.lease.writing():
            unsettled = self._rows().exclude(status=AnchorStatus.FINAL)
            absent = unsettled.exclude(size__in=[record.size for record in records])
            # Reverted, or its nonce went to another transaction. Its payload stays.
            absent.exclude(size__in=coming.values("size")).delete()
            absent.update(**_UNMINED)
            for payload in coming:
                show_pending(payload)

    def _write(self, record: Record) -> None:
        transaction, block = self._origin(record)
        final = self.outbox.head.number - block + 1 >= settings.ACCORDATA_CHAIN_CONFIRMATIONS
        found = {
            "status": AnchorStatus.FINAL if final else AnchorStatus.MINED,
            "root": record.root,
            "transaction": transaction,
            "position": record.position,
            "block": block,
            "mined_at": record.time,
        }
        with self.outbox.lease.writing():
            Anchor.objects.update_or_create(found, **self._place, size=record.size)

    def _origin(self, record: Record) -> tuple[str, int]:
        """Its transaction and block. A rollup may show contracts its parent chain's numbers."""
        ours = self.outbox.payloads().filter(to=self.register.address, size=record.size)
        hashes = list(Attempt.objects.filter(payload__in=ours).values_list("hash", flat=True))
        for each in hashes:
            if (receipt := self.outbox.node.receipt(each)) and receipt.succeeded:
                return each, receipt.block
        logged = self.register.transaction(self.outbox.sender, record)
        return logged or next(iter(hashes), ""), record.block
