"""An organisation's periods and regions in its offers and agreements."""

from datetime import timedelta

import pytest

from tests.support import odrl
from tests.support.composer import Composer
from tests.support.extents import at


@pytest.fixture
def periods(owner, time_machine):
    time_machine.move_to("2030-01-15", tick=False)
    trial = owner.post("periods/", name="the trial", start="2030-01-01", end="2030-01-31")
    after = [{"relation": "is after", "other": "the trial"}]
    review = owner.post("periods/", name="the review", relations=after)
    after = [{"relation": "is after", "other": "the review"}]
    return trial, review, owner.post("periods/", name="the release", relations=after)


def named(extent):
    return f"<{extent['iri']}>"


def test_an_agreement_keeps_its_period_and_its_parties_learn_of_a_change(
    periods, owner, consumer, time_machine
):
    trial, *_ = periods
    published = owner.publish(odrl.policy(odrl.may("read", at("isPartOf", named(trial)))))
    agreement = consumer.agree(published)
    before = consumer.get(f"agreements/{agreement}/")
    assert before["expires_at"] == "2030-02-01T00:00:00Z"
    text = consumer.get(f"agreements/{agreement}/contract/")["text"]
    assert "during the trial (1 January 2030 (UTC) to 31 January 2030 (UTC))" in text

    owner.patch(f"periods/{trial['id']}/", name="the pilot")
    owner.post("periods/", name="unrelated", start="2030-01-10", end="2030-01-20")
    assert "agreement.behind" not in consumer.told()
    owner.patch(f"periods/{trial['id']}/", end="2030-01-10")
    owner.patch(f"periods/{trial['id']}/", name="the trial")
    assert consumer.told().count("agreement.behind") == 1
    assert "has been redefined" in consumer.browser.get(f"/agreements/{agreement}/").text
    assert consumer.get(f"agreements/{agreement}/")["sha256"] == before["sha256"]
    assert consumer.download(agreement).status_code == 200

    [policy] = owner.get("policies/")["results"]
    assert policy["name"] in owner.browser.get("/policies/periods-and-regions/").text
    assert "has been redefined" in owner.browser.get(f"/policies/{policy['id']}/").text
    page = owner.browser.post(f"/policies/{policy['id']}/refresh/", follow=True).text
    assert ("It permits less than before" in page, "has been redefined" in page) == (True, False)
    assert owner.post(f"policies/{policy['id']}/refresh/", 200)["version"]["number"] == 2
    consumer.post(f"policies/{policy['id']}/refresh/", 404)
    assert consumer.download(agreement).status_code == 200
    time_machine.shift(timedelta(days=17))
    assert consumer.download(agreement).status_code == 403


def test_what_has_no_dates_yet_decides_as_far_as_its_relations_do(
    periods, owner, consumer, time_machine
):
    _, _, release = periods
    usage = odrl.policy(odrl.may("use"), odrl.may_not("derive", at("gteq", named(release))))
    published = owner.publish(usage=usage)
    consumer.agree(published)
    assert consumer.decide(published, "derive")["decision"] == "permit"
    time_machine.shift(timedelta(days=30))
    answer = consumer.decide(published, "derive")
    assert (answer["decision"], "without the period's dates" in answer["reason"]) == ("deny", True)


def test_another_organisations_period_is_not_written_in(periods, outsider):
    document = odrl.policy(odrl.may("read", at("isPartOf", named(periods[0]))))
    answer = outsider.post("policies/", 400, name="Theirs", kind="access", document=document)
    assert "nor a period that is defined" in answer["detail"]


def test_duties_are_owed_in_the_order_of_their_periods(periods, owner, consumer, time_machine):
    time_machine.shift(timedelta(days=30))
    _, review, release = periods
    duties = (
        f"odrl:duty [ odrl:action odrl:{action} ; {at('isPartOf', named(period))} ]"
        for action, period in (("delete", release), ("inform", review))
    )
    agreement = consumer.agree(owner.publish(usage=odrl.policy(odrl.may("use", *duties))))

    def report(duty):
        return consumer.post(f"agreements/{agreement}/reports/", duty=duty["id"])

    first, second = consumer.get(f"agreements/{agreement}/duties/")["results"]
    assert ("inform" in first["text"], second["waits_for"]) == (True, [first["id"]])
    early = report(second)
    assert (early["is_compliant"], "Another duty comes first" in early["finding"]) == (False, True)
    assert [report(each)["is_compliant"] for each in (first, second)] == [True, True]


def test_a_duty_is_due_by_the_end_of_its_period(periods, owner, consumer):
    duty = f"odrl:duty [ odrl:action odrl:delete ; {at('isPartOf', named(periods[0]))} ]"
    agreement = consumer.agree(owner.publish(usage=odrl.policy(odrl.may("use", duty))))
    [owed] = consumer.get(f"agreements/{agreement}/duties/")["results"]
    assert owed["deadline"] == "2030-02-01T00:00:00Z"


def test_the_composer_offers_periods_and_regions_and_a_region_admits_its_members(
    periods, owner, consumer, outsider, operator
):
    benelux = owner.post("regions/", name="the Benelux", members=["BE", "NL", "LU"])
    page = Composer(owner, "/policies/compose/?kind=access").post("rule::permission", name="Mine")
    page.post("condition:r0:named", "condition:r0:").post(r0_c1_operand="spatial")
    assert page.values["r0-c0-values"] == [periods[2]["iri"]]
    page.post(r0_c0_values=periods[0]["iri"], r0_c1_values=benelux["iri"])
    [sentence] = page.appraisal.sentences
    assert "during the trial (1 January" in sentence
    assert "the Benelux (Belgium, Luxembourg, Netherlands)" in sentence
    page.publish()
    [policy] = owner.get("policies/")["results"]
    again = Composer(owner, f"/policies/{policy['id']}/edit/")
    assert again.values["r0-c1-values"] == [benelux["iri"]]

    dataset = owner.draft()["id"]
    owner.upload(f"datasets/{dataset}/distributions/")
    offer = owner.post("offers/", dataset=dataset, policies=[policy["id"]])["id"]
    for party, country in ((consumer, "LU"), (outsider, "FR")):
        operator.post(f"organisations/{party.id}/verify/", 200, country=country)
    assert [each.request(offer)["status"] for each in (consumer, outsider)] == ["granted", "denied"]
