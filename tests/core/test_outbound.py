"""The guard is tested on a fake resolver and transport, which open no socket."""

import gzip
import io
import itertools
import time

import httpx
import pytest

from core.outbound import Client, FetchError, TimedOut
from tests.support.source import dripping

PUBLIC = "93.184.216.34"


def answer(body=b"data", status=200, **headers):
    chunks = [body] if isinstance(body, bytes) else body
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return httpx.Response(status, headers=headers, content=iter(chunks))


class Network:
    def __init__(self, *answers, names=None):
        self.answers, self.names, self.sent = iter(answers), names or {}, []

    def resolve(self, host):
        return self.names.get(host, [PUBLIC] if host.endswith(".example") else [host])

    def handle(self, request):
        self.sent.append(request)
        return next(self.answers)

    def fetch(self, url, credentials=None, **options):
        options = {"allow": [], "max_size": 1000, "resolver": self.resolve, **options}
        body = io.BytesIO()
        client = Client(transport=lambda: httpx.MockTransport(self.handle), **options)
        client.download(url, body, credentials)
        return body.getvalue()


def test_it_connects_to_the_address_it_checked_under_the_name_it_was_given():
    network = Network(answer())
    assert network.fetch("https://data.example:8443/a.csv?x=1") == b"data"
    [request] = network.sent
    assert str(request.url) == f"https://{PUBLIC}:8443/a.csv?x=1"
    assert request.headers["Host"] == "data.example:8443"
    assert request.extensions["sni_hostname"] == "data.example"


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.0.0.1", "192.168.1.1", "169.254.0.1", "100.64.0.1", "0.0.0.0"),
        *("224.0.0.1", "::1", "fd00::1", "fe80::1", "fec0::1", "::ffff:10.0.0.1"),
        *("64:ff9b::10.0.0.1", "2002:0a00:0001::", "::10.0.0.1"),
    ],
)
def test_a_name_with_any_private_address_is_refused(address):
    network = Network(answer(), names={"data.example": [PUBLIC, address]})
    with pytest.raises(FetchError, match="not at a public address"):
        network.fetch("http://data.example/")
    assert network.sent == []


@pytest.mark.parametrize("exception", ["data.example", "10.0.0.0/8", " 10.1.2.3"])
def test_the_operator_can_allow_a_host_or_network(exception):
    network = Network(answer(), names={"data.example": ["10.1.2.3"]})
    assert network.fetch("http://data.example/", allow=[exception]) == b"data"


def test_a_name_that_changes_its_address_is_caught_at_the_redirect():
    addresses = iter([[PUBLIC], ["10.0.0.1"]])
    network = Network(answer(status=302, location="/next"), answer())
    with pytest.raises(FetchError, match="not at a public address"):
        network.fetch("http://data.example/", resolver=lambda host: next(addresses))
    assert len(network.sent) == 1


@pytest.mark.parametrize(
    ("location", "sent_on"),
    [
        ("/moved", True),
        ("https://other.example/", False),
        ("https://sub.data.example/", False),
        ("https://data.example:8443/", False),
        ("http://data.example/", False),
    ],
)
def test_credentials_stay_with_their_origin(location, sent_on):
    network = Network(answer(status=302, location=location), answer())
    network.fetch("https://data.example/", {"X-Key": "secret"})
    assert ["X-Key" in request.headers for request in network.sent] == [True, sent_on]


def test_a_compressed_body_is_given_as_it_was_before():
    body = gzip.compress(b"a" * 300) + gzip.compress(b"b" * 300)
    network = Network(answer([body[:7], body[7:]], content_encoding="gzip"))
    assert network.fetch("http://data.example/") == b"a" * 300 + b"b" * 300


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ([answer(itertools.repeat(b"x" * 100))], "larger than 1,000 bytes"),
        ([answer(gzip.compress(bytes(10_000_000)), content_encoding="gzip")], "larger than"),
        ([answer(gzip.compress(b"data")[:-4], content_encoding="gzip")], "cut short"),
        ([answer(status=302, location="file:///data.csv")], "http:// or https://"),
        ([answer(status=302, location="/again")] * 6, "redirected more than 5 times"),
        ([answer(status=500)], "status 500"),
    ],
)
def test_a_bad_source_is_refused_with_the_cause_and_without_its_address(answers, cause):
    with pytest.raises(FetchError, match=cause) as raised:
        Network(*answers).fetch("http://data.example/")
    assert "example" not in str(raised.value)


def test_a_source_that_drips_runs_out_of_time():
    def drip():
        while True:
            time.sleep(0.02)
            yield b"x"

    with pytest.raises(FetchError, match="in time"):
        Network(answer(drip())).fetch("http://data.example/", seconds=0.1)


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_server_on_loopback_that_drips_its_headers_or_body_is_cut_off(start):
    with dripping(start) as url, pytest.raises(TimedOut):
        Client(allow=["127.0.0.1"], seconds=0.3).exchange(url)
