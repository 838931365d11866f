import hashlib
import hmac
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import rfc8785
from django.db import connection
from django.utils import timezone

from catalog.access.tasks import note_expiries
from monitoring.compliance import schedule, tasks
from policies.odrl import read_policies, validate
from tests.support import odrl
from tests.support.odrl import duty, may, may_not, policy, when


@pytest.fixture
def third(party):
    return party("third")


@pytest.fixture
def published(owner):
    return owner.publish(odrl.APPROVAL, usage=policy(may("use")))


def terms_of(party, request):
    newest = party.get(f"access-requests/{request['id']}/versions/")["results"][0]
    return {term["kind"]: term["policy_version"] for term in newest["terms"]}


def counter(party, request, expect=200, parties=None, **documents):
    policies = terms_of(party, request) | {k: party.save_policy(k, d) for k, d in documents.items()}
    more = {} if parties is None else {"parties": parties}
    return party.answer(request, "counter", expect, policies=[*policies.values()], **more)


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


def test_a_counter_is_checked_as_an_offer_is(owner, consumer, outsider, published):
    request = consumer.request(published)
    assert counter(consumer, request, 400, usage=policy(may_not("use")))["conflicts"]
    foreign = [outsider.save_policy("access", odrl.READ)]
    assert "neither" in consumer.answer(request, "counter", 400, policies=foreign)["detail"]
    assert (
        "operator" in consumer.answer(request, "counter", 400, context={"spatial": "NL"})["detail"]
    )


def test_proposing_a_fee_does_not_confirm_its_payment(owner, consumer, published):
    request = consumer.request(published)
    counter(owner, request, access=policy(may("read", duty("compensate"), duty("obtainConsent"))))
    agreement = consumer.answer(request)["agreement"]
    assert consumer.download(agreement).status_code == 403
    states = [each["state"] for each in consumer.get(f"agreements/{agreement}/duties/")["results"]]
    assert states == ["open", "fulfilled"]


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


def test_a_renewal_starts_a_trial_afresh_once_the_owner_accepts(owner, consumer, time_machine):
    time_machine.move_to("2030-01-01 00:00+00:00", tick=False)
    limits = when("count", "lteq", 1), when("elapsedTime", "lt", '"P7D"^^xsd:duration')
    old = consumer.agree(owner.publish(policy(may("read", *limits))))
    assert consumer.downloads(old, 2) == [200, 403]
    time_machine.shift(timedelta(days=10))
    request = consumer.post(f"agreements/{old}/renew/")
    consumer.post(f"agreements/{old}/renew/", 409)
    new = owner.answer(request)["agreement"]
    assert consumer.get(f"agreements/{old}/")["status"] == "superseded"
    assert consumer.get(f"agreements/{new}/")["expires_at"] == "2030-01-18T00:00:00Z"
    assert consumer.downloads(new, 2) == [200, 403]
    changed = owner.post(f"agreements/{new}/supersede/", context={"purpose": "research"})
    assert consumer.downloads(consumer.answer(changed)["agreement"], 1) == [403]


def test_a_renewal_can_move_the_last_day(owner, consumer, time_machine):
    time_machine.move_to("2030-01-01 00:00+00:00", tick=False)
    until = when("dateTime", "lteq", '"2030-01-31"^^xsd:date')
    old = consumer.agree(owner.publish(policy(may("read", until))))
    time_machine.shift(timedelta(days=60))
    assert "Give a new one" in consumer.post(f"agreements/{old}/renew/", 400)["detail"]
    new = owner.answer(consumer.post(f"agreements/{old}/renew/", until="2030-12-31"))["agreement"]
    assert consumer.get(f"agreements/{new}/")["expires_at"] == "2031-01-01T00:00:00Z"
    assert consumer.download(new).status_code == 200


