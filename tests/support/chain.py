"""A real EVM node on loopback, and a proxy in front of it that can misbehave."""

import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.support.instance import HTTP, free_port, wait_for
from tests.support.needs import absent


class Anvil:
    """Mines each transaction at once, unless it is told otherwise. It takes anvil's flags."""

    def __init__(self, *flags):
        self.flags, self.port = flags, free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def start(self, *flags):
        """An empty chain, always at the same address."""
        command = shutil.which(Path(sys.executable).with_name("anvil")) or shutil.which("anvil")
        if not command:
            absent("anvil, which `make anvil` installs")
        options = ["--host", "127.0.0.1", "--port", str(self.port), "--accounts", "1", "--quiet"]
        self.process = subprocess.Popen([command, *options, *self.flags, *flags])
        wait_for(self._listens, "anvil")

    def stop(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, "anvil has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def call(self, method, *params):
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        answer = HTTP.post(self.url, json=request).json()
        assert "error" not in answer, answer
        return answer["result"]

    def fund(self, address, wei=10**18):
        self.call("anvil_setBalance", address, hex(wei))

    def settle(self):
        """Anvil answers a transaction before it has mined it."""
        if self.call("anvil_getAutomine"):
            wait_for(lambda: self.call("txpool_status")["pending"] == "0x0", "a block")

    def mine(self, blocks=1):
        self.call("anvil_mine", hex(blocks))


def deploy(settings, anvil):
    """Points this process at the node, funds the sender and deploys. Returns the status."""
    from ledger.anchors import deployment, senders, services

    settings.ACCORDATA_CHAIN_URL = anvil.url
    anvil.fund(senders.current().address)
    assert deployment.deploy(patience=30)
    return services.status()


def anchor(settings, anvil):
    """Deploys if need be, and anchors the log as it is. Returns the mined `Anchor`."""
    from ledger.anchors import services, worker

    def anchored():
        worker.run(now=True)
        return not services.status().unanchored

    deploy(settings, anvil)
    wait_for(anchored, "the anchor")
    return services.status().last


class Proxy:
    """`rules` maps a method to a function of the request, whose result is sent as the answer:
    an HTTP status, raw bytes, or the JSON-RPC members. With None, the node answers."""

    def __init__(self, anvil):
        self.anvil, self.rules, self.requests = anvil, {}, []
        self.holding, self.released = threading.Event(), threading.Event()

    def hold(self, request):
        """A rule: no answer until `released` is set, and the node never hears of it."""
        self.holding.set()
        self.released.wait(120)
        return 503

    def forward(self, request):
        return HTTP.post(self.anvil.url, json=request).json()

    def _answer(self, request):
        self.requests.append(request)
        rule = self.rules.get(request["method"])
        answer = (rule and rule(request)) or self.forward(request)
        if isinstance(answer, dict):
            return 200, json.dumps({"jsonrpc": "2.0", "id": request["id"], **answer}).encode()
        return (answer, b"") if isinstance(answer, int) else (200, answer)

    def __enter__(self):
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status, body = proxy._answer(request)
                with suppress(ConnectionError):
                    self.send_response(status)
                    self.send_header("Content-Length", str(len(body)))
                    self.end_headers()
                    self.wfile.write(body)

            def log_message(self, *arguments):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.released.set()
        self.server.shutdown()
        self.server.server_close()
