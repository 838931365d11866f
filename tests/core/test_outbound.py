"""The guard is tested on a fake resolver and transport, which open no socket."""

import gzip
import inspect
import io
import itertools
import time
import tracemalloc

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

    def client(self, **options):
        options = {"allow": [], "max_size": 1000, "resolver": self.resolve, **options}
        return Client(transport=lambda: httpx.MockTransport(self.handle), **options)

    def fetch(self, url, credentials=None, **options):
        self.client(**options).download(url, body := io.BytesIO(), credentials)
        return body.getvalue()


def streamed(client, url):
    with client.stream(url) as reply:
        return reply.read()


READERS = {
    "download": lambda client, url: client.download(url, io.BytesIO()),
    "stream": streamed,
    "exchange": lambda client, url: client.exchange(url, b"{}"),
}
WAYS = READERS | {"post": lambda client, url: client.post(url, b"{}", {})}
every_reader = pytest.mark.parametrize("way", READERS.values(), ids=READERS)
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def test_every_way_out_is_tried_here():
    methods = {name for name, each in vars(Client).items() if inspect.isfunction(each)}
    assert {name for name in methods if name[0] != "_"} - {"check", "resolver", "transport"} == {
        *WAYS
    }


@every_way
def test_it_connects_to_the_address_it_checked_under_the_name_it_was_given(way):
    addresses, network = iter([[PUBLIC], ["10.0.0.1"]]), Network(answer())
    client = network.client(resolver=lambda host: next(addresses))
    way(client, "https://user:secret@data.example:8443/a.csv?x=1")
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
        *("172.16.0.1", "192.0.2.1", "198.18.0.1", "240.0.0.1", "255.255.255.255", "::"),
        *("2001:db8::1", "ff02::1", "::ffff:127.0.0.1", "::ffff:0:10.0.0.1", "64:ff9b:1::a00:1"),
        *("2001:0:c000:201::f5ff:fffe", "fe80::1%1"),
    ],
)
def test_a_name_with_any_private_address_is_refused(address):
    network = Network(answer(), names={"data.example": [PUBLIC, address]})
    for way in WAYS.values():
        with pytest.raises(FetchError, match="not at a public address"):
            way(network.client(), "http://data.example/")
    assert network.sent == []


@every_way
def test_an_address_is_judged_as_it_resolves_however_it_is_spelled(way):
    spellings = ["167772161", "0xa000001", "10.1", "10.0.0.1", "::ffff:a00:1"]
    network = Network(names={each: ["10.0.0.1"] for each in spellings})
    for host in [*spellings[:-1], "[::ffff:a00:1]", "data.example@10.0.0.1"]:
        with pytest.raises(FetchError, match="not at a public address"):
            way(network.client(), f"http://{host}/")
    for url in ("file:///data.csv", "ftp://data.example/", "//data.example/", "http://"):
        with pytest.raises(FetchError, match="http:// or https://"):
            way(network.client(), url)
    assert network.sent == []


@pytest.mark.parametrize("host", ["10.0.0.1", "[::ffff:10.0.0.1]", "inside.example"])
def test_a_redirect_never_leads_inside(host):
    def redirecting():
        moved = answer(status=307, location=f"http://{host}/")
        networks.append(Network(moved, names={"inside.example": ["10.0.0.1"]}))
        return networks[-1].client()

    networks, url = [], "http://data.example/"
    with pytest.raises(FetchError, match="not at a public address"):
        redirecting().download(url, io.BytesIO())
    with pytest.raises(FetchError, match="status 307"):
        redirecting().post(url, b"{}", {})
    assert redirecting().exchange(url).status == 307
    with redirecting().stream(url) as reply:
        assert reply.status == 307
    assert [len(each.sent) for each in networks] == [1] * 4


@every_way
def test_an_exception_for_one_host_does_not_cover_another(way):
    network = Network(names={"sub.data.example": ["10.1.2.3"]})
    with pytest.raises(FetchError, match="not at a public address"):
        way(network.client(allow=["data.example", "10.1.2.4"]), "http://sub.data.example/")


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


BOMB = gzip.compress(bytes(20_000_000))


@every_reader
@pytest.mark.parametrize(
    ("chunk", "encoding", "cause"),
    [
        (b"x" * 100, "identity", "larger than 1,000 bytes"),
        (BOMB, "gzip", "larger than 1,000 bytes"),
        (gzip.compress(BOMB), "gzip, gzip", "compression that was not asked for"),
        (b"x", "br", "compression that was not asked for"),
        # It inflates to nothing, so the size of what is read never grows.
        (gzip.compress(b"") * 50, "gzip", "larger than 1,000 bytes"),
    ],
    ids=["plain", "bomb", "twice", "unknown", "hollow"],
)
def test_an_endless_body_is_cut_off_in_little_memory(way, chunk, encoding, cause):
    client = Network(answer(itertools.repeat(chunk), content_encoding=encoding)).client(seconds=30)
    tracemalloc.start()
    try:
        with pytest.raises(FetchError, match=cause):
            way(client, "http://data.example/")
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_a_post_leaves_the_answers_body_unread():
    chunks = iter([b"unread"])
    Network(answer(chunks)).client().post("http://data.example/", b"{}", {})
    assert list(chunks) == [b"unread"]


@every_reader
def test_a_source_that_drips_runs_out_of_time(way):
    def drip():
        while True:
            time.sleep(0.02)
            yield b"x"

    with pytest.raises(FetchError, match="in time"):
        way(Network(answer(drip())).client(seconds=0.1), "http://data.example/")


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_server_on_loopback_that_drips_its_headers_or_body_is_cut_off(start):
    with dripping(start) as url, pytest.raises(TimedOut):
        Client(allow=["127.0.0.1"], seconds=0.3).exchange(url)
