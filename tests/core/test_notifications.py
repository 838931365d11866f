import base64
import hashlib
import hmac
import json
import socket
from datetime import timedelta

import pytest
import time_machine
from django.core import mail
from django.utils import timezone

from core.notifications import sending
from core.notifications.models import Dispatch
from core.notifications.services import notify


def tell(party, key="a"):
    notify([party.account.organisation_id], "test", key=key, text="Hello\nthere", link="/x/", n=1)


def work(after=0):
    """As the workers would, that many seconds from now, with every task delivered twice."""
    with time_machine.travel(timezone.now() + timedelta(seconds=after)):
        for ticket in list(sending.issue_tickets()) * 2:
            sending.send(*ticket)


def test_everyone_in_the_organisation_is_told_once(owner, consumer, party):
    party("colleague", org="owner").patch("notifications/preference/", by_email=False)
    tell(owner)
    tell(owner)
    work()
    work(after=1000)
    assert [message.to for message in mail.outbox] == [["owner@example.org"]]
    assert "/x/" in mail.outbox[0].body
    assert consumer.get("notifications/")["count"] == 0
    assert "Notifications, 1 new" in owner.browser.get("/").text
    assert "Hello" in owner.browser.get("/notifications/").text
    assert owner.get("notifications/?unread=true")["count"] == 0


def test_mail_is_marked_sent_only_after_it_was(owner, settings):
    tell(owner)
    working = settings.EMAIL_BACKEND
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = deaf.getsockname()
        work()
    assert Dispatch.objects.get().status == "pending"
    settings.EMAIL_BACKEND = working
    work(after=6)
    assert (Dispatch.objects.get().status, len(mail.outbox)) == ("sent", 1)


def test_a_lost_task_is_made_up_for(owner):
    tell(owner)
    assert len(list(sending.issue_tickets())) == 1
    work(after=10)
    assert mail.outbox == []
    work(after=200)
    assert len(mail.outbox) == 1


def test_a_webhook_is_signed_and_tried_again_under_the_same_id(owner, source):
    webhook = owner.post("webhooks/", url=source.url)
    assert "secret" not in owner.get("webhooks/")["results"][0]
    source.status = 503
    tell(owner)
    work()
    work(after=1)
    [dispatch] = owner.get(f"webhooks/{webhook['id']}/dispatches/")["results"]
    assert (dispatch["status"], dispatch["error"]) == (
        "pending",
        "The receiver answered with status 503.",
    )
    source.status = 200
    work(after=6)
    work(after=10**6)
    assert len({headers["webhook-id"] for headers in source.requests}) == 1
    [_, headers], [_, body] = source.requests, source.posted
    key = base64.b64decode(webhook["secret"].removeprefix("whsec_"))
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
    assert headers["webhook-signature"] == f"v1,{expected}"
    assert (json.loads(body)["type"], json.loads(body)["data"]["n"]) == ("test", "1")


def test_the_page_that_shows_a_secret_once_is_not_kept(owner):
    page = owner.browser.post("/webhooks/", {"url": "https://hooks.example/"})
    assert "whsec_" in page.text
    assert "no-store" in page["Cache-Control"]


def test_a_webhook_that_never_answers_is_given_up(owner, source):
    webhook = owner.post("webhooks/", url=source.url)["id"]
    source.redirect_to(source.url)
    owner.post(f"webhooks/{webhook}/ping/", 202)
    for day in range(12):
        work(after=day * 86_400)
    assert (Dispatch.objects.get().status, len(source.posted)) == ("failed", len(sending.WAITS) + 1)


@pytest.mark.parametrize("url", ["ftp://hooks.example/", "https://u:p@hooks.example/"])
def test_only_an_admin_adds_a_webhook_and_only_a_sound_one(owner, consumer, url):
    owner.post("webhooks/", 400, url=url)
    consumer.post("webhooks/", 403, url="https://hooks.example/")
