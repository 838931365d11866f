"""Promises on availability, shape and quality, with their consequences."""

import pytest

from tests.support import odrl
from tests.support.extents import at, inside
from tests.support.odrl import may, or_else, policy, provides, shape
from tests.support.tables import compared, rows_of

GOOD = b"day,level\n1,3.5\n2,3.7\n3,4.1\n4,4.0\n"
SHAPE = shape(day="integer", level="number")
NOT_JSON = """'{"fields": [{"name": "a", "constraints": {"minimum": NaN}}]}'"""


def found(party, published):
    [obligation] = party.get(f"datasets/{published.dataset}/compliance/")["obligations"]
    return obligation


def upload(owner, published, data):
    owner.upload(f"distributions/{published.distribution}/versions/", data)


@pytest.mark.parametrize(
    ("promise", "data", "evidence"),
    [
        ([("rowCount", "gteq", 4)], b"day,level\n1,2\n", "The number of rows is 1."),
        ([("completeness", "gteq", 0.9)], GOOD + b"5,NA\n6,\n", "The completeness is 83.33%."),
        (
            [("uniqueness", "gteq", 1), ("column", "isAnyOf", '"day", "level"')],
            GOOD + b"4,5\n",
            "“day” is 80%",
        ),
        ([("validity", "gteq", 1)], GOOD + b"5,secret\n", "The validity is 90%."),
        (
            [("completeness", "gt", 0), ("column", "eq", '"level"')],
            b"day,secret\n1,2\n",
            "“level” is 0%",
        ),
        ([SHAPE], b"day,secret\n1,2\n", "lacks “level”. Columns that the schema lacks: 1."),
        ([SHAPE], b"day,level\n1,secret\n", "Most cells of “level” are of another type."),
        ([SHAPE], GOOD + b"5,6,secret\n", "too many cells: 1."),
        ([("completeness", "gt", 0)], b"%PDF secret", "cannot be read as a table"),
    ],
)
def test_each_promise_breaks_and_mends(after, owner, consumer, promise, data, evidence):
    published = owner.publish(data=GOOD, provision=policy(provides(*promise)))
    consumer.agree(published)
    states = []
    for version in (None, data, GOOD + b"5,4.2\n"):
        if version:
            upload(owner, published, version)
        after(minutes=1)
        states.append(found(consumer, published)["state"])
        page = consumer.browser.get(f"/datasets/{published.dataset}/monitoring/")
        assert (page.status_code, "secret" in page.text) == (200, False)
    assert states == ["met", "breached", "met"]
    [breach] = consumer.get("breaches/")["results"]
    assert evidence in breach["evidence"]


def test_availability_is_the_share_of_checks_in_its_window(after, owner, source):
    promise = provides(("availability", "gteq", 0.75), ("window", "eq", '"PT100H"'))
    published, states = owner.publish(url=source.url, provision=policy(promise)), []
    for status in (200, 200, 200, 503, 503, 200, 200, 200):
        source.status = status
        after(hours=1)
        states.append(found(owner, published)["state"])
    assert states == ["met"] * 3 + ["at-risk"] + ["breached"] * 3 + ["met"]
    after(hours=101)
    assert found(owner, published)["explanation"] == "The availability is 100%, in 1 check."


def test_asking_for_checks_cannot_buy_availability(after, owner, source):
    source.status = 500
    published = owner.publish(
        url=source.url, provision=policy(provides(("availability", "gt", 0.96)))
    )
    after()
    source.status = 200
    for _ in range(30):
        owner.post(f"datasets/{published.dataset}/checks/", 202)
        after(seconds=1)
    assert found(owner, published)["explanation"] == "The availability is 95%, in 20 checks."


def test_a_flaw_mended_within_the_grace_time_is_no_breach(after, owner):
    promise = policy(provides(("rowCount", "gteq", 4), ("grace", "eq", '"PT1H"')))
    published, states = owner.publish(data=b"a,b\n1,2\n", provision=promise), []
    for data, minutes in (
        (None, 0),
        (GOOD, 59),
        (b"a,b\n3,4\n", 1),
        (b"a,b\n5,6\n", 30),
        (None, 30),
    ):
        if data:
            upload(owner, published, data)
        after(minutes=minutes)
        states.append(found(owner, published)["state"])
    assert states == ["at-risk", "met", "at-risk", "at-risk", "breached"]