def test_nobody_is_put_out_of_an_agreement_without_accepting(owner, consumer, outsider):
    published = owner.publish(policy(may("read", duty("compensate"))))
    parties = [outsider.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    outsider.answer(request)
    old = owner.answer(request)["agreement"]
    change = consumer.post(f"agreements/{old}/supersede/", parties=[])
    assert owner.answer(change)["status"] == "pending"
    assert outsider.download(old).status_code == 200
    new = outsider.answer(change)["agreement"]
    assert [outsider.download(each).status_code for each in (old, new)] == [403, 404]
    assert consumer.download(new).status_code == 200


def test_revoking_ends_what_was_being_negotiated_about_it(owner, consumer):
    old = consumer.agree(owner.publish())
    request = consumer.post(f"agreements/{old}/renew/")
    owner.post(f"agreements/{old}/revoke/", 200, reason="Misuse")
    owner.answer(request, "accept", 409)
    consumer.post(f"agreements/{old}/renew/", 409)


def test_one_hash_in_the_ledger_binds_the_odrl_the_english_and_the_names(owner, consumer):
    agreement = consumer.agree(owner.publish(odrl.RESEARCH), purpose="research")
    owner.patch(f"organisations/{owner.id}/", name="Renamed")
    contract = consumer.get(f"agreements/{agreement}/contract/")
    manifest, particulars = contract["manifest"], contract["particulars"]

    def sha256(text):
        return hashlib.sha256(text.encode()).hexdigest()

    def opened(sealed):
        return hmac.new(
            bytes.fromhex(sealed["salt"]), rfc8785.dumps(sealed["value"]), "sha256"
        ).hexdigest()

    [entry] = consumer.entries("kind=agreement.made")
    assert entry["data"]["sha256"] == sha256(rfc8785.dumps(manifest).decode())
    assert manifest["text"] == sha256(contract["text"])
    assert [p["sha256"] for p in manifest["policies"]] == list(map(sha256, contract["policies"]))
    assert {p["party"]: p["name"] for p in manifest["parties"]} == {
        iri: opened(name) for iri, name in particulars["names"].items()
    }
    assert manifest["title"] == opened(particulars["title"])
    assert manifest["declared"]["purpose"] == opened(particulars["declared"]["purpose"])
    assert "Ltd" not in contract["text"] + str(manifest)
    assert validate(contract["policies"][0]) == []
    page = consumer.browser.get(f"/agreements/{agreement}/contract/").text
    assert all(
        text in page
        for text in (
            "<strong>Owner Ltd</strong>",
            "purpose is exactly research",
            contract["sha256"],
        )
    )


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


def test_approval_confirms_no_fee_that_the_request_did_not_name(owner, consumer, outsider):
    free = may("read", f"odrl:assignee <{consumer.iri}>")
    published = owner.publish(policy(free, may("read", duty("compensate"))))
    parties = [outsider.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    outsider.answer(request)
    page = owner.browser.get(f"/requests/{request['id']}/").text
    assert "Outsider Ltd could not download yet" in page
    agreement = owner.answer(request, "approve")["agreement"]
    assert [p.download(agreement).status_code for p in (consumer, outsider)] == [200, 403]


def test_holding_out_until_a_fee_applies_does_not_get_it_confirmed(
    owner, consumer, third, time_machine
):
    time_machine.move_to("2030-01-01 00:00+00:00", tick=False)
    free = may("read", when("dateTime", "lt", '"2030-01-10"^^xsd:date'))
    published = owner.publish(policy(free, may("read", duty("compensate"))))
    parties = [third.as_a("third-party")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    owner.answer(request, "approve")
    time_machine.shift(timedelta(days=20))
    assert consumer.download(third.answer(request)["agreement"]).status_code == 403


@pytest.mark.parametrize(("is_party", "status"), [(False, 403), (True, 200)])
def test_accepting_gives_nobody_elses_consent(owner, consumer, third, published, is_party, status):
    asking = f"odrl:duty [ odrl:action odrl:obtainConsent ; odrl:consentingParty <{third.iri}> ]"
    request = consumer.request(published)
    parties = [third.as_a("third-party")] * is_party
    counter(owner, request, parties=parties, access=policy(may("read", asking)))
    if is_party:
        third.answer(request)
    assert consumer.download(consumer.answer(request)["agreement"]).status_code == status


def test_an_acceptance_held_in_reserve_does_not_outlast_a_revocation(
    owner, consumer, outsider, third
):
    published = owner.publish()
    agreement, parties = consumer.agree(published), [third.as_a("third-party")]
    spare, unrelated, unanswered = (
        party.post("access-requests/", offer=published.offer, parties=parties, context=context)
        for party, context in ((consumer, {}), (outsider, {}), (consumer, {"purpose": "research"}))
    )
    for request in (spare, unrelated):
        owner.answer(request, "approve")
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Misuse")
    third.answer(spare, "accept", 409)
    assert [third.answer(r)["status"] for r in (unrelated, unanswered)] == ["granted", "pending"]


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


def test_a_party_that_leaves_is_told_when_its_agreement_ends(owner, consumer, third, published):
    parties = [third.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    third.answer(request)
    old = owner.answer(request)["agreement"]
    change = consumer.post(f"agreements/{old}/supersede/", parties=[])
    for party in (third, owner):
        party.answer(change)
    assert (third.told()[-1], consumer.told()[-1]) == ("agreement.superseded", "agreement.made")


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


def test_a_definition_slipped_into_a_counter_is_pointed_out(owner, consumer, published):
    request = consumer.request(published)
    counter(consumer, request, access=odrl.at_most(5))
    counter(consumer, request, access=odrl.at_most(6) + "acd:marketing odrl:partOf acd:research .")
    third, second, _ = owner.get(f"access-requests/{request['id']}/versions/")["results"]
    assert second["change"]["others"] == []
    assert "acd:marketing has changed" in third["change"]["others"][0]


def test_an_exclusive_agreement_is_no_rival_to_its_own_successor(owner, consumer, third):
    published = owner.publish(policy(may("read", duty("ensureExclusivity"))))
    parties = [third.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    third.answer(request)
    old = owner.answer(request)["agreement"]
    change = consumer.post(f"agreements/{old}/supersede/", parties=[third.as_a("third-party")])
    third.answer(change)
    assert owner.answer(change)["status"] == "granted"


def test_the_contract_says_how_a_policy_redefines_a_term(owner, consumer):
    widened = "acd:marketing <http://www.w3.org/2004/02/skos/core#broader> acd:research ."
    terms = odrl.policy(odrl.may("read", odrl.when("purpose", "isA", "acd:research")))
    agreement = consumer.agree(owner.publish(terms + widened), purpose="marketing")
    text = consumer.get(f"agreements/{agreement}/contract/")["text"]
    assert "In this section, “marketing” counts as part of “research”." in text
