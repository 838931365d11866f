"""The logs that we follow, and their keys."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from core.accounts.actors import require_operator
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from core.outbound import FetchError
from ledger import keys, tlog
from ledger.services import append
from ledger.tlog.checkpoints import with_successors
from ledger.tlog.files import MAX_SUCCESSIONS
from ledger.tlog.notes import ED25519
from ledger.witnesses.models import Log


def witness_keys() -> list[tlog.VerifierKey]:
    """Those of every log that is followed and not flagged."""
    trusted = Log.objects.filter(is_followed=True, flagged_at=None)
    return [key for log in trusted for key in log.verifier_keys]


@serialised()
def follow(key: tlog.VerifierKey) -> Log:
    """A log that was followed before keeps its head and its flag. Another key replaces its keys."""
    if key.name == keys.current().verifier.name:
        raise ValidationError({"key": "That is the key of this instance's own ledger."})
    pinned = str(replace(key, type=ED25519))
    log, _ = Log.objects.get_or_create(origin=key.name, defaults={"keys": [pinned]})
    if log.keys[-1] != pinned:
        update(log, keys=[pinned], successions=[])
    update(log, is_followed=True)
    return log


@serialised()
def unfollow(log: Log) -> None:
    update(log, is_followed=False)


@serialised()
def learn(log: Log, successions: Sequence[str]) -> None:
    """Moves on to each key that the newest vouches for. Raises FetchError for a damaged note."""
    log.refresh_from_db()
    if len(successions) > MAX_SUCCESSIONS:
        raise FetchError(f"The peer has more than {MAX_SUCCESSIONS:,} successions of keys.")
    known, links = log.verifier_keys, list(log.successions)
    for note in successions:
        try:
            # From the newest alone: a retired key may have leaked.
            new = with_successors(known[-1:], [note])[-1]
        except (tlog.Tampered, tlog.Unusable) as error:
            raise FetchError(f"The peer's succession of keys is damaged. {error}") from None
        if new not in known and new.type == ED25519:
            known.append(new)
            links.append(note)
    if links != log.successions:
        update(log, keys=list(map(str, known)), successions=links)


@serialised()
def forgive(log: Log, *, actor: Account) -> None:
    """Its next checkpoint is taken on trust, as its first was. The evidence stays."""
    require_operator(actor)
    log.refresh_from_db()
    if not log.flagged_at:
        raise Conflict("That ledger is not flagged.")
    update(log, flagged_at=None, size=0, root=b"", note="", seen_at=None)
    append("log.forgiven", actor=actor, parties=[], data={"origin": log.origin})


def update(log: Log, **values: Any) -> None:
    """Writes those fields alone, because a request may have changed others meanwhile."""
    for name, value in values.items():
        setattr(log, name, value)
    log.save(update_fields=list(values))
