from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache

from accordata.operations.health import readiness


@never_cache
def liveness(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"status": "ok"})


@never_cache
def health(request: HttpRequest) -> HttpResponse:
    parts = readiness()
    if all(parts.values()):
        return JsonResponse({"status": "ok", **parts})
    response = JsonResponse({"status": "unavailable", **parts}, status=503)
    # Or Django logs an error for each poll while an instance starts.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response


@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not (token := settings.ACCORDATA_METRICS_TOKEN):
        return _refuse(404, "Metrics are off. The operator sets ACCORDATA_METRICS_TOKEN.")
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}"):
        response = _refuse(401, "Send the metrics token as `Authorization: Bearer TOKEN`.")
        response["WWW-Authenticate"] = "Bearer"
        return response
    from accordata.operations.metrics import CONTENT_TYPE, exposition

    return HttpResponse(exposition(), content_type=CONTENT_TYPE)


def _refuse(status: int, detail: str) -> HttpResponse:
    return HttpResponse(detail, status=status, content_type="text/plain")
