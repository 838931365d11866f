"""The one client that fetches addresses that users supply.

No message raised here holds the address: it may be a restricted dataset's source.
"""

import ipaddress
import socket
import ssl
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import IO, Any

import httpx
from django.conf import settings
from django.utils.http import parse_http_date_safe

MAX_REDIRECTS = 5
TOTAL_SECONDS = 600.0
LONGEST_RETRY = timedelta(days=1)
_CHUNK = 1 << 16
# IPv6 ranges that carry an IPv4 address in their last bits: NAT64, and the old compatible form.
_CARRIERS = (ipaddress.ip_network("64:ff9b::/96"), ipaddress.ip_network("::/96"))

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


class FetchError(Exception):
    """The source gave no complete file. `retry_at` is when it asked to be tried again."""

    retry_at: datetime | None = None


class TimedOut(FetchError):
    pass


class NotModified(Exception):
    """The answer to a conditional request."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    # Each raises FetchError if the rest cannot be had.
    chunks: Iterator[bytes]

    def read(self) -> bytes:
        return b"".join(self.chunks)


@dataclass(frozen=True)
class Answer:
    status: int
    headers: httpx.Headers
    body: bytes


class _Deadline:
    """Cuts the connection when time is up. A time-out alone starts anew with each byte."""

    def __init__(self, seconds: float) -> None:
        self._at, self._sockets = time.monotonic() + seconds, list[socket.socket]()
        self._timer = threading.Timer(seconds, self._cut)
        self._timer.daemon = True
        self._timer.start()

    @property
    def remaining(self) -> float:
        return self._at - time.monotonic()

    def watch(self, event: str, details: Mapping[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            # TLS takes over the socket itself.
            self._sockets.append(details["return_value"].get_extra_info("socket").dup())

    def _cut(self) -> None:
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._timer.cancel()
        for each in self._sockets:
            each.close()


def parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 65536:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise FetchError("The address must be a valid URL that starts with http:// or https://.")


def same_origin(first: httpx.URL, second: httpx.URL) -> bool:
    return (first.scheme, first.host, first.port) == (second.scheme, second.host, second.port)


def resolve(host: str) -> list[str]:
    return [str(row[4][0]) for row in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


@dataclass
class Client:
    allow: Sequence[str] = field(default_factory=lambda: settings.ACCORDATA_OUTBOUND_ALLOW)
    max_size: int = field(default_factory=lambda: settings.ACCORDATA_MAX_FILE_SIZE)
    seconds: float = TOTAL_SECONDS
    silence: float = field(default_factory=lambda: settings.ACCORDATA_SOURCE_TIMEOUT)
    accept: str = "*/*"
    # What messages call the other side.
    peer: str = "source"
    resolver: Callable[[str], list[str]] = resolve
    transport: Callable[[], httpx.BaseTransport] = lambda: httpx.HTTPTransport(verify=_tls())

    def check(self, text: str) -> None:
        """Refuse at once, without a look-up, an address that could never be fetched."""
        host = parse_url(text).host
        try:
            address = ipaddress.ip_address(host)
        except ValueError:
            return
        self._admit(host, address)

    def download(
        self,
        text: str,
        into: IO[bytes],
        credentials: Mapping[str, str] | None = None,
        conditions: Mapping[str, str] | None = None,
    ) -> httpx.Headers:
        """Write the body into a file. `credentials` are headers for the first origin alone."""
        url = first = parse_url(text)
        with self._attempt() as deadline:
            for _ in range(MAX_REDIRECTS + 1):
                headers = credentials if credentials and same_origin(url, first) else {}
                # A transport a hop: a pooled connection would skip the next host's TLS check.
                with self.transport() as transport:
                    response = self._send(
                        transport, url, {**(conditions or {}), **headers}, deadline
                    )
                    if response.has_redirect_location:
                        url = parse_url(str(url.join(response.headers["location"])))
                        continue
                    if response.status_code == 304 and conditions:
                        raise NotModified
                    if response.status_code != 200:
                        raise self._refusal(response)
                    into.writelines(self._capped(response, deadline))
                    return response.headers
        raise FetchError(f"The {self.peer} redirected more than {MAX_REDIRECTS} times.")

    def post(self, text: str, body: bytes, headers: Mapping[str, str]) -> None:
        """Any answer but 2xx is a failure. A redirect is not followed."""
        with self._attempt() as deadline, self.transport() as transport:
            response = self._send(transport, parse_url(text), headers, deadline, body)
            if not response.is_success:
                raise self._refusal(response)

    @contextmanager
    def stream(
        self, text: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> Iterator[Reply]:
        """A GET, or with a body a POST. Any status is an answer, and a redirect is not followed."""

        def chunks() -> Iterator[bytes]:
            with self._failures(deadline):
                yield from self._capped(response, deadline)

        with self._attempt() as deadline, self.transport() as transport:
            response = self._send(transport, parse_url(text), headers or {}, deadline, body)
            yield Reply(response.status_code, response.headers, chunks())

    def exchange(
        self, text: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> Answer:
        """`stream`, read to its end."""
        with self.stream(text, body, headers) as reply:
            return Answer(reply.status, reply.headers, reply.read())

    def _refusal(self, response: httpx.Response) -> FetchError:
        error = FetchError(f"The {self.peer} answered with status {response.status_code}.")
        asked, now = response.headers.get("retry-after", ""), datetime.now(UTC)
        if asked.isdecimal():
            error.retry_at = now + min(timedelta(seconds=int(asked[:9])), LONGEST_RETRY)
        elif (seconds := parse_http_date_safe(asked)) is not None:
            error.retry_at = min(datetime.fromtimestamp(seconds, UTC), now + LONGEST_RETRY)
        return error

    @contextmanager
    def _attempt(self) -> Iterator[_Deadline]:
        with closing(_Deadline(self.seconds)) as deadline, self._failures(deadline):
            yield deadline

    @contextmanager
    def _failures(self, deadline: _Deadline) -> Iterator[None]:
        try:
            yield
        except httpx.TimeoutException:
            raise TimedOut(f"The {self.peer} did not answer in time.") from None
        except httpx.ConnectError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise FetchError(f"The {self.peer}'s TLS certificate is not valid.") from None
            raise FetchError(f"The {self.peer} could not be reached.") from None
        except (httpx.HTTPError, httpx.InvalidURL, zlib.error):
            self._remaining(deadline)
            raise FetchError(f"The {self.peer}'s answer was broken or cut short.") from None

    def _send(
        self,
        transport: httpx.BaseTransport,
        url: httpx.URL,
        extra_headers: Mapping[str, str],
        deadline: _Deadline,
        body: bytes | None = None,
    ) -> httpx.Response:
        name = url.raw_host.decode("ascii")
        headers = {
            **extra_headers,
            "Host": url.netloc.decode("ascii"),
            "User-Agent": "Accordata",
            "Accept": self.accept,
            "Accept-Encoding": "gzip",
        }
        failure = httpx.ConnectError("no address")
        for address in self._addresses(name):
            timeout = httpx.Timeout(min(self.silence, self._remaining(deadline)))
            # Connecting to the address just checked leaves the name no time to change.
            request = httpx.Request(
                "GET" if body is None else "POST",
                url.copy_with(host=address, userinfo=b""),
                headers=headers,
                content=body,
                extensions={
                    "sni_hostname": name,
                    "timeout": timeout.as_dict(),
                    "trace": deadline.watch,
                },
            )
            try:
                return transport.handle_request(request)
            except httpx.ConnectError as error:
                failure = error
        raise failure

    def _addresses(self, host: str) -> list[str]:
        try:
            addresses = self.resolver(host)
        except (OSError, UnicodeError):
            raise FetchError(f"The {self.peer}'s host name could not be found.") from None
        for address in addresses:
            self._admit(host, ipaddress.ip_address(address))
        return addresses

    def _admit(self, host: str, address: Address) -> None:
        if isinstance(address, ipaddress.IPv6Address):
            if address.ipv4_mapped or address.sixtofour:
                address = address.ipv4_mapped or address.sixtofour or address
            elif not address.is_loopback and any(address in carrier for carrier in _CARRIERS):
                address = ipaddress.IPv4Address(address.packed[-4:])
        site_local = isinstance(address, ipaddress.IPv6Address) and address.is_site_local
        # is_private would miss 100.64.0.0/10; is_global alone admits multicast and reserved ranges.
        if address.is_global and not (address.is_multicast or address.is_reserved or site_local):
            return
        for exception in map(str.strip, self.allow):
            try:
                if address in ipaddress.ip_network(exception, strict=False):
                    return
            except ValueError:
                if exception.lower() == host:
                    return
        raise FetchError(
            f"The {self.peer} is not at a public address. "
            "The operator can allow it in ACCORDATA_OUTBOUND_ALLOW."
        )

    def _capped(self, response: httpx.Response, deadline: _Deadline) -> Iterator[bytes]:
        size = 0
        for chunk in self._decoded(response, deadline):
            size += len(chunk)
            # What was sent counts too: gzip can go on for ever and inflate to nothing.
            if max(size, response.num_bytes_downloaded - _CHUNK - size // 100) > self.max_size:
                raise FetchError(f"The {self.peer} is larger than {self.max_size:,} bytes.")
            yield chunk
        # Without a stated length, a connection that was cut looks like the body's end.
        self._remaining(deadline)

    def _decoded(self, response: httpx.Response, deadline: _Deadline) -> Iterator[bytes]:
        encoding = response.headers.get("content-encoding", "identity").lower()
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise FetchError(f"The {self.peer} used a compression that was not asked for.")
        # httpx would inflate a whole chunk at once, however large it becomes.
        inflater = zlib.decompressobj(wbits=31)
        for chunk in response.iter_raw():
            self._remaining(deadline)
            if encoding == "identity":
                yield chunk
                continue
            while chunk:
                if inflater.eof:
                    inflater = zlib.decompressobj(wbits=31)
                yield inflater.decompress(chunk, _CHUNK)
                chunk = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
        if encoding != "identity":
            yield inflater.flush()
            if not inflater.eof:
                raise FetchError(f"The {self.peer}'s answer was broken or cut short.")

    def _remaining(self, deadline: _Deadline) -> float:
        if (remaining := deadline.remaining) <= 0:
            raise TimedOut(f"The {self.peer} did not answer in time.")
        return remaining
