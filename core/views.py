"""Error answers: a page for people and an RFC 9457 problem document for programs."""

import sys
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from core import outages

PROBLEM_TYPE = "application/problem+json"
NOT_FOUND = "There is nothing here, or it is not shared with you."
TOO_BIG = f"Apart from a file, a request can hold {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes."
_SERVER_ERROR = "The server failed. The operator can find the cause in its log."
_HEADINGS = {403: "Not allowed", 404: "Not found", 429: "Slow down", 502: "Source unavailable"}


def is_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/v1/")


def problem(status: int, detail: str, **extra: Any) -> dict[str, Any]:
    title = HTTPStatus(status).phrase
    return {"type": "about:blank", "title": title, "status": status, "detail": detail, **extra}


def refuse(request: HttpRequest, status: int, detail: str) -> HttpResponse:
    if is_api(request):
        return JsonResponse(problem(status, detail), status=status, content_type=PROBLEM_TYPE)
    heading = _HEADINGS.get(status, "That did not work")
    context = {"status": status, "heading": heading, "detail": detail}
    return render(request, "error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        detail = "This instance does not answer to that host name. The operator sets ACCORDATA_URL."
        return HttpResponse(detail, status=400, content_type="text/plain")
    if isinstance(exception, RequestDataTooBig):
        return refuse(request, 413, TOO_BIG)
    return refuse(request, 400, "The request could not be read.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refuse(request, 403, str(exception) or "Your role does not allow this.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if is_api(request) and not request.path.endswith("/"):
        return refuse(request, 404, "There is no such route. Routes end with a slash.")
    return refuse(request, 404, NOT_FOUND)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return refuse(request, 403, "The form has expired. Go back, reload the page and try again.")


def server_error(request: HttpRequest) -> HttpResponse:
    status, heading, detail = 500, "Something went wrong", _SERVER_ERROR
    if cause := outages.cause_of(sys.exception()):
        status, heading, detail = 503, "Unavailable for now", f"{cause} Try again shortly."
    if is_api(request):
        response = refuse(request, status, detail)
    else:
        # Without the request, since the navigation needs the database, which may be what failed.
        context = {"status": status, "heading": heading, "detail": detail}
        response = HttpResponse(render_to_string("error.html", context), status=status)
    if cause:
        response["Retry-After"] = outages.RETRY_SECONDS
    return response
