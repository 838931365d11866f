"""A data source on loopback, whose answers a test can change."""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Source:
    def __init__(self):
        self.body, self.status, self.headers = b"day,level\n1,3.5\n", 200, {}
        self.requests, self.posted = [], []
        source = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                source.requests.append(self.headers)
                body = source.body(self.path) if callable(source.body) else source.body
                if (
                    "ETag" in source.headers
                    and source.headers["ETag"] == self.headers["If-None-Match"]
                ):
                    self.send_response(304)
                    return self.end_headers()
                self.send_response(source.status)
                for name, value in {"Content-Length": len(body), **source.headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def do_POST(self):
                source.posted.append(self.rfile.read(int(self.headers["Content-Length"])))
                self.do_GET()

            def log_message(self, *args):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hidden-path/levels.csv"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def redirect_to(self, url):
        self.status, self.headers, self.body = 302, {"Location": url}, b""


@contextmanager
def dripping(start=b"HTTP/1.1 200 OK\r\nX-Slow: "):
    """The address of a server whose answer begins so, and never ends."""

    def drip(connection):
        with connection, suppress(OSError):
            connection.sendall(start)
            while listener.fileno() >= 0:
                connection.sendall(b"x")
                time.sleep(0.02)

    def serve():
        with suppress(OSError):
            while True:
                threading.Thread(target=drip, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)
