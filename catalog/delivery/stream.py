"""Sends a permitted delivery's bytes, and logs the hash of what was sent."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, TypeAlias

from django.db.models import F

from catalog.datasets.models import Version
from catalog.datasets.services.versions import describe
from catalog.delivery.models import Delivery, Extract
from catalog.delivery.ranges import Span
from core import outages
from core.accounts.models import Account
from core.db import serialised
from ledger.models import Entry
from ledger.services import append

logger = logging.getLogger(__name__)

CHUNK = 256 * 1024
Payload: TypeAlias = Version | Extract


class CorruptFile(Exception):
    """Raised in mid-answer, so that the client sees a broken download and not a wrong file."""


@contextmanager
def _ending_at_an_outage() -> Iterator[None]:
    """It is too late for a 503. The client gets less than the length that was announced."""
    try:
        yield
    except Exception as error:
        if not outages.cause_of(error):
            raise
        logger.exception("A download was broken off.")


@dataclass
class Stream:
    delivery: Delivery
    decision: Entry
    actor: Account | None
    payload: Payload
    file: IO[bytes]
    span: Span
    _digest: "hashlib._Hash" = field(default_factory=hashlib.sha256)
    _sent: int = 0
    _logged: bool = False

    def __iter__(self) -> Iterator[bytes]:
        with _ending_at_an_outage():
            yield from self._chunks()

    def _chunks(self) -> Iterator[bytes]:
        payload = self.payload
        self.file.seek(self.span.start)
        while self._sent < self.span.length:
            chunk = self.file.read(min(CHUNK, self.span.length - self._sent))
            digest = self._digest.copy()
            digest.update(chunk)
            sent = self._sent + len(chunk)
            if not chunk or (sent == payload.size and digest.hexdigest() != payload.sha256):
                self._log("corrupt")
                raise CorruptFile(f"The stored file {payload.stored_as} does not match its hash.")
            self._digest, self._sent = digest, sent
            if sent == self.span.length:
                # Before the last bytes go, so that nobody holds a whole file without its entry.
                self._log("complete")
            yield chunk

    def close(self) -> None:
        """The server calls this however the answer ends, even if it never began."""
        self.file.close()
        if not self._logged:
            with _ending_at_an_outage():
                self._log("interrupted")

    def _log(self, outcome: str) -> None:
        # Also if that fails: `close` would count bytes as sent that were held back.
        self._logged = True
        self._append(outcome)

    @serialised()
    def _append(self, outcome: str) -> None:
        delivery, version = self.delivery, self.delivery.version
        dataset = version.distribution.dataset
        entry = append(
            "delivery",
            actor=self.actor,
            outcome=outcome,
            parties=filter(None, [dataset.owner_id, delivery.consumer_id]),
            dataset=dataset.id,
            agreements=filter(None, [delivery.agreement_id]),
            data={
                **describe(version),
                "sha256": self._digest.hexdigest(),
                "delivery": delivery.iri,
                "decision": self.decision.index,
                "consumer": delivery.consumer_id.urn if delivery.consumer_id else None,
                "offset": self.span.start,
                "sent": self._sent,
            },
        )
        booked = F("bytes_sent") - (self.span.length - self._sent)
        Delivery.objects.filter(pk=delivery.pk).update(entry=entry, bytes_sent=booked)
