"""Probes, proxies, logs and metrics."""

import ipaddress
import json
import logging
from datetime import timedelta

import pytest
import time_machine
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from accordata.operations import logs, tasks
from catalog.datasets.models import Import
from core.accounts.services import invitations
from ledger.models import Entry
from tests.support.instance import free_port

TOKEN = "a-token-for-the-scraper"


def failing(client):
    response = client.get("/healthz", headers={"Host": "10.1.2.3"})
    parts = [part for part, state in response.json().items() if state is False]
    assert response.status_code == (503 if parts else 200)
    return parts


def refuse(*query):
    raise OperationalError("The database is down.")


def test_readiness_names_what_failed_and_liveness_needs_nothing(owner, settings, caplog):
    client = owner.browser
    assert failing(client) == ["scheduler"]
    for _ in range(2):
        tasks.heartbeat()
        assert failing(client) == []
    with time_machine.travel(timezone.now() + timedelta(seconds=61)):
        assert failing(client) == ["scheduler"]
    settings.CELERY_BROKER_URL = f"redis://127.0.0.1:{free_port()}"
    assert failing(client) == ["broker"]
    settings.ACCORDATA_RATE_LIMIT = 1
    with connection.execute_wrapper(refuse):
        assert failing(client) == ["database", "broker", "scheduler"]
        assert [client.get("/livez").status_code for _ in range(3)] == [200] * 3
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("10.0.0.1", "203.0.113.7", "203.0.113.7"),
        ("10.0.0.1", "198.51.100.1, 203.0.113.7, 10.0.0.2", "203.0.113.7"),
        ("::ffff:10.0.0.1", "203.0.113.7:4711", "203.0.113.7"),
        ("10.0.0.1", "[2001:db8::7]:4711", "2001:db8::7"),
        ("10.0.0.1", "203.0.113.7, unknown", "10.0.0.1"),
        ("10.0.0.1", "", "10.0.0.1"),
        ("198.51.100.1", "203.0.113.7", "198.51.100.1"),
    ],
)
def test_only_a_trusted_proxy_names_the_client(settings, peer, forwarded, client):
    settings.ACCORDATA_TRUSTED_PROXIES = [ipaddress.ip_network("10.0.0.0/8")]
    headers = {"X-Forwarded-For": forwarded, "X-Request-ID": "from-the-proxy"}
    response = Client(REMOTE_ADDR=peer).get("/livez", headers=headers)
    assert response.wsgi_request.META["REMOTE_ADDR"] == client
    assert (response["X-Request-ID"] == "from-the-proxy") == ("10.0.0.1" in peer)


def test_clients_behind_one_proxy_have_a_rate_limit_each(party, settings):
    settings.ACCORDATA_TRUSTED_PROXIES = [ipaddress.ip_network("127.0.0.1")]
    settings.ACCORDATA_RATE_LIMIT = 1
    with time_machine.travel(timezone.now(), tick=False):
        answers = [
            Client().get("/ledger/key", headers={"X-Forwarded-For": f"203.0.113.{n}"})
            for n in (1, 2, 1)
        ]
    assert [each.status_code for each in answers] == [200, 200, 429]


def test_a_failure_is_logged_with_its_request_and_without_secrets(
    db, settings, monkeypatch, caplog
):
    secrets = ["link-secret", "in-an-address", "in-a-query", "a-long-token-of-an-account"]
    secrets += ["from/the/environment", "the instance's own key"]

    def fail(secret):
        raise RuntimeError("https://me:{1}@host/?key={2} Bearer {3} {4}\n{5}".format(*secrets))

    monkeypatch.setattr(invitations, "find_invitation", fail)
    monkeypatch.setenv("DATABASE_URL", "postgresql://me:from%2Fthe%2Fenvironment@host/name")
    monkeypatch.setenv("ACCORDATA_SECRET_KEY", secrets[5])
    settings.ACCORDATA_LOG_FORMAT = "json"
    caplog.handler.setFormatter(logs.Json())
    response = Client(raise_request_exception=False).get("/join/link-secret/")
    failure, request = map(json.loads, caplog.text.splitlines())
    assert failure["request_id"] == request["request_id"] == response["X-Request-ID"]
    assert (failure["level"], "RuntimeError: https://" in failure["exception"]) == ("error", True)
    assert (request["route"], request["status"]) == ("invitation-accept", 500)
    for formatter, told in [(logs.Json(), []), (logs.Text(), []), (logging.Formatter(), secrets)]:
        text = formatter.format(caplog.records[0])
        assert [secret for secret in secrets if secret in text] == told


def scrape():
    text = Client().get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    return {
        (each.name.removeprefix("accordata_"), *each.labels.values()): each.value
        for each in samples
    }


def test_metrics_are_for_the_holder_of_their_token(operator, settings):
    assert Client().get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.ACCORDATA_METRICS_TOKEN = TOKEN
    for headers in ({}, operator.authorisation):
        assert operator.browser.get("/metrics", headers=headers).status_code == 401


def test_metrics_follow_requests_decisions_queues_and_peers(owner, consumer, operator, settings):
    settings.ACCORDATA_METRICS_TOKEN = TOKEN
    published = owner.publish()
    consumer.decide(published, "read")
    before = scrape()
    consumer.agree(published)
    for action in ("read", "read", "sell"):
        consumer.decide(published, action)
    owner.call("POST", "imports/", 202, file=("a.csv", b"title\nOne\n"))
    Import.objects.update(due_at=timezone.now() - timedelta(hours=1))
    operator.post(
        "peers/",
        url=f"http://127.0.0.1:{free_port()}",
        name="Other",
        participant="urn:example:other",
    )
    after = scrape()
    for outcome in ("permit", "deny"):
        logged = Entry.objects.filter(kind="decision", outcome=outcome).count()
        assert after["decisions_total", outcome] == logged > before["decisions_total", outcome]
    requests = ("requests_total", "POST", "api:decision-list", "200")
    assert after[requests] - before[requests] == 3
    assert after[("ledger_entries",)] == Entry.objects.count()
    assert (
        before["queue_age_seconds", "imports"],
        after["queue_age_seconds", "imports"] // 3600,
    ) == (0, 1)
    assert (before["peers", "waiting"], after["peers", "waiting"]) == (0, 1)
    with connection.execute_wrapper(refuse):
        down = scrape()
    assert (down["ready", "database"], down[requests]) == (0, after[requests])
