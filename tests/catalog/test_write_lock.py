"""Slow work stays outside the write lock, and what changes meanwhile is noticed."""

from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from catalog.access import consistency
from catalog.delivery import extracts
from catalog.delivery.models import Extract
from tests.support import odrl
from tests.support.odrl import may, policy, when
from tests.support.parties import DATA


@pytest.fixture
def watch(db, monkeypatch):
    """Notes of each call whether it is in a transaction. `meanwhile` follows the first."""
    outside = len(connection.atomic_blocks)

    def watch(holder, name, meanwhile=lambda: None):
        real, locked = getattr(holder, name), []

        def watched(*arguments):
            locked.append(len(connection.atomic_blocks) > outside)
            result = real(*arguments)
            if len(locked) == 1:
                meanwhile()
            return result

        monkeypatch.setattr(holder, name, watched)
        return locked

    return watch


def outdated_offer(owner):
    offer = owner.publish().offer
    [saved] = owner.get("policies/")["results"]
    owner.post(f"policies/{saved['id']}/versions/", document=odrl.at_most(1))
    return f"offers/{offer}/"


def test_republishing_reasons_outside_it(owner, watch):
    route, locked = outdated_offer(owner), watch(consistency, "require_consistent")
    owner.post(f"{route}republish/", 200)
    assert locked == [False]


def test_an_offer_that_is_withdrawn_meanwhile_is_not_republished(owner, watch):
    route = outdated_offer(owner)
    watch(consistency, "require_consistent", lambda: owner.post(f"{route}withdraw/", 200))
    owner.post(f"{route}republish/", 409)
    assert len(owner.entries("kind=offer.published")) == 1


@pytest.mark.parametrize(("is_revoked", "status"), [(False, 201), (True, 409)])
def test_renewing_reasons_outside_it(owner, consumer, watch, is_revoked, status):
    route = f"agreements/{consumer.agree(owner.publish())}/"

    def meanwhile():
        if is_revoked:
            owner.post(f"{route}revoke/", 200, reason="Misuse")

    locked = watch(consistency, "require_consistent", meanwhile)
    consumer.post(f"{route}renew/", status, until="2999-01-01")
    assert set(locked) == {False}


def test_a_renewal_that_is_refused_leaves_no_policy(owner, consumer, time_machine):
    time_machine.move_to("2030-06-01 00:00+00:00")
    later = may("read", when("dateTime", "gteq", '"2031-01-01"^^xsd:date'))
    route = f"agreements/{consumer.agree(owner.publish(policy(may('read'), later)))}/renew/"
    assert consumer.post(route, 400, until="2030-07-01")["conflicts"]
    consumer.post(route)
    consumer.post(route, 409, until="2031-07-01")
    assert consumer.get("policies/")["count"] == 0


def test_the_gateway_reaches_the_storage_outside_it(owner, consumer, watch, time_machine):
    agreement = consumer.agree(owner.publish())
    calls = [watch(default_storage, name) for name in ("open", "exists", "delete")]
    for query in ("", "?as=json", "?as=json"):
        assert consumer.download(agreement, query).status_code == 200
    time_machine.move_to(timezone.now() + timedelta(days=2))
    extracts.forget()
    assert ([set(locked) for locked in calls], Extract.objects.count()) == ([{False}] * 3, 0)


def test_a_revocation_while_the_file_is_opened_denies_it(owner, consumer, watch):
    agreement = consumer.agree(owner.publish())
    route = f"agreements/{agreement}/revoke/"
    watch(default_storage, "open", lambda: owner.post(route, 200, reason="Misuse"))
    assert consumer.download(agreement).status_code == 403


def test_a_version_that_is_purged_while_it_is_opened_is_not_sent(owner, consumer, watch):
    published = owner.publish(odrl.at_most(1))
    agreement, route = (
        consumer.agree(published),
        f"distributions/{published.distribution}/versions/",
    )
    owner.upload(route, b"a mistake")
    watch(default_storage, "open", lambda: owner.post(f"{route}2/purge/", 200, reason="Wrong"))
    assert consumer.download(agreement).body == DATA


def test_an_extract_that_is_forgotten_while_it_is_opened_is_made_again(owner, consumer, watch):
    agreement = consumer.agree(owner.publish())
    first = consumer.download(agreement, "?as=json").body
    Extract.objects.update(used_at=timezone.now() - timedelta(days=2))
    opened = watch(default_storage, "open", extracts.forget)
    assert consumer.download(agreement, "?as=json").body == first
    assert (len(opened), Extract.objects.count()) == (2, 1)
