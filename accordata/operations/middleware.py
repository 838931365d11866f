import ipaddress
import logging
import random
import re
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import resolve

from accordata.operations import logs, urls
from core.middleware import Middleware

_PROBES = {f"/{each.pattern}" for each in urls.urlpatterns}
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_REQUEST_ID = re.compile(r"[A-Za-z0-9_-]{8,64}")
_WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([\d.]+):\d+")
logger = logging.getLogger("accordata.requests")


class Proxies(Middleware):
    """Restores what a proxy hides: the client's address, the scheme and the request's id."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        super().__init__(get_response)
        self._trusted = settings.ACCORDATA_TRUSTED_PROXIES
        self._is_https = settings.ACCORDATA_URL.startswith("https:")

    def __call__(self, request: HttpRequest) -> HttpResponse:
        meta, said, scheme = request.META, "", ""
        if self._trusted and self._trusts(_address(meta.get("REMOTE_ADDR", ""))):
            meta["REMOTE_ADDR"] = self._client(meta)
            said = meta.get("HTTP_X_REQUEST_ID", "")
            scheme = meta.get("HTTP_X_FORWARDED_PROTO", "").partition(",")[0].strip().lower()
        if self._is_https:
            # Secure unless the proxy says not: one that says nothing would be redirected for ever.
            meta["wsgi.url_scheme"] = "http" if scheme == "http" else "https"
        id = said if _REQUEST_ID.fullmatch(said) else f"{random.getrandbits(64):016x}"
        # Never reset: Django logs a failure, and sends a download, after this returns.
        logs.request_id.set(id)
        response = self.get_response(request)
        response["X-Request-ID"] = id
        return response

    def _client(self, meta: dict[str, Any]) -> str:
        """From the right, since whatever precedes the first stranger is that stranger's word."""
        client: str = meta["REMOTE_ADDR"]
        for hop in reversed(meta.get("HTTP_X_FORWARDED_FOR", "").split(",")):
            if (address := _address(hop)) is None:
                break
            client = str(address)
            if not self._trusts(address):
                break
        return client

    def _trusts(self, address: ipaddress.IPv4Address | ipaddress.IPv6Address | None) -> bool:
        return address is not None and any(address in network for network in self._trusted)


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    if match := _WITH_PORT.fullmatch(text := text.strip()):
        text = match[1] or match[2]
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


class Observation(Middleware):
    """Counts and logs a request by its route's name, since a path can hold a secret."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        super().__init__(get_response)
        self._logs, self._count = settings.ACCORDATA_LOG_FORMAT == "json", None
        if settings.ACCORDATA_METRICS_TOKEN:
            from accordata.operations.metrics import count_request

            self._count = count_request

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if not (self._logs or self._count) or request.path_info in _PROBES:
            return self.get_response(request)
        start = time.perf_counter()
        response = self.get_response(request)
        seconds, status = time.perf_counter() - start, response.status_code
        route = request.resolver_match.view_name if request.resolver_match else "none"
        method = request.method if request.method in _METHODS else "OTHER"
        if self._count:
            self._count(route, method, status, seconds)
        if self._logs:
            fields = {"method": method, "route": route, "status": status}
            fields |= {"seconds": round(seconds, 4), "client": request.META.get("REMOTE_ADDR")}
            logger.info("%s %s %s", method, route, status, extra={"fields": fields})
        return response


class Probes(Middleware):
    """Answers before the host name, the session and the rate limit are looked at.

    A probe calls a process by its address, and must be answered when the database is down.
    """

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.path_info in _PROBES:
            response: HttpResponse = resolve(request.path_info, urls.__name__).func(request)
            return response
        return self.get_response(request)
