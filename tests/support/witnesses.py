"""Another instance's ledger and witness on loopback, honest until a test says otherwise."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from ledger import tlog
from ledger.tlog.notes import Note, Signer, encode
from tests.support.logs import Tree, entries_of


def signer_of(name, seed=None):
    return Signer(f"{name}.example/ledger", (seed or name).encode().ljust(32))


class OtherLog:
    """`answers` replaces what a path gives: a status, a body and a type, or a function for them."""

    def __init__(self, name="other"):
        self.signer, self.tree = signer_of(name), Tree(entries_of(5))
        self.answers, self.submitted, self.seen = {}, [], (0, b"")
        self.successions, other = [], self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                other.headers, other.more_headers = self.headers, {}
                answer = other.answers.get(url.path) or other.honest(url, sent)
                status, body, *kind = answer() if callable(answer) else answer
                body = body.encode() if isinstance(body, str) else body
                self.send_response(status)
                self.send_header("Content-Type", kind[0] if kind else "text/plain")
                self.send_header("Content-Length", str(len(body)))
                for name, value in other.more_headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def do_POST(self):
                self.do_GET()

            def log_message(self, *args):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    @property
    def key(self):
        return self.signer.key

    @property
    def note(self):
        return self.tree.checkpoint(self.signer)

    def become(self, size, mark=""):
        """With a mark, every entry differs from those it had."""
        self.tree = Tree(entries_of(size, mark))

    def submission(self, old, proof=None):
        proof = self.tree.consistency(old, len(self.tree.entries)) if proof is None else proof
        return f"old {old}\n" + "".join(f"{encode(each)}\n" for each in proof) + f"\n{self.note}"

    def honest(self, url, sent):
        if url.path == "/ledger/checkpoint":
            return 200, self.note
        if url.path == "/ledger/successions":
            return 200, json.dumps(self.successions)
        if url.path == "/ledger/witness/add-checkpoint":
            return self.cosign(sent.decode())
        first, second = (int(value) for _, value in parse_qsl(url.query))
        if second > len(self.tree.entries):
            return 400, "The ledger has only so many entries."
        proof = list(map(encode, self.tree.consistency(first, second)))
        sizes = {"first": first, "second": second}
        roots = {f"{name}_root": encode(self.tree.root(size)) for name, size in sizes.items()}
        return 200, json.dumps({**sizes, **roots, "proof": proof})

    def cosign(self, sent):
        lines, _, signed = sent.partition("\n\n")
        _, old, *proof = lines.split()
        self.submitted.append(int(old))
        new = tlog.Checkpoint.claimed_by(note := Note.parse(signed))
        if int(old) != self.seen[0]:
            return 409, f"{self.seen[0]}\n", "text/x.tlog.size"
        hashes = [base64.b64decode(each) for each in proof]
        if int(old) and not tlog.verify_consistency(*self.seen, new.size, new.root, hashes):
            return (409 if int(old) == new.size else 422), "No."
        self.seen = (new.size, new.root)
        return 200, self.signer.cosign(note.text, 1_800_000_000)
