"""The files that the pages and the API both hand out."""

import csv
import io
from collections.abc import Iterable, Iterator

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse

from catalog.access.models import Agreement
from core.accounts.actors import actor_of
from core.accounts.models import Account
from core.scans.writing import inert
from ledger import checkpoints, exports
from ledger.models import Entry
from ledger.tlog import files
from ledger.tlog.canonical import timestamp
from ledger.views import TEXT
from monitoring.audit import past, sentences, stories
from monitoring.audit.entries import entry_filter
from monitoring.audit.inspections import require_overseer
from monitoring.audit.serializers import EntrySerializer

JSON_LINES = "application/jsonl"
FORMATS = ("csv", "jsonl")
_COLUMNS = "index time kind outcome sentence reason actor parties dataset agreements hash".split()


def receipt(entry: Entry, size: int | None = None) -> HttpResponse:
    text = str(checkpoints.receipt(entry, size))
    return HttpResponse(text, headers=_headers(TEXT, f"entry-{entry.index}.tlog-proof"))


def whole_ledger(actor: Account) -> StreamingHttpResponse:
    require_overseer(actor)
    return _stream(exports.export(), JSON_LINES, "ledger.jsonl")


def evidence(agreement: Agreement, viewer: Account) -> StreamingHttpResponse:
    return _stream(stories.bundle(agreement, viewer), JSON_LINES, f"evidence-{agreement.id}.jsonl")


def filtered_entries(request: HttpRequest) -> StreamingHttpResponse:
    viewer = actor_of(request)
    entries = entry_filter(request).selection().entries
    if (format := request.GET.get("as", "csv")) not in FORMATS:
        raise ValidationError({"as": f"Choose one of: {', '.join(FORMATS)}."})
    if format == "csv":
        return _stream(_csv(entries, viewer), "text/csv; charset=utf-8", "entries.csv")
    lines = (
        b"".join(files.line(each) for each in EntrySerializer(batch, many=True).data)
        for batch in _readings(entries, viewer)
    )
    return _stream(lines, JSON_LINES, "entries.jsonl")


def _readings(entries: QuerySet[Entry], viewer: Account) -> Iterator[list[sentences.Reading]]:
    return (sentences.read(batch, viewer) for batch in past.batches(entries))


def _csv(entries: QuerySet[Entry], viewer: Account) -> Iterator[bytes]:
    # Without the mark, Excel misreads the quotation marks of the sentences.
    yield f"\ufeff{','.join(_COLUMNS)}\r\n".encode()
    for batch in _readings(entries, viewer):
        csv.writer(text := io.StringIO()).writerows(map(_cells, batch))
        yield text.getvalue().encode()


def _cells(reading: sentences.Reading) -> Iterable[object]:
    entry = reading.entry
    words = (reading.sentence, str(reading.sealed.get("reason", "")), reading.actor)
    return (
        *(entry.index, timestamp(entry.time), entry.kind, entry.outcome),
        *map(inert, (*words, "; ".join(map(str, reading.parties)))),
        entry.dataset or "",
        " ".join(entry.content.agreements) if reading.readable else "",
        entry.hash,
    )


def _stream(chunks: Iterator[bytes], media_type: str, name: str) -> StreamingHttpResponse:
    return StreamingHttpResponse(chunks, headers=_headers(media_type, name))


def _headers(media_type: str, name: str) -> dict[str, str]:
    return {
        "Content-Type": media_type,
        "Content-Disposition": f'attachment; filename="{name}"',
        "Cache-Control": "private, no-store",
    }