def test_consequences_suspend_compensate_and_inform(after, owner, consumer, outsider, party):
    informed = party("regulator")
    tell = f"odrl:consequence [ odrl:action odrl:inform ; odrl:informedParty <{informed.iri}> ]"
    more = [or_else("acd:suspend"), or_else("odrl:compensate"), tell]
    published = owner.publish(data=GOOD, provision=policy(provides(SHAPE, more=more)))
    strict = consumer.agree(published)
    lax = outsider.agree(owner.offer(published.dataset, access=odrl.READ)["id"])
    upload(owner, published, b"day,depth\n1,2\n")
    after()
    assert "suspended" in consumer.download(strict).json()["detail"]
    assert (outsider.download(lax).status_code, informed.told()) == (200, ["breach.opened"])
    [owed] = consumer.get("compensations/")["results"]
    assert (owed["text"], outsider.get("compensations/")["count"]) == (
        "The owner must pay the consumer for the dataset.",
        0,
    )
    assert "Confirm payment" in consumer.browser.get(f"/agreements/{strict}/").text
    owner.post(f"compensations/{owed['id']}/settle/", 403)
    consumer.browser.post(f"/compensations/{owed['id']}/settle/")
    assert consumer.post(f"compensations/{owed['id']}/settle/", 200)["settled_at"]
    assert len(owner.entries("kind=compensation")) == 1
    upload(owner, published, GOOD)
    after()
    assert consumer.download(strict).body == GOOD


def test_an_agreement_keeps_its_policy_version_and_its_schema(after, owner, consumer):
    published = owner.publish(data=GOOD, provision=policy(provides(("validity", "gteq", 1))))
    after()
    consumer.agree(published)
    [promise] = [p["id"] for p in owner.get("policies/")["results"] if p["kind"] == "provision"]
    owner.post(f"policies/{promise}/versions/", document=policy(provides(("validity", "gt", 0))))
    owner.post(f"offers/{published.offer}/republish/", 200)
    loose = {"fields": [{"name": "day"}, {"name": "level"}]}
    owner.patch(f"distributions/{published.distribution}/", schema=loose)
    upload(owner, published, GOOD + b"5,high\n")
    after()
    answer = consumer.get(f"datasets/{published.dataset}/compliance/")
    assert sorted(each["state"] for each in answer["obligations"]) == ["breached", "met"]
    [fault] = owner.get(f"datasets/{published.dataset}/measurement/")["faults"]
    assert fault["cell"] == "high"


def test_access_can_rest_on_the_latest_measurements(after, owner, consumer):
    enough = "odrl:constraint " + compared("acd:rowCount", "gteq", 4)
    published = owner.publish(policy(may("read", enough)), data=GOOD)
    assert consumer.request(published)["status"] == "denied"
    after()
    agreement = consumer.agree(published)
    assert consumer.download(agreement).body == GOOD
    upload(owner, published, b"day,level\n1,2\n")
    after()
    assert "number of rows" in consumer.download(agreement).json()["detail"]


def test_the_owner_alone_sees_failing_rows_and_confirms_the_schema(after, owner, consumer):
    published = owner.publish(data=GOOD * 3 + b"5,secret\n")
    route, page = (
        f"datasets/{published.dataset}/measurement/",
        f"/datasets/{published.dataset}/quality/",
    )
    owner.get(route, 404)
    after()
    measured = owner.get(route)
    assert [(each["row"], each["cell"]) for each in measured["faults"]] == [(16, "secret")]
    consumer.get(route, 403)
    assert consumer.browser.get(page).status_code == 403
    assert "confirm them" in owner.browser.get(f"/datasets/{published.dataset}/").text
    shown = owner.browser.get(page)
    assert "“secret” in “level” is not of the type number" in shown.text
    owner.browser.post(page, {"measurement": shown.context["measurement"].id})
    assert owner.get(f"distributions/{published.distribution}/")["schema"] == {
        "fields": [{"name": "day", "type": "integer"}, {"name": "level", "type": "number"}]
    }
    owner.post(f"distributions/{published.distribution}/versions/1/purge/", 200, reason="Wrong")
    assert "secret" not in owner.browser.get(page).text


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"provision": policy(provides(("schema", "eq", '"day, level"')))}, "one Table Schema"),
        ({"provision": policy(provides(("schema", "eq", NOT_JSON)))}, "one Table Schema"),
        ({"provision": policy(provides(shape(day="whole")))}, "The type of “day”"),
        ({"provision": policy(provides(("grace", "gt", '"P1D"')))}, "takes the operator eq"),
        ({"access": policy(may("read", "odrl:duty [ odrl:action acd:suspend ]"))}, "only as the"),
    ],
)
def test_a_promise_that_is_malformed_cannot_be_offered(owner, terms, cause):
    assert cause in owner.offer(owner.draft()["id"], 400, **terms)["detail"]


