"""The sweep and the check, with the clock moved. A real worker runs them in `end_to_end`."""

from datetime import timedelta

from monitoring.compliance import schedule, tasks
from monitoring.compliance.models import Watch
from tests.support import odrl
from tests.support.parties import DATA
from tests.support.tables import rows_of
from tests.support.worker import due

DAILY = odrl.updated_every("P1D")


def state(party, published):
    [obligation] = party.get(f"datasets/{published.dataset}/compliance/")["obligations"]
    return obligation["state"]


def breach_entries(party):
    return [(e["kind"], e["outcome"]) for e in party.entries("kind=breach")]


def test_whoever_agrees_during_a_breach_is_told_at_once(after, owner, consumer):
    published = owner.publish(provision=DAILY)
    after()
    after(days=2)
    consumer.agree(published)
    after(seconds=1)
    assert consumer.told() == ["breach.opened"]


def test_a_breach_opens_once_and_closes_on_new_content(after, owner, consumer):
    published = owner.publish(provision=DAILY)
    consumer.agree(published)
    assert state(consumer, published) == "unknown"
    states = []
    for hours in (0, 23, 1, 12):
        after(hours=hours)
        states.append(state(consumer, published))
    assert states == ["met", "at-risk", "breached", "breached"]
    assert "Promises in breach" in consumer.browser.get("/dashboard/").text

    owner.upload(f"distributions/{published.distribution}/versions/", b"new")
    after()
    assert state(consumer, published) == "met"
    assert breach_entries(consumer) == [("breach.opened", "breached"), ("breach.closed", "met")]
    [breach] = consumer.get("breaches/")["results"]
    assert (breach["deadline"], breach["closed_at"]) == (
        "2030-02-01T12:00:00Z",
        "2030-02-02T00:00:00Z",
    )


def test_the_same_bytes_are_no_update_by_any_route(after, owner):
    published = owner.publish(provision=DAILY)
    versions = f"distributions/{published.distribution}/versions/"
    after(hours=20)
    owner.upload(versions, DATA, name="renamed.csv", expect=200)
    owner.upload(f"datasets/{published.dataset}/distributions/", DATA)
    owner.post(f"{versions}1/purge/", 200, reason="To send it again")
    owner.upload(versions, DATA)
    owner.patch(f"datasets/{published.dataset}/", title="Fresh levels")
    after(hours=4)
    assert state(owner, published) == "breached"


def test_a_source_is_judged_by_its_content_and_not_its_headers(after, owner, source):
    published = owner.publish(url=source.url, provision=DAILY)
    after()
    source.body = b"day two"
    after(hours=20)
    source.headers = {"Last-Modified": "Fri, 01 Feb 2030 20:00:00 GMT"}
    after(hours=12)
    assert state(owner, published) == "met"
    after(hours=12)
    assert state(owner, published) == "breached"
    source.status, source.body = 500, b"an error page is not an update"
    after(hours=6)
    assert state(owner, published) == "breached"
    source.status = 200
    after(hours=6)
    assert state(owner, published) == "met"


def test_a_source_without_a_promise_is_left_alone(after, owner, source):
    owner.publish(url=source.url)
    after(days=2)
    assert (source.requests, owner.entries("kind=check")) == ([], [])


def test_months_follow_the_calendar(after, owner):
    published = owner.publish(provision=odrl.updated_every("P1M"))
    after(days=27, hours=23)
    assert state(owner, published) == "at-risk"
    after(hours=1)
    assert state(owner, published) == "breached"


def test_the_clock_starts_with_the_promise(after, owner):
    published = owner.publish()
    after(days=10)
    owner.offer(published.dataset, provision=DAILY)
    after(hours=1)
    assert state(owner, published) == "met"


def test_a_promise_is_not_breached_outside_its_period(after, owner):
    period = odrl.when("dateTime", "gteq", '"2030-03-01"^^xsd:date')
    published = owner.publish(provision=odrl.updated_every("P1D", period))
    after(days=28, hours=11)
    after(hours=6)
    assert (state(owner, published), breach_entries(owner)) == ("met", [])
    after(days=1)
    assert state(owner, published) == "breached"


def test_withdrawing_the_offer_does_not_free_the_owner_from_agreements(after, owner, consumer):
    published = owner.publish(provision=DAILY)
    agreement = consumer.agree(published)
    owner.post(f"offers/{published.offer}/withdraw/", 200)
    after(days=2)
    assert state(consumer, published) == "breached"
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Closing down")
    after()
    assert breach_entries(consumer) == [("breach.opened", "breached"), ("breach.closed", "ended")]
    assert owner.get(f"datasets/{published.dataset}/compliance/")["obligations"] == []


def test_two_offers_of_one_promise_make_one_breach(after, owner):
    published = owner.publish(provision=DAILY)
    policies = [policy["id"] for policy in owner.get("policies/")["results"]]
    owner.post("offers/", dataset=published.dataset, policies=policies)
    after(days=2)
    assert len(breach_entries(owner)) == 1


def test_a_task_can_run_twice_or_be_lost(after, owner):
    owner.publish(provision=DAILY)
    [lost] = due()
    assert due() == []
    after(seconds=31)
    tasks.check(*lost)
    assert len(owner.entries("kind=check")) == 1


def test_stopped_workers_give_unknown_and_not_a_pass(after, owner, time_machine):
    published = owner.publish(provision=DAILY)
    after()
    time_machine.shift(timedelta(days=2))
    assert state(owner, published) == "unknown"


def test_a_promise_that_cannot_be_measured_is_unknown(after, owner):
    published = owner.publish(provision=odrl.policy(odrl.rule("obligation", "archive")))
    after(days=400)
    assert (state(owner, published), breach_entries(owner)) == ("unknown", [])


