"""The whole ledger as a file that verifies offline. It holds no sealed value."""

from collections.abc import Iterator

from ledger import checkpoints, cosignatures, keys
from ledger.models import Entry
from ledger.tlog import files
from ledger.tlog.verifier import EXPORT

_BATCH = 1000


def export() -> Iterator[bytes]:
    """Signs first, so that a refusal comes before any byte does."""
    checkpoint = cosignatures.on(checkpoints.covering())
    last = Entry.objects.filter(index=checkpoint.size - 1).values_list("hash", flat=True).first()
    header = files.header(EXPORT, checkpoint.note, keys.successions(), last=last)
    return _lines(header, checkpoint.size)


def _lines(header: bytes, size: int) -> Iterator[bytes]:
    yield header
    for start in range(0, size, _BATCH):
        rows = Entry.objects.filter(index__gte=start, index__lt=min(start + _BATCH, size))
        yield b"".join(
            bytes(data) + b"\n" for data in rows.order_by("index").values_list("bytes", flat=True)
        )