def test_the_overview_report_and_badge(after, owner, consumer, stranger):
    promise = policy(provides(("rowCount", "gteq", 4)))
    kept = owner.publish(data=GOOD, provision=promise)
    broken = owner.publish(dataset=owner.draft("=Broken"), provision=promise)
    consumer.agree(broken)
    after()
    after(hours=5)
    for party, states in ((owner, ["breached", "met"]), (consumer, ["breached"])):
        rows = party.get(f"organisations/{party.id}/compliance/")["results"]
        assert [each["state"] for each in rows] == states
    assert owner.get(f"organisations/{consumer.id}/compliance/")["count"] == 0
    report = owner.browser.get("/organisations/owner/promises/?as=csv&since=2030-01-31").content
    assert [
        (r["title"], r["seconds_met"], r["seconds_breached"], r["breaches"])
        for r in rows_of(report)
    ] == [
        ("'=Broken", "0", "18000", "1"),
        ("River levels", "18000", "0", "0"),
    ]
    owner.get(f"organisations/{owner.id}/compliance-report/?since=2031-01-01", 400)
    for published, word in ((kept, "kept"), (broken, "breached")):
        assert f">{word}<" in stranger.browser.get(f"/datasets/{published.dataset}/badge.svg").text
    assert stranger.browser.get(f"/datasets/{owner.draft()['id']}/badge.svg").status_code == 404


def test_the_clock_starts_with_the_validity_period_though_no_worker_saw_it_begin(after, owner):
    begins = compared("odrl:dateTime", "gteq", "2030-02-05")
    often = compared("odrl:elapsedTime", "lt", "P1D")
    daily = (
        f"odrl:obligation [ odrl:action [ rdf:value odrl:modify ; odrl:refinement {often} ] ; "
        f"odrl:constraint {begins} ]"
    )
    published, states = owner.publish(data=GOOD, provision=policy(daily)), []
    for hours in (0, 4 * 24 + 13, 22, 2):
        after(hours=hours)
        states.append(found(owner, published)["state"])
    assert states == ["met", "met", "at-risk", "breached"]


def test_a_promise_that_excepts_every_column_is_not_about_the_table(after, owner):
    promise = provides(("completeness", "gteq", 1), ("column", "isNoneOf", '"day", "level"'))
    published = owner.publish(data=GOOD + b"5,\n", provision=policy(promise))
    after()
    assert found(owner, published)["state"] == "met"


@pytest.mark.parametrize(
    "page",
    [
        b"<br />\n<b>Fatal error</b>: out of memory",
        b"<title>Sign in</title>",
        b"<!-- a > b -->\n<!DOCTYPE html><p>Down",
        b'<meta http-equiv="refresh" content="0">',
    ],
)
def test_an_error_page_without_the_usual_start_is_no_update(after, owner, source, page):
    source.body = page
    published = owner.publish(url=source.url, provision=policy(provides(("availability", "gt", 0))))
    after()
    assert "sent a web page" in found(owner, published)["explanation"]


def test_a_promise_binds_in_its_period_and_towards_its_region(
    after, owner, consumer, outsider, operator
):
    season = owner.post("periods/", name="the season", start="2030-02-02", end="2030-02-03")
    benelux = owner.post("regions/", name="the Benelux", members=["BE", "NL", "LU"])
    scope = [at("isPartOf", f"<{season['iri']}>"), inside(f"<{benelux['iri']}>")]
    promise = provides(SHAPE, more=[*scope, or_else("acd:suspend"), or_else("odrl:compensate")])
    published = owner.publish(data=GOOD, provision=policy(promise))
    for party, country in ((consumer, "BE"), (outsider, "FR")):
        operator.post(f"organisations/{party.id}/verify/", 200, country=country)
    held = {party: party.agree(published) for party in (consumer, outsider)}
    upload(owner, published, b"day,depth\n1,2\n")

    def downloads(**time):
        after(**time)
        return [party.download(agreement).status_code for party, agreement in held.items()]

    assert [downloads(), downloads(hours=36)] == [[200, 200], [403, 200]]
    assert [party.get("compensations/")["count"] for party in held] == [1, 0]
    assert ["breach.opened" in party.told() for party in held] == [True, False]
    assert downloads(days=2) == [200, 200]
