from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse

from core.errors import Refusal
from core.rate_limit import seconds_to_wait
from core.views import is_api, refuse

_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


class Middleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)


class ContentSecurityPolicy(Middleware):
    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        return response


class Limits(Middleware):
    """Refuses before the body is read. The API counts its own rate, once it knows the token."""

    def __call__(self, request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        limit = settings.ACCORDATA_MAX_FILE_SIZE
        if length.isdecimal() and int(length) > limit + settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            return refuse(request, 413, f"A file can be at most {limit:,} bytes.")
        if not length and "chunked" in request.headers.get("Transfer-Encoding", ""):
            # Django would read such a body as empty.
            return refuse(request, 411, "Send the body with a Content-Length header.")
        if "\0" in request.path or any("\0" in value for value in request.GET.values()):
            return refuse(request, 400, "The address holds a zero character.")
        if not is_api(request) and (wait := seconds_to_wait(request)):
            response = refuse(request, 429, f"Too many requests. Try again in {wait} seconds.")
            response["Retry-After"] = wait
            return response
        return self.get_response(request)


class RefusalPages(Middleware):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, Refusal):
            return refuse(request, error.status, str(error))
        if isinstance(error, ValidationError):
            return refuse(request, 400, " ".join(error.messages))
        return None
