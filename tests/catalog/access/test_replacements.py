"""Renewing and changing an agreement, and what a revocation does to that."""

from datetime import timedelta

from tests.support.odrl import duty, may, policy, when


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


def test_a_party_that_leaves_is_told_when_its_agreement_ends(owner, consumer, third, published):
    parties = [third.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    third.answer(request)
    old = owner.answer(request)["agreement"]
    change = consumer.post(f"agreements/{old}/supersede/", parties=[])
    for party in (third, owner):
        party.answer(change)
    assert (third.told()[-1], consumer.told()[-1]) == ("agreement.superseded", "agreement.made")


def test_an_exclusive_agreement_is_no_rival_to_its_own_successor(owner, consumer, third):
    published = owner.publish(policy(may("read", duty("ensureExclusivity"))))
    parties = [third.as_a("consumer")]
    request = consumer.post("access-requests/", offer=published.offer, parties=parties)
    third.answer(request)
    old = owner.answer(request)["agreement"]
    change = consumer.post(f"agreements/{old}/supersede/", parties=[third.as_a("third-party")])
    third.answer(change)
    assert owner.answer(change)["status"] == "granted"
