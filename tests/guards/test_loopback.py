"""The fence around the tests. It is tried on stand-ins, so that a gap in it sends nothing."""

import socket
from types import SimpleNamespace

import pytest

from core.outbound import Client, FetchError
from tests.support import loopback

ELSEWHERE = ["192.0.2.1", "10.0.0.1", "2001:db8::1", "::ffff:192.0.2.1", "data.example", "", b"x"]
ELSEWHERE += ["localhost.example", "127.0.0.1.example"]
HERE = ["127.0.0.1", "::1", "localhost", b"localhost"]
BEFORE_THE_ADDRESS = {"sendto": [b"data", 0], "sendmsg": [[b"data"], [], 0]}


def test_every_test_is_inside_it():
    assert all(getattr(socket, name).is_confined for name in loopback.LOOK_UPS)
    assert all(getattr(socket.socket, name).is_confined for name in loopback.SENDS)


def test_only_loopback_is_looked_up():
    asked = []
    look_up = loopback.look_up_only_loopback(asked.append)
    for host in [*ELSEWHERE, ("192.0.2.1", 80)]:
        with pytest.raises(loopback.Confined):
            look_up(host)
    for host in HERE:
        look_up(host)
    assert asked == HERE


@pytest.mark.parametrize(("method", "position"), loopback.SENDS.items())
def test_only_loopback_is_reached(method, position):
    reached, stand_in = [], SimpleNamespace(family=socket.AF_INET)
    send = loopback.send_only_to_loopback(lambda *args: reached.append(args[-1][0]), position)
    before = BEFORE_THE_ADDRESS.get(method, [])
    for host in ELSEWHERE:
        with pytest.raises(loopback.Confined):
            send(stand_in, *before, (host, 80))
    for host in HERE:
        send(stand_in, *before, (host, 80))
    assert reached == HERE


def test_it_narrows_to_a_tests_own_servers(source):
    with loopback.confined(ports=()), pytest.raises(FetchError, match="could not be reached"):
        Client().exchange(source.url)
    assert source.requests == []
    assert Client().exchange(source.url).body == source.body
