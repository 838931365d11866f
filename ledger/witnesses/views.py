"""The witness's routes. The log's signature is their only authentication."""

from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from ledger import keys
from ledger.tlog.witnessing import MAX_BODY, SIZE_TYPE
from ledger.views import TEXT
from ledger.witnesses import cosigning


@never_cache
@require_safe
def key(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"{keys.current().verifier.for_cosigning}\n", content_type=TEXT)


@csrf_exempt
@require_POST
def add_checkpoint(request: HttpRequest) -> HttpResponse:
    try:
        if len(body := request.read(MAX_BODY + 1)) > MAX_BODY:
            raise cosigning.Declined(413, f"A request is at most {MAX_BODY:,} bytes.")
        return HttpResponse(cosigning.add_checkpoint(body), content_type=TEXT)
    except cosigning.Stale as stale:
        return HttpResponse(f"{stale.size}\n", content_type=SIZE_TYPE, status=409)
    except cosigning.Declined as declined:
        return HttpResponse(f"{declined}\n", content_type=TEXT, status=declined.status)
