"""Binds a name or free text to an entry without putting it there, so that it can be erased."""

import hmac
from typing import Any

from ledger.tlog.canonical import canonical

SALT_SIZE = 16
# The kind of entry that lists, as `erased`, the commitments whose values are gone.
ERASURE = "person.erased"


def commitment(salt: bytes, value: Any) -> str:
    """HMAC-SHA-256 of the value's canonical JSON. Without the salt, it cannot be guessed."""
    return hmac.digest(salt, canonical(value), "sha256").hex()