def test_the_parties_can_ask_for_a_check(after, owner, consumer, outsider):
    published = owner.publish(provision=DAILY)
    consumer.agree(published)
    after()
    outsider.post(f"datasets/{published.dataset}/checks/", 403)
    consumer.post(f"datasets/{published.dataset}/checks/", 202)
    after()
    assert len(consumer.entries("kind=check")) == 2


def test_consumers_do_not_learn_of_each_other(after, owner, consumer, outsider):
    published = owner.publish(provision=DAILY)
    for someone in (consumer, outsider):
        someone.agree(published)
    after(days=2)
    assert breach_entries(outsider) == [("breach.opened", "breached")]
    assert consumer.id not in str(outsider.entries())
    assert outsider.entries(f"party={consumer.id}") == []


def test_an_error_page_with_status_200_is_no_update(after, owner, source):
    published = owner.publish(url=source.url, provision=DAILY)
    after()
    source.body = b"\n<!DOCTYPE html><title>Down for maintenance</title>"
    after(hours=24)
    [breach] = owner.get("breaches/")["results"]
    assert "a web page in place of the file" in breach["evidence"]
    assert owner.get(f"distributions/{published.distribution}/versions/")["count"] == 1


def test_requests_are_conditional_but_no_breach_rests_on_one(after, owner, source):
    source.headers = {"ETag": '"never changes"'}
    published = owner.publish(url=source.url, provision=DAILY)
    after()
    source.body = b"day,level\n2,3.6\n"
    for _ in range(4):
        after(hours=6)
    assert [each["If-None-Match"] for each in source.requests] == [
        None,
        *['"never changes"'] * 3,
        None,
    ]
    assert (state(owner, published), breach_entries(owner)) == ("met", [])


def test_a_failing_source_is_asked_less_often_and_not_before_it_allows(after, owner, source):
    source.status = 500
    published = owner.publish(
        url=source.url, provision=odrl.policy(odrl.provides(("rowCount", "gt", 0)))
    )
    asked = []
    for hour in range(8):
        before = len(source.requests)
        after(hours=bool(hour))
        asked += [hour] * (len(source.requests) - before)
    assert asked == [0, 1, 3, 7]
    source.status, source.headers = 429, {"Retry-After": "7200"}
    for hours, requests in ((0, 5), (1, 5), (1, 6)):
        owner.post(f"datasets/{published.dataset}/checks/", 202)
        after(hours=hours)
        assert len(source.requests) == requests


def test_only_the_owner_can_have_an_unpromised_source_fetched(after, owner, consumer, source):
    published = owner.publish(url=source.url)
    consumer.agree(published)
    for party, requests in ((consumer, 0), (owner, 1)):
        party.post(f"datasets/{published.dataset}/checks/", 202)
        after()
        assert len(source.requests) == requests
    assert owner.get(f"datasets/{published.dataset}/compliance/")["measurements"]["rowCount"] == 1


def test_the_owner_is_warned_and_each_party_told_once(after, owner, consumer, outsider):
    published = owner.publish(provision=DAILY)
    consumer.agree(published)
    for hours in (0, 20, 1, 3, 6):
        after(hours=hours)
    outsider.agree(published)
    after(hours=6)
    owner.upload(f"distributions/{published.distribution}/versions/", b"new")
    after()
    told = [
        sorted(k for k in p.told() if k[:5] in ("breac", "promi"))
        for p in (owner, consumer, outsider)
    ]
    assert told[1:] == [["breach.closed", "breach.opened"]] * 2
    assert told[0] == [*told[1], "promise.at-risk"]


def test_a_grace_time_puts_the_breach_off(after, owner):
    grace = '[ odrl:leftOperand acd:grace ; odrl:operator odrl:eq ; odrl:rightOperand "PT2H" ], '
    published = owner.publish(
        provision=DAILY.replace("odrl:refinement ", f"odrl:refinement {grace}")
    )
    after(hours=25)
    assert state(owner, published) == "at-risk"
    after(hours=1)
    assert state(owner, published) == "breached"


def test_a_breach_ends_with_its_period(after, owner):
    period = odrl.when("dateTime", "lteq", '"2030-02-01"^^xsd:date')
    owner.publish(provision=odrl.updated_every("P1D", period))
    after(hours=35)
    after(hours=1)
    assert breach_entries(owner) == [("breach.opened", "breached"), ("breach.closed", "ended")]


def test_an_outage_of_the_workers_is_reported_as_unknown(after, owner, source):
    published = owner.publish(url=source.url, provision=odrl.updated_every("PT1H"))
    after()
    source.body = b"changed at some time"
    after(hours=10)
    report = owner.send("GET", f"datasets/{published.dataset}/compliance-report/").body
    [row] = rows_of(report)
    assert (row["breaches"], row["seconds_breached"]) == ("0", "0")
    assert int(row["seconds_met"]) + int(row["seconds_unknown"]) == 36_000
    assert 13 * 60 < int(row["seconds_met"]) <= 16 * 60


def test_a_host_and_the_slow_take_only_their_share_of_the_workers(after, owner, source, settings):
    settings.ACCORDATA_SLOW_CHECKS = 2
    crowded = {owner.publish(url=source.url, provision=DAILY).dataset for _ in range(6)}
    slow = {owner.publish(provision=DAILY).dataset for _ in range(3)}
    other = owner.publish(provision=DAILY).dataset
    schedule.follow_ledger()
    Watch.objects.filter(dataset__in=slow).update(is_slow=True)
    tickets = dict(due())
    assert [len(tickets.keys() & each) for each in (crowded, slow, {other})] == [4, 2, 1]
    first = min(tickets.keys() & crowded)
    tasks.check(first, tickets[first])
    assert len(source.requests) == 3
