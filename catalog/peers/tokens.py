"""Who is calling. An instance signs a JWT for each request; a connector shows its token."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import jwt
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from django.db import IntegrityError, transaction
from django.utils import timezone

from catalog.peers import guests
from catalog.peers.dsp import messages
from catalog.peers.dsp.messages import Invalid, Json
from catalog.peers.guests import Party
from catalog.peers.models import Peer, SpentToken
from core.accounts.models import Organisation
from core.accounts.services.secrets import digest_of
from ledger import keys
from ledger.witnesses.models import Log

PREFIX = "acp_"
LIFETIME, LONGEST, SKEW = timedelta(seconds=60), timedelta(minutes=5), timedelta(seconds=30)
_CLAIMS = ["iss", "aud", "iat", "exp", "jti", "req"]
_CAUSES: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "The token has expired. Are both clocks right?",
    jwt.ImmatureSignatureError: "The token is from the future. Are both clocks right?",
    jwt.InvalidAudienceError: "The token is meant for another instance.",
    jwt.InvalidSignatureError: "The token is not signed by the key that is pinned for its issuer.",
}


@dataclass(frozen=True)
class Caller:
    """`party` is whom the peer speaks for, if it speaks for one."""

    peer: Peer
    party: Party | None


def digest_of_request(method: str, path: str, query: str, body: bytes) -> str:
    return hashlib.sha256(f"{method} {path}?{query}\n".encode() + body).hexdigest()


def issue(audience: Log, request: str, party: Organisation | None) -> str:
    signer, now = keys.signer(), timezone.now()
    claims: Json = {"iss": signer.key.name, "aud": audience.origin, "req": request}
    claims |= {"iat": now, "exp": now + LIFETIME, "jti": secrets.token_urlsafe(16)}
    if party:
        claims |= {"sub": party.iri, "party": guests.description(party)}
    return jwt.encode(claims, signer.private, "EdDSA")


def authenticate(authorization: str, request: str) -> Caller:
    token = bearer(authorization)
    if not token:
        raise _refused("Send a token as `Authorization: Bearer TOKEN`.")
    return _connector(token) if token.startswith(PREFIX) else _instance(token, request)


def bearer(authorization: str) -> str:
    """Some connectors leave the scheme out."""
    *scheme, token = authorization.split() or [""]
    return token if [each.lower() for each in scheme] in ([], ["bearer"]) else ""


def _refused(reason: str) -> Invalid:
    return Invalid("unauthenticated", reason, 401)


def _connector(token: str) -> Caller:
    if not (peer := Peer.objects.current().filter(token_digest=digest_of(token)).first()):
        raise _refused("This token is not known.")
    if peer.token_expires_at and peer.token_expires_at <= timezone.now():
        raise _refused("This token has expired. The operator can issue another.")
    return Caller(peer, Party(peer.participant, peer.name))


def _instance(token: str, request: str) -> Caller:
    try:
        messages.require_storable(said := jwt.decode(token, options={"verify_signature": False}))
        issuer = messages.text(said.get("iss"))
        if not (peer := Peer.objects.current().filter(log__origin=issuer).first()) or not peer.log:
            raise _refused("The token's issuer is not a peer here. The operator must add it.")
        claims = jwt.decode(
            token,
            Ed25519PublicKey.from_public_bytes(peer.log.key.public),
            ["EdDSA"],
            audience=keys.current().verifier.name,
            leeway=SKEW,
            options={"require": _CLAIMS, "strict_aud": True},
        )
    except (jwt.PyJWTError, RecursionError) as error:
        raise _refused(_CAUSES.get(type(error), "The token cannot be read.")) from None
    if claims["req"] != request:
        raise _refused("The token was made for another request.")
    if not isinstance(end := claims["exp"], int) or end > (timezone.now() + LONGEST).timestamp():
        raise _refused(f"A token can live for {LONGEST.seconds} seconds at most.")
    _spend(f"{issuer} {claims['jti']}", datetime.fromtimestamp(end, UTC))
    if not (subject := claims.get("sub")):
        return Caller(peer, None)
    said = next(iter(messages.objects(claims.get("party"))), {})
    return Caller(peer, Party.described(subject[: messages.MAX_ID], said))


def _spend(name: str, expires_at: datetime) -> None:
    try:
        with transaction.atomic():
            SpentToken.objects.create(digest=digest_of(name), expires_at=expires_at)
    except IntegrityError:
        raise _refused("The token has been used before.") from None


def forget_spent() -> None:
    SpentToken.objects.filter(expires_at__lt=timezone.now() - LONGEST).delete()
