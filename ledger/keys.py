"""The keys that sign checkpoints. All have the same name, which is the log's origin."""

import secrets
from urllib.parse import urlsplit

from cryptography.fernet import InvalidToken
from django.conf import settings

from core import encryption
from core.accounts.actors import require_operator
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from ledger import tlog
from ledger.models import SigningKey
from ledger.services import append
from ledger.tlog.checkpoints import succession
from ledger.tlog.notes import Signer


def current() -> SigningKey:
    if key := SigningKey.objects.last():
        return key
    with serialised():
        # Instances can share an address, and one can move, so the address alone would not do.
        origin = f"{urlsplit(settings.ACCORDATA_URL).netloc}/ledger/{secrets.token_hex(8)}"
        return SigningKey.objects.last() or _generate(origin, None)


def verifier_keys() -> list[tlog.VerifierKey]:
    """Oldest first."""
    return [key.verifier for key in SigningKey.objects.all()]


def successions() -> list[str]:
    return list(SigningKey.objects.exclude(succession="").values_list("succession", flat=True))


def signer() -> Signer:
    if not (found := _signer(current())):
        raise Conflict(
            "The signing key cannot be decrypted, because the instance's secret key has changed. "
            "The operator can restore the secret key, or rotate the signing key."
        )
    return found


def is_lost() -> bool:
    """Whether there is a signing key that the present secret key does not decrypt."""
    key = SigningKey.objects.only("public", "secret").last()
    return key is not None and _signer(key) is None


@serialised()
def rotate(*, actor: Account | None) -> SigningKey:
    """The old key vouches for the new one, unless it is lost, and is then destroyed."""
    if actor:
        require_operator(actor)
    old = current()
    new = _generate(old.verifier.name, _signer(old))
    old.secret = ""
    old.save(update_fields=["secret"])
    data = {"key": new.public, "retired": old.public, "vouched_for": bool(new.succession)}
    append("key.rotated", actor=actor, parties=[], data=data)
    return new


def _signer(key: SigningKey) -> Signer | None:
    try:
        return Signer(key.verifier.name, bytes.fromhex(encryption.decrypt(key.secret)))
    except InvalidToken:
        return None


def _generate(origin: str, predecessor: Signer | None) -> SigningKey:
    seed = secrets.token_bytes(32)
    key = Signer(origin, seed).key
    return SigningKey.objects.create(
        public=str(key),
        secret=encryption.encrypt(seed.hex()),
        succession=succession(predecessor, key) if predecessor else "",
    )
