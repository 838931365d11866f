"""Agreements among more than two: who joins, who must accept, and who sees what."""

from datetime import timedelta

import pytest
from django.utils import timezone

from monitoring.compliance import schedule, tasks
from policies.odrl import read_policies
from tests.catalog.access.counters import counter, terms_of
from tests.support import odrl
from tests.support.odrl import may, policy, when


def test_all_must_accept_the_same_version(owner, consumer, outsider, third, published):
    parties = [outsider.as_a("consumer"), third.as_a("third-party")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    for party in (outsider, third):
        assert party.answer(request)["status"] == "pending"
    countered = counter(owner, request, access=odrl.at_most(1), provision=odrl.updated_every("P1D"))
    assert [bool(each["accepted_at"]) for each in countered["parties"]] == [True] + [False] * 3
    statuses = [party.answer(request)["status"] for party in (consumer, outsider, third)]
    assert statuses == ["pending", "pending", "granted"]
    agreement = third.get(f"access-requests/{request['id']}/")["agreement"]
    assert [p.downloads(agreement, 2) for p in (consumer, outsider)] == [[200, 403]] * 2
    assert third.download(agreement).status_code == 403
    assert third.decide(published, "use")["decision"] == "deny"
    promise = third.get(f"agreements/{agreement}/")["terms"][-1]["text"]
    assert promise.endswith("as owed to Consumer Ltd, Outsider Ltd and Third Ltd.")


def test_a_negotiated_promise_binds_from_the_agreement(
    owner, consumer, third, published, time_machine
):
    request = consumer.request(published)
    counter(
        owner, request, parties=[third.as_a("third-party")], provision=odrl.updated_every("P1D")
    )
    time_machine.move_to(timezone.now() + timedelta(days=5))
    for party in (consumer, third):
        party.answer(request)
    states = []
    for _ in range(2):
        schedule.follow_ledger()
        for dataset, ticket in schedule.issue_tickets():
            tasks.check(str(dataset), str(ticket))
        states += [
            o["state"]
            for o in third.get(f"datasets/{published.dataset}/compliance/")["obligations"]
        ]
        time_machine.shift(timedelta(hours=25))
    assert states == ["met", "breached"]
    assert len(third.entries("kind=breach")) == 1


def test_a_joint_owner_must_accept_cannot_be_dropped_and_can_revoke(owner, consumer, third):
    dataset = owner.publish().dataset
    offered = {"dataset": dataset, "parties": [third.as_a("joint-owner")]}
    owner.post("offers/", 400, policies=[owner.save_policy("access", odrl.OPEN)], **offered)
    offer = owner.post("offers/", policies=[owner.save_policy("access", odrl.READ)], **offered)
    request = consumer.request(offer["id"])
    assert "changes nothing" in counter(consumer, request, 400, parties=[])["detail"]
    assert owner.answer(request, "approve")["status"] == "pending"
    agreement = third.answer(request, "approve")["agreement"]
    assert consumer.request(offer["id"])["agreement"] == agreement
    [bound] = read_policies(consumer.browser.get(f"/agreements/{agreement}/odrl/").text)
    assert {each.iri for each in bound.permissions[0].assigners} == {owner.iri, third.iri}
    consumer.post(f"agreements/{agreement}/revoke/", 403, reason="No")
    third.post(f"agreements/{agreement}/revoke/", 200, reason="Ours too")
    assert consumer.download(agreement).status_code == 403


def test_a_further_consumer_must_meet_the_terms_itself(owner, consumer, outsider, operator):
    published = owner.publish(policy(may("read", when("spatial", "isAnyOf", '"EU"'))))
    operator.post(f"organisations/{consumer.id}/verify/", 200, country="NL")
    parties = [outsider.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    assert "could not download" in outsider.browser.get(f"/requests/{request['id']}/").text
    outsider.answer(request)
    assert owner.answer(request)["reasons"] == [
        "The terms do not let Outsider Ltd read the dataset."
    ]


def test_who_may_be_brought_in(owner, consumer, outsider):
    dataset = owner.draft(visibility="private", shared_with=[consumer.id])
    offer = owner.publish(odrl.APPROVAL, dataset=dataset).offer
    for party, cause in (
        (outsider.as_a("consumer"), "only Owner Ltd can bring in"),
        (outsider.as_a("joint-owner"), "Only Owner Ltd"),
        (outsider.as_a("owner"), "further party is one of"),
        (owner.as_a("consumer"), "stays that"),
        ({"party": offer, "role": "consumer"}, "no organisation here"),
    ):
        assert (
            cause in consumer.post("access-requests/", 400, offer=offer, parties=[party])["detail"]
        )
    request = consumer.request(offer)
    counter(owner, request, parties=[outsider.as_a("consumer")])
    counter(consumer, request, parties=[])
    outsider.answer(request, "accept", 404, version=3)
    assert outsider.told() == ["request.countered", "request.left"]


def test_naming_a_party_does_not_tell_whom_a_dataset_is_shared_with(
    owner, consumer, outsider, party
):
    insider = party("insider")
    dataset = owner.draft(visibility="private", shared_with=[consumer.id, insider.id])
    offer = owner.publish(odrl.APPROVAL, dataset=dataset).offer
    for route in ("access-requests/", "access-requests/forecast/"):
        shared, unshared = (
            consumer.post(route, 400, offer=offer, parties=[each.as_a("third-party")])
            for each in (insider, outsider)
        )
        assert shared == unshared


@pytest.mark.parametrize("is_agreed", [False, True])
def test_a_party_that_joins_sees_nothing_of_what_went_before(
    owner, consumer, third, published, is_agreed
):
    request = consumer.post("access-requests/", offer=published.offer, message="Our budget")
    counter(owner, request, access=odrl.at_most(777))
    private = terms_of(owner, request)["access"]
    policies = [owner.save_policy("access", odrl.at_most(2))]
    changes = {"policies": policies, "parties": [third.as_a("consumer")]}
    if is_agreed:
        agreement = consumer.answer(request)["agreement"]
        request = owner.post(f"agreements/{agreement}/supersede/", **changes)
    else:
        owner.answer(request, "counter", **changes)
    for party, sees in ((third, False), (consumer, True)):
        for seen in (
            str(party.get(f"access-requests/{request['id']}/versions/")),
            party.browser.get(f"/requests/{request['id']}/").text,
            party.browser.get(f"/requests/{request['id']}/counter/").text,
        ):
            assert ("777 times" in seen) is sees
            assert sees or "Our budget" not in seen
    third.answer(request, "counter", 400, policies=[private])


def test_the_form_refuses_two_roles_for_one_organisation(consumer, third, published):
    rows = {"party-0": third.id, "role-0": "third-party", "party-1": third.id, "role-1": "consumer"}
    assert "one role" in consumer.browser.post(f"/offers/{published.offer}/", rows).text
    assert consumer.get("access-requests/")["count"] == 0


def test_a_party_that_is_dropped_cannot_read_the_version_without_it(consumer, third, published):
    parties = [third.as_a("third-party")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    entry = consumer.answer(request, "counter", parties=[], message="Between us")["entry"]
    assert "Between us" in consumer.browser.get(f"/ledger/entries/{entry}/").text
    third.get(f"ledger/entries/{entry}/", 404)
