"""Keeps Python's sockets in this process on loopback, whatever address a test's data holds."""

import ipaddress
import socket
from contextlib import contextmanager
from functools import wraps

import pytest

LOOK_UPS = ("getaddrinfo", "gethostbyname", "gethostbyname_ex", "gethostbyaddr", "getnameinfo")
# Each method that takes an address, and where among its arguments.
SENDS = {"connect": 0, "connect_ex": 0, "sendto": -1, "sendmsg": 3}


class Confined(OSError):
    """An OSError, so that the product meets it as it would a network that is down."""


def is_loopback(host):
    host = host.decode("latin-1") if isinstance(host, bytes) else host
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def look_up_only_loopback(look_up):
    @wraps(look_up)
    def guarded(host, *args, **kwargs):
        name = host[0] if isinstance(host, tuple) else host
        if name is not None and not is_loopback(name):
            raise Confined(f"A test may not look up {name!r}.")
        return look_up(host, *args, **kwargs)

    guarded.is_confined = True
    return guarded


def send_only_to_loopback(send, position, ports=None):
    @wraps(send)
    def guarded(self, *args):
        address = args[position] if position < len(args) else None
        if address is not None and self.family in (socket.AF_INET, socket.AF_INET6):
            host, port = address[:2]
            if not is_loopback(host) or (ports is not None and port not in ports):
                raise Confined(f"A test may not reach {host!r} on port {port}.")
        return send(self, *args)

    guarded.is_confined = True
    return guarded


@contextmanager
def confined(ports=None):
    """With `ports`, the rest of loopback is out of reach too."""
    with pytest.MonkeyPatch.context() as patch:
        for name in LOOK_UPS:
            patch.setattr(socket, name, look_up_only_loopback(getattr(socket, name)))
        for name, position in SENDS.items():
            send = send_only_to_loopback(getattr(socket.socket, name), position, ports)
            patch.setattr(socket.socket, name, send)
        yield
