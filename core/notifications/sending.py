"""Sends what is due, and tries again. A dispatch is marked sent only after it was."""

import uuid
from collections.abc import Iterator
from datetime import timedelta
from textwrap import shorten
from uuid import UUID

from cryptography.fernet import InvalidToken
from django.conf import settings
from django.db.models import F
from django.urls import reverse
from django.utils import timezone

from core.accounts import mail
from core.notifications import webhooks
from core.notifications.models import Dispatch
from core.outbound import FetchError

# Seconds between attempts: about a day and a half in all.
WAITS = (5, 60, 300, 1800, 7200, 18_000, 36_000, 72_000)
# How long a task may be silent before it is taken for lost.
PATIENCE = timedelta(minutes=2)
_BATCH = 200
_GONE = "The person has left, or has no address."


def issue_tickets() -> Iterator[tuple[UUID, UUID]]:
    now = timezone.now()
    due = Dispatch.objects.filter(due_at__lte=now)
    for id in list(due.order_by("due_at").values_list("id", flat=True)[:_BATCH]):
        if due.filter(id=id).update(ticket=(ticket := uuid.uuid4()), due_at=now + PATIENCE):
            yield id, ticket


def send(id: UUID, ticket: UUID) -> None:
    """Spends the ticket first, so that a task delivered twice sends once."""
    held = Dispatch.objects.filter(id=id, ticket=ticket)
    if not held.update(ticket=None, attempts=F("attempts") + 1, due_at=timezone.now() + PATIENCE):
        return
    row = Dispatch.objects.filter(id=id)
    if not (dispatch := row.select_related("notification", "account", "webhook").first()):
        return
    if error := _attempt(dispatch):
        waits = WAITS[dispatch.attempts - 1 :] if error != _GONE else ()
        due_at = timezone.now() + timedelta(seconds=waits[0]) if waits else None
        row.update(error=error[:300], due_at=due_at)
    else:
        row.update(error="", due_at=None, sent_at=timezone.now())


def _attempt(dispatch: Dispatch) -> str:
    """Why it failed, or nothing."""
    notification, account = dispatch.notification, dispatch.account
    try:
        if dispatch.webhook:
            webhooks.post(dispatch.webhook, notification)
        elif account and account.trades and account.is_active and account.email:
            site = settings.ACCORDATA_URL
            mail.send(
                f"[{settings.ACCORDATA_NAME}] {shorten(notification.text, 100, placeholder='…')}",
                f"{notification.text}\n\n{site}{notification.link}\n\n"
                f"To stop these e-mails: {site}{reverse('notification-list')}\n",
                account.email,
                about=[account, notification],
            )
        else:
            return _GONE
    except InvalidToken:
        return "The webhook's secret cannot be decrypted. Add the webhook again."
    except (FetchError, OSError) as error:
        return str(error) or type(error).__name__
    return ""
