"""Which duties an approval or an acceptance meets."""

from datetime import timedelta

import pytest

from tests.catalog.access.counters import counter
from tests.support.odrl import duty, may, policy, when


def test_proposing_a_fee_does_not_confirm_its_payment(owner, consumer, published):
    request = consumer.request(published)
    counter(owner, request, access=policy(may("read", duty("compensate"), duty("obtainConsent"))))
    agreement = consumer.answer(request)["agreement"]
    assert consumer.download(agreement).status_code == 403
    states = [each["state"] for each in consumer.get(f"agreements/{agreement}/duties/")["results"]]
    assert states == ["open", "fulfilled"]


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
