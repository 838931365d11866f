"""An OpenID Connect provider on loopback, and an authenticator app."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

CLIENT, SECRET = "catalogue", "the client's secret"


def code_of(key, steps_ahead=0):
    app = TOTP(base64.b32decode(key), 6, SHA1(), 30)
    return app.generate(time.time() + 30 * steps_ahead).decode()


class Provider:
    """Signs in whoever `claims` describes. `token` overrides what the ID token alone says."""

    def __init__(self):
        self.claims, self.token, self.is_down, self._grants = {}, {}, False, {}
        self._key = ec.generate_private_key(ec.SECP256R1())
        provider = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                address = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                status, answer = provider._answer(
                    address.path, dict(parse_qsl(address.query or body))
                )
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                if status == 302:
                    self.send_header("Location", answer)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

            do_POST = do_GET

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, path, given):
        if self.is_down:
            return 503, {}
        if path == "/.well-known/openid-configuration":
            ends = {
                f"{n}_endpoint": f"{self.url}/{n}" for n in ("authorization", "token", "userinfo")
            }
            return 200, {"issuer": self.url, "jwks_uri": f"{self.url}/keys", **ends}
        if path == "/authorization":
            self._grants[code := secrets.token_hex()] = given
            return (
                302,
                f"{given['redirect_uri']}?{urlencode({'code': code, 'state': given['state']})}",
            )
        return self._token(given) if path == "/token" else (200, self.claims)

    def _token(self, given):
        grant = self._grants.pop(given["code"], {})
        digest = hashlib.sha256(given.get("code_verifier", "").encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).rstrip(b"=").decode()
        if (grant.get("code_challenge"), given.get("client_secret")) != (challenge, SECRET):
            return 400, {"error": "invalid_grant"}
        claims = {"iss": self.url, "aud": CLIENT, "exp": int(time.time()) + 300}
        token = jwt.encode(claims | self.claims | self.token, self._key, "ES256")
        return 200, {"access_token": "access", "token_type": "Bearer", "id_token": token}
