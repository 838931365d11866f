"""Example organisations and data, made through the same services as real ones."""

import json
from collections.abc import Callable, Mapping

from django.conf import settings

from accordata import home
from accordata.demo import alerts, story
from accordata.demo.cast import CAST, Cast
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict


def _tell(accounts: Mapping[str, Account]) -> None:
    story.tell(accounts)
    alerts.watch(accounts)


def install(cast: Cast = CAST, tell: Callable[[Mapping[str, Account]], None] = _tell) -> str:
    """Adds the demo unless it is there, and says how to sign in."""
    path = settings.ACCORDATA_HOME / "demo-passwords.json"
    # One transaction, so that an interrupted first start leaves nothing to add twice.
    with serialised():
        if not cast.is_present():
            if Account.objects.exists():
                raise Conflict(
                    "This data folder has real accounts, and a demo could never be taken out of "
                    "its ledger. Point ACCORDATA_HOME at an empty folder."
                )
            accounts, passwords = cast.create()
            home.private_file(path).write_text(json.dumps(passwords))
            tell(accounts)
    passwords = json.loads(path.read_text()) if path.exists() else {}
    lines = [
        f"  {part.username:<10}{passwords.get(part.username, '(not kept)'):<22}{part.try_this}"
        for part in cast.parts
    ]
    return "\n".join(["Sign in to the demo as:", *lines])
