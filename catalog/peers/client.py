"""Calls to a peer, through the outbound guard. None is made under the write lock."""

import json
from collections.abc import Mapping

from cryptography.fernet import InvalidToken

from catalog.peers import tokens
from catalog.peers.dsp import messages
from catalog.peers.dsp.messages import Invalid, Json
from catalog.peers.models import Peer
from core import encryption, outbound
from core.accounts.models import Organisation
from core.outbound import Answer, FetchError

SECONDS, MAX_SIZE = 15, 5_000_000
DISCOVERY = "/.well-known/dspace-version"


def is_at(peer: Peer, url: str) -> bool:
    try:
        return outbound.same_origin(outbound.parse_url(url), outbound.parse_url(peer.url))
    except FetchError:
        return False


def credentials(
    peer: Peer, url: str, body: bytes | None, party: Organisation | None
) -> dict[str, str]:
    """For the peer's own address alone."""
    if not is_at(peer, url):
        return {}
    if peer.log:
        address, method = outbound.parse_url(url), "GET" if body is None else "POST"
        request = tokens.digest_of_request(
            method, address.path, address.query.decode(), body or b""
        )
        return {"Authorization": f"Bearer {tokens.issue(peer.log, request, party)}"}
    try:
        return {"Authorization": encryption.decrypt(peer.credential)} if peer.credential else {}
    except InvalidToken:
        raise FetchError("Our credential for it cannot be decrypted. Enter it again.") from None


def call(
    peer: Peer,
    url: str,
    message: Mapping[str, object] | None = None,
    *,
    party: Organisation | None = None,
    anonymous: bool = False,
    seconds: float = SECONDS,
    max_size: int = MAX_SIZE,
) -> Answer:
    body = None if message is None else json.dumps(message).encode()
    headers = {} if anonymous else credentials(peer, url, body, party)
    headers |= {} if body is None else {"Content-Type": "application/json"}
    client = outbound.Client(
        seconds=seconds, max_size=max_size, accept="application/json", peer="peer"
    )
    return client.exchange(url, body, headers)


def content(answer: Answer) -> Json:
    """Of a success."""
    if not 200 <= answer.status < 300:
        raise FetchError(complaint(answer.status, answer.body))
    try:
        return messages.load(answer.body)
    except Invalid as fault:
        raise unreadable(fault) from None


def unreadable(fault: Exception) -> FetchError:
    return FetchError(f"The peer's answer cannot be read. {fault}")


def refusal_in(body: bytes) -> Json:
    """The protocol's error or a problem document, or nothing."""
    try:
        return messages.load(body)
    except Invalid:
        return {}


def complaint(status: int, body: bytes) -> str:
    said = refusal_in(body)
    reason = messages.text(said.get("reason") or said.get("detail"), 400)
    return f"The peer answered {status}{f': {reason}' if reason else '.'}"


def discover(peer: Peer) -> str:
    """Asks where it serves the protocol."""
    try:
        path = messages.path_in(content(call(peer, peer.url + DISCOVERY, anonymous=True)))
    except Invalid as fault:
        raise FetchError(str(fault)) from None
    peer.endpoint = peer.url + path
    Peer.objects.filter(pk=peer.pk, url=peer.url).update(endpoint=peer.endpoint)
    return peer.endpoint


def endpoint_of(peer: Peer) -> str:
    return peer.endpoint or discover(peer)
