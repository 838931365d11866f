"""The account that sends anchors and pays for them."""

from cryptography.fernet import InvalidToken
from django.conf import settings
from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_keys.constants import SECPK1_N

from core import encryption
from ledger.anchors.errors import ChainError
from ledger.anchors.models import Station


def current() -> LocalAccount:
    return given() if settings.ACCORDATA_CHAIN_KEY else _generated()


def given() -> LocalAccount:
    if not 0 < int(settings.ACCORDATA_CHAIN_KEY, 16) < SECPK1_N:
        raise ChainError("ACCORDATA_CHAIN_KEY is not a key of the curve secp256k1.")
    account: LocalAccount = Account.from_key(settings.ACCORDATA_CHAIN_KEY)
    return account


def _generated() -> LocalAccount:
    station, _ = Station.objects.get_or_create(pk=1)
    if not station.secret:
        # Of two that get here at once, the first wins and both read its key.
        secret = encryption.encrypt(Account.create().key.hex())
        Station.objects.filter(secret="").update(secret=secret)
        station.refresh_from_db()
    try:
        account: LocalAccount = Account.from_key(encryption.decrypt(station.secret))
    except InvalidToken:
        raise ChainError(
            "The sender's key cannot be decrypted, because the instance's secret key has changed: "
            "restore that, or set ACCORDATA_CHAIN_KEY."
        ) from None
    return account
