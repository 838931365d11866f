"""Webhooks, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import secrets
import uuid

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone

from core import encryption, outbound
from core.accounts.models import Account
from core.accounts.signals import announce
from core.db import serialised
from core.notifications.models import Dispatch, Notification, Webhook

MAX_WEBHOOKS, SECONDS = 10, 15.0
_PREFIX = "whsec_"


def visible_webhooks(viewer: Account) -> QuerySet[Webhook]:
    require_admin(viewer)
    return viewer.organisation.webhooks.all()


def require_admin(actor: Account) -> None:
    if not actor.is_admin:
        raise PermissionDenied("Only an admin manages an organisation's webhooks.")


@serialised()
def add_webhook(*, actor: Account, url: str) -> tuple[Webhook, str]:
    """Returns its secret too, which is not shown again."""
    if visible_webhooks(actor).count() >= MAX_WEBHOOKS:
        raise ValidationError(f"An organisation can have {MAX_WEBHOOKS} webhooks.")
    try:
        outbound.Client(peer="receiver").check(url)
    except outbound.FetchError as error:
        raise ValidationError({"url": str(error)}) from None
    if outbound.parse_url(url).userinfo:
        raise ValidationError({"url": "Leave the password out. Check the signature instead."})
    secret = _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = Webhook(organisation=actor.organisation, url=url, secret=encryption.encrypt(secret))
    webhook.full_clean()
    webhook.save()
    _log("webhook.added", webhook, actor)
    return webhook, secret


@serialised()
def remove_webhook(webhook: Webhook, *, actor: Account) -> None:
    _require_own(webhook, actor)
    _log("webhook.removed", webhook, actor)
    webhook.delete()


@serialised()
def ping(webhook: Webhook, *, actor: Account) -> None:
    _require_own(webhook, actor)
    notification = Notification.objects.create(
        organisation=actor.organisation,
        kind="webhook.ping",
        key=uuid.uuid4().hex,
        text="This is a test of a webhook.",
        link="/webhooks/",
    )
    Dispatch.objects.create(notification=notification, webhook=webhook)


def post(webhook: Webhook, notification: Notification) -> None:
    """Raises FetchError. Every attempt has the same id, by which a receiver knows a repeat."""
    said = {"text": notification.text, "url": settings.ACCORDATA_URL + notification.link}
    event = {
        "type": notification.kind,
        "timestamp": notification.created_at.isoformat(),
        "data": said | notification.data,
    }
    body, id, time = json.dumps(event), str(notification.id), str(int(timezone.now().timestamp()))
    key = base64.b64decode(encryption.decrypt(webhook.secret).removeprefix(_PREFIX))
    signature = hmac.digest(key, f"{id}.{time}.{body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": time,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    outbound.Client(seconds=SECONDS, peer="receiver").post(webhook.url, body.encode(), headers)


def _require_own(webhook: Webhook, actor: Account) -> None:
    if not visible_webhooks(actor).contains(webhook):
        raise Http404


def _log(kind: str, webhook: Webhook, actor: Account) -> None:
    announce(kind, actor=actor, organisation=actor.organisation, data={"webhook": webhook.iri})
