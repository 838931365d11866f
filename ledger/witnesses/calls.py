"""Requests to another instance's ledger routes."""

from django.conf import settings

from core.outbound import Answer, Client
from ledger.tlog.witnessing import MAX_BODY

SECONDS = 10.0


def call(url: str, path: str, body: bytes | None = None) -> Answer:
    client = Client(
        seconds=min(SECONDS, settings.ACCORDATA_SOURCE_TIMEOUT), max_size=MAX_BODY, peer="peer"
    )
    headers = {} if body is None else {"Content-Type": "text/plain; charset=utf-8"}
    return client.exchange(url.rstrip("/") + path, body, headers)
