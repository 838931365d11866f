"""The real web server on this process's database, and a load generator for it."""

import json
import os
import selectors
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings
from django.db import connection

from accordata import home
from accordata.cli import serve


@contextmanager
def web_server(*replacements: tuple[str, str]) -> Iterator[int]:
    """Gives its port. Each replacement changes one argument of its command."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    name, env = connection.settings_dict["NAME"], dict(os.environ)
    if connection.vendor == "sqlite":
        env["ACCORDATA_HOME"] = str(folder := Path(f"{name}-{port}"))
        env["ACCORDATA_SECRET_KEY"] = settings.SECRET_KEY
        folder.mkdir()
        (folder / home.DATABASE).symlink_to(name)
        (folder / "files").symlink_to(settings.MEDIA_ROOT)
    else:
        env["DATABASE_URL"] = urlsplit(env["DATABASE_URL"])._replace(path=f"/{name}").geturl()
    command = serve.processes("127.0.0.1", port)["web"]
    command = [part for each in command for part in dict(replacements).get(each, each).split(" ")]
    with subprocess.Popen(command, env=env) as process:
        try:
            while not _listens(port):
                if process.poll() is not None:
                    raise SystemExit("The server did not start.")
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def posting(path: str, token: str, body: object) -> bytes:
    text = json.dumps(body)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
    head += f"Content-Type: application/json\r\nContent-Length: {len(text)}\r\n"
    return f"{head}\r\n{text}".encode()


def send_all(port: int, requests: Sequence[bytes], connections: int) -> list[bytes]:
    """The bodies of the answers, which must all be 200. Each connection has one under way."""
    waiting, bodies = iter(requests), list[bytes]()
    with selectors.DefaultSelector() as selector:
        for _, request in zip(range(connections), waiting, strict=False):
            client = socket.create_connection(("127.0.0.1", port))
            client.sendall(request)
            selector.register(client, selectors.EVENT_READ, (client, bytearray()))
        while selector.get_map():
            for key, _ in selector.select():
                client, received = key.data
                if not (chunk := client.recv(65536)):
                    raise SystemExit("The server closed a connection.")
                received += chunk
                if (body := _body(received)) is None:
                    continue
                bodies.append(body)
                received.clear()
                if request := next(waiting, b""):
                    client.sendall(request)
                else:
                    selector.unregister(client)
                    client.close()
    return bodies


def _body(received: bytearray) -> bytes | None:
    """None until it is whole."""
    head, end, body = bytes(received).partition(b"\r\n\r\n")
    if not end:
        return None
    if head[9:12] != b"200":
        raise SystemExit(f"The server answered {received[:600]!r}")
    if stated := head.lower().partition(b"content-length: ")[2]:
        return body if len(body) >= int(stated.split()[0]) else None
    return body if body.endswith(b"0\r\n\r\n") else None
