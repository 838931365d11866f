"""What anyone may have: the log's keys and its newest checkpoint."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from ledger import checkpoints, keys

TEXT = "text/plain; charset=utf-8"


@never_cache
@require_safe
def checkpoint(request: HttpRequest) -> HttpResponse:
    return HttpResponse(checkpoints.covering().note, content_type=TEXT)


@never_cache
@require_safe
def key(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"{keys.current()}\n", content_type=TEXT)


@never_cache
@require_safe
def all_keys(request: HttpRequest) -> HttpResponse:
    keys.current()
    return HttpResponse("".join(f"{each}\n" for each in keys.verifier_keys()), content_type=TEXT)


@never_cache
@require_safe
def successions(request: HttpRequest) -> HttpResponse:
    return JsonResponse(keys.successions(), safe=False)
