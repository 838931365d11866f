"""Counters, and the versions of a request."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db import connection

from catalog.access.tasks import note_expiries
from tests.catalog.access.counters import counter
from tests.support import odrl
from tests.support.odrl import may_not, policy


def test_counters_go_back_and_forth_and_the_last_is_what_is_enforced(owner, consumer, published):
    request = consumer.request(published)
    counter(owner, request, access=odrl.at_most(1))
    assert counter(consumer, request, access=odrl.at_most(2))["version"] == 3
    assert [len(p.get("access-requests/?inbox=true")["results"]) for p in (owner, consumer)] == [
        1,
        0,
    ]
    change = owner.get(f"access-requests/{request['id']}/versions/")["results"][0]["change"][
        "terms"
    ]
    assert change["comparison"]["relation"] == "broader"
    assert (change["removed"], change["added"]) == (
        ["The consumer may read the dataset at most once."],
        ["The consumer may read the dataset at most 2 times."],
    )
    agreement = owner.answer(request)["agreement"]
    assert consumer.downloads(agreement, 3) == [200, 200, 403]
    assert consumer.told() == ["request.countered", "agreement.made"]
    kinds = [entry["kind"] for entry in consumer.entries("kind=request")]
    assert kinds == ["request.countered", "request.countered", "request.accepted"]


def test_a_counter_offer_is_seen_by_its_parties_alone(owner, consumer, outsider, published):
    request = consumer.request(published)
    counter(owner, request, access=odrl.OPEN, provision=odrl.updated_every("P1D"))
    assert outsider.get(f"datasets/{published.dataset}/compliance/")["obligations"] == []
    agreement = consumer.answer(request)["agreement"]
    outsider.get(f"access-requests/{request['id']}/versions/", 404)
    assert outsider.send("GET", f"datasets/{published.dataset}/data/").status_code == 403
    assert [p.get("offers/")["count"] for p in (owner, consumer, outsider)] == [1, 1, 1]
    private = consumer.get(f"agreements/{agreement}/contract/")["manifest"]["offer"]
    for party in (consumer, outsider):
        party.post("access-requests/", 404, offer=private)
    assert outsider.get(f"datasets/{published.dataset}/")["access"] == "restricted"


def test_nobody_accepts_or_counters_a_version_that_they_have_not_seen(owner, consumer, published):
    request = consumer.request(published)
    counter(consumer, request, access=odrl.READ)
    assert owner.post(f"access-requests/{request['id']}/approve/", 409)["version"] == 2
    owner.answer(request, "accept", 409, version=1)
    owner.answer(request, "counter", 409, version=1, context={"purpose": "research"})
    owner.answer(request, "refuse", 409, version=1, reason="No")
    page = owner.browser.post(f"/requests/{request['id']}/", {"version": 1})
    assert "The newest version is 2" in page.text
    assert consumer.answer(request)["status"] == "pending"


def test_a_counter_is_checked_as_an_offer_is(owner, consumer, outsider, published):
    request = consumer.request(published)
    assert counter(consumer, request, 400, usage=policy(may_not("use")))["conflicts"]
    foreign = [outsider.save_policy("access", odrl.READ)]
    assert "neither" in consumer.answer(request, "counter", 400, policies=foreign)["detail"]
    assert (
        "operator" in consumer.answer(request, "counter", 400, context={"spatial": "NL"})["detail"]
    )


def test_a_request_expires_after_its_last_proposal(owner, consumer, published, time_machine):
    time_machine.move_to("2030-01-01 00:00+00:00", tick=False)
    request = consumer.request(published)
    time_machine.shift(timedelta(days=29))
    counter(owner, request, access=odrl.READ)
    time_machine.shift(timedelta(days=29))
    note_expiries()
    assert consumer.get(f"access-requests/{request['id']}/")["status"] == "pending"
    time_machine.shift(timedelta(days=1))
    assert "expired" in consumer.answer(request, "accept", 409)["detail"]
    for _ in range(2):
        note_expiries()
    assert len(owner.entries("kind=request.expired")) == 1
    assert (owner.told()[-1], consumer.told()[-1]) == ("request.expired",) * 2
    assert consumer.request(published)["id"] != request["id"]


def test_racing_answers_have_one_winner(real_commits, owner, consumer, published):
    request = consumer.request(published)
    steps = [
        (owner, "accept", {"version": 1}),
        (owner, "refuse", {"version": 1, "reason": "No"}),
        (consumer, "counter", {"version": 1, "context": {"purpose": "research"}}),
        (consumer, "counter", {"version": 1, "context": {"purpose": "marketing"}}),
    ]

    def take(step):
        party, name, body = step
        try:
            return party.send("POST", f"access-requests/{request['id']}/{name}/", body).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(len(steps)) as pool:
        assert sorted(pool.map(take, steps)) == [200, 409, 409, 409]
    assert len(owner.entries("kind=request")) == 1


def test_a_definition_slipped_into_a_counter_is_pointed_out(owner, consumer, published):
    request = consumer.request(published)
    counter(consumer, request, access=odrl.at_most(5))
    counter(consumer, request, access=odrl.at_most(6) + "acd:marketing odrl:partOf acd:research .")
    third, second, _ = owner.get(f"access-requests/{request['id']}/versions/")["results"]
    assert second["change"]["others"] == []
    assert "acd:marketing has changed" in third["change"]["others"][0]
