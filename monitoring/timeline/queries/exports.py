from collections.abc import Iterator
from itertools import islice

from django.http import StreamingHttpResponse

from core.accounts.models import Account
from core.errors import Conflict
from monitoring.timeline import store, vocabulary
from monitoring.timeline.facts import nary

_LINES = 500


def download(viewer: Account) -> StreamingHttpResponse:
    """Every assertion and retraction that the viewer may see, as n-ary RDF."""
    source = store.source_for(viewer)
    if source.behind:
        raise Conflict("The timeline is catching up with the ledger. Try again shortly.")
    return StreamingHttpResponse(
        _chunks(nary.write(source.match(), True, vocabulary.PREFIXES)),
        content_type="text/turtle; charset=utf-8",
        headers={"Content-Disposition": 'attachment; filename="timeline.ttl"'},
    )


def _chunks(lines: Iterator[str]) -> Iterator[str]:
    while chunk := "".join(islice(lines, _LINES)):
        yield chunk
