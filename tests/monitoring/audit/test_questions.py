"""The audit questions, and a dataset as it was."""

from urllib.parse import quote

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from catalog.access.models import Agreement
from catalog.access.services import agreements
from catalog.datasets.models import Version
from catalog.delivery.stream import CorruptFile
from core.accounts.services.organisations import verify_attributes
from monitoring.erasure.services import erase_person
from monitoring.timeline import derivation
from tests.monitoring.compliance import conftest
from tests.monitoring.timeline.histories import AT_LEAST_THREE, rows, upload
from tests.support import odrl
from tests.support.parties import Party

after = conftest.after
TWO_DAYS = odrl.when("elapsedTime", "lt", '"P2D"^^xsd:duration')


@pytest.fixture
def mark(after, time_machine):
    """A time at which all is settled, and that is past by the next step."""

    def now():
        after(minutes=1)
        time_machine.shift(1)
        marked = quote(timezone.now().isoformat())
        time_machine.shift(1)
        return marked

    return now


def readers(viewer, published, at=""):
    answer = viewer.get(f"datasets/{published.dataset}/readers/?at={at}")
    return {row["party"]: row["decision"] for row in answer["results"] if row["basis"] != "owner"}


def past(viewer, published, at):
    return viewer.get(f"datasets/{published.dataset}/past/?as_of={at}")


def page(viewer, path):
    response = viewer.browser.get(path)
    assert response.status_code == 200
    return response.text


def test_access_follows_counts_countries_time_limits_and_endings(
    after, mark, owner, consumer, outsider, operator
):
    limits = odrl.when("count", "lteq", 1), odrl.when("spatial", "eq", '"AT"'), TWO_DAYS
    published = owner.publish(odrl.policy(odrl.may("read", *limits)))
    one, other = consumer.iri, outsider.iri

    def verify(party, country):
        verify_attributes(party.account.organisation, actor=operator.account, country=country)

    expected = {mark(): {}}
    verify(consumer, "AT")
    verify(outsider, "AT")
    held = [each.agree(published) for each in (consumer, outsider)]
    expected[both := mark()] = {one: "permit", other: "permit"}
    consumer.download(held[0])
    expected[mark()] = {one: "deny", other: "permit"}
    verify(outsider, "FR")
    expected[mark()] = {one: "deny", other: "deny"}
    verify(outsider, "AT")
    owner.post(f"agreements/{held[0]}/revoke/", 200, reason="Enough")
    expected[mark()] = {other: "permit"}
    after(days=2)
    # Expired, although no worker has put that on record.
    expected[mark()] = {}
    agreements.note_expiries()
    assert {at: readers(owner, published, at) for at in expected} == expected
    assert readers(operator, published, both) == expected[both]
    assert readers(consumer, published, both) == {one: "permit"}
    path = f"/timeline/?question=access&dataset={published.dataset}&at={both}"
    assert "Outsider Ltd" in page(owner, path)
    assert "Outsider Ltd" not in page(consumer, path)
    assert 'value="2030-01-31T12:02:03"' in page(owner, path)
    assert 'value="2030-01-31"' in page(owner, f"/datasets/{published.dataset}/?as_of={both}")


def test_open_offers_and_what_cannot_be_known(mark, owner, consumer):
    anyone = "odrl:assignee acd:anyone"
    free = owner.publish(odrl.OPEN)
    counted = owner.publish(odrl.policy(odrl.may("read", anyone, odrl.when("count", "lteq", 1))))
    large = odrl.when("count", "gteq", 1).replace("odrl:count", "acd:rowCount")
    gated = owner.publish(odrl.policy(odrl.may("read", large)))
    first = mark()
    consumer.agree(gated)
    consumer.decide(counted, "read")
    owner.patch(f"datasets/{free.dataset}/", visibility="private", shared_with=[consumer.id])
    assert readers(owner, free, first) == {None: "permit"}
    assert readers(owner, free) == {consumer.iri: "permit"}
    assert readers(owner, counted, first) == {None: "unknown"}
    assert readers(consumer, counted, first) == {consumer.iri: "permit"}
    assert readers(consumer, counted) == {consumer.iri: "deny"}
    assert readers(owner, gated) == {consumer.iri: "unknown"}


def test_a_breach_seen_from_every_question(after, mark, owner, consumer, outsider, auditor, party):
    published = owner.publish(data=rows(4), provision=AT_LEAST_THREE)
    held = [each.agree(published) for each in (consumer, outsider)]
    good = mark()
    consumer.download(held[0])
    upload(owner, published, rows(2))
    consumer.download(held[0])
    outsider.download(held[1])
    bad = mark()
    denial = consumer.download(held[0]).json()["entry"]
    after(hours=3)
    upload(owner, published, rows(5))
    mended = mark()
    assert [readers(consumer, published, at)[consumer.iri] for at in (good, bad, mended)] == [
        *("permit", "deny", "permit")
    ]

    def breaches(viewer, query=""):
        return viewer.get(f"timeline/breaches/?{query}")["results"]

    [breach] = breaches(consumer, f"at={bad}")
    assert (breach["status"], round(breach["seconds"])) == ("met", 3 * 3600 + 62)
    assert consumer.get(f"ledger/entries/{breach['closing']}/")["kind"] == "breach.closed"
    assert breaches(auditor, f"since={good}&until={mended}") == breaches(owner) == [breach]
    assert breaches(owner, f"at={good}") == breaches(owner, f"since={mended}") == []
    newcomer = party("newcomer")
    assert breaches(newcomer) == newcomer.get("timeline/faulty-deliveries/")["results"] == []
    assert "3 hours" in page(owner, "/timeline/?question=breaches")

    def received(viewer):
        found = viewer.get("timeline/faulty-deliveries/")["results"]
        return [(r["party"], r["version"], [f["kind"] for f in r["faults"]]) for r in found]

    assert received(auditor) == [(outsider.iri, 2, ["breach"]), (consumer.iri, 2, ["breach"])]
    owner.post(f"distributions/{published.distribution}/versions/1/purge/", 200, reason="Wrong")
    assert received(consumer) == [(consumer.iri, 2, ["breach"]), (consumer.iri, 1, ["purged"])]
    assert received(owner) == received(auditor)
    assert "Its owner purged it" in page(consumer, "/timeline/?question=recipients")

    known = consumer.get(f"ledger/entries/{denial}/known/")
    assert (known["decision"], known["inputs"]["row count"]) == ("deny", "2")
    assert [each["state"] for each in known["dataset"]["promises"]] == ["breached"]
    assert [each["id"] for each in known["dataset"]["agreements"]] == held[:1]
    newcomer.get(f"ledger/entries/{denial}/known/", 404)
    consumer.get(f"ledger/entries/{breach['closing']}/known/", 409)
    assert "Breached" in page(consumer, f"/timeline/?question=decision&entry={denial}")
    assert "no such entry" in page(newcomer, f"/timeline/?question=decision&entry={denial}")

    then = past(owner, published, good)
    assert [(each["number"], each["is_purged"]) for each in then["versions"]] == [(1, False)]
    assert (then["measurements"][0]["value"], then["promises"][0]["state"]) == (4, "met")
    assert (then["agreement_count"], past(newcomer, published, good)["agreement_count"]) == (2, 0)
    assert past(consumer, published, good)["versions"][0]["entry"] is None


def test_a_corrupt_file_faults_its_version_and_lateness_does_not(after, owner, consumer):
    published = owner.publish(provision=odrl.updated_every("P1D"))
    held = consumer.agree(published)
    consumer.download(held)
    after(days=2)
    assert owner.get("timeline/breaches/")["results"][0]["status"] == "open"
    assert owner.get("timeline/faulty-deliveries/")["count"] == 0
    with default_storage.open(Version.objects.get().stored_as, "r+b") as file:
        file.write(b"x")
    with pytest.raises(CorruptFile):
        consumer.download(held)
    [found] = owner.get("timeline/faulty-deliveries/")["results"]
    assert (found["outcome"], found["faults"][0]["kind"]) == ("complete", "corrupt")


def test_nobody_sees_a_past_that_was_hidden_from_them(mark, owner, consumer, stranger, auditor):
    unborn = mark()
    dataset = owner.draft(visibility="private", shared_with=[consumer.id])
    drafted = mark()
    published = owner.publish(dataset=dataset)
    private = mark()
    stranger.get(f"datasets/{published.dataset}/past/?as_of={private}", 404)
    owner.post(f"offers/{published.offer}/withdraw/", 200)
    owner.patch(f"datasets/{published.dataset}/", visibility="public", shared_with=[])
    times = unborn, drafted, private, mark()
    for viewer, states in (
        (owner, [None, "draft", "published", "published"]),
        (auditor, [None, "draft", "published", "published"]),
        (consumer, [None, None, "published", "published"]),
        (stranger, [None, None, None, "published"]),
    ):
        assert [past(viewer, published, at)["status"] for at in times] == states
    assert [past(v, published, private)["shared_with"] for v in (owner, consumer)] == [
        *([consumer.iri], [])
    ]
    path = f"/datasets/{published.dataset}/?as_of="
    assert "Some access terms" in page(consumer, path + private)
    assert "Some access terms" not in page(stranger, path + private)
    assert "It was not on offer" in page(stranger, path + "2030-01-31")
    for text, cause in (("soon", "Give a day"), ("2031-01-01", "in the future")):
        assert cause in page(stranger, path + text)
        assert cause in str(stranger.get(f"datasets/{published.dataset}/past/?as_of={text}", 400))


def test_the_nearest_deadline_comes_first(after, owner, consumer, outsider, auditor):
    delete = odrl.when("elapsedTime", "lt", '"P1D"^^xsd:duration')
    terms = odrl.may("read", TWO_DAYS, f"odrl:duty [ odrl:action odrl:delete ; {delete} ]")
    published = owner.publish(odrl.policy(terms), provision=odrl.updated_every("P3D"))
    consumer.agree(published)
    after(minutes=1)
    for viewer in (owner, consumer, auditor):
        found = viewer.get("timeline/deadlines/")["results"]
        assert [(each["kind"], each["at"][:10]) for each in found] == [
            *(("duty", "2030-02-01"), ("expiry", "2030-02-02"), ("promise", "2030-02-03"))
        ]
        assert all(each["entry"] for each in found)
    assert outsider.get("timeline/deadlines/")["count"] == 0
    assert "The agreement expires" in page(consumer, "/timeline/?question=deadlines")


def test_a_reported_duty_counts_from_when_it_did(after, mark, owner, consumer):
    within = odrl.when("elapsedTime", "lt", '"P1D"^^xsd:duration')
    terms = odrl.may("read", f"odrl:duty [ odrl:action odrl:inform ; {within} ]")
    published = owner.publish(odrl.policy(terms))
    held = consumer.agree(published)
    [duty] = consumer.get(f"agreements/{held}/duties/")["results"]
    report = consumer.post(f"agreements/{held}/reports/", duty=duty["id"])
    after(days=2)
    reported = mark()
    assert readers(owner, published, reported) == {consumer.iri: "permit"}
    owner.post(f"reports/{report['id']}/dispute/", 200, reason="We heard nothing")
    assert readers(owner, published) == {consumer.iri: "deny"}
    assert readers(owner, published, reported) == {consumer.iri: "unknown"}


def test_an_answer_says_how_far_behind_it_is(owner, monkeypatch):
    derivation.catch_up()
    owner.draft()
    monkeypatch.setattr(derivation, "PATIENCE", 0)
    assert owner.get("timeline/breaches/")["behind"] == 1
    assert "1 entry behind" in page(owner, "/timeline/?question=breaches")


def test_a_question_that_is_badly_put_is_told_why(after, owner, stranger):
    backwards = "since=2030-01-02&until=2030-01-01"
    for query, cause in (
        (backwards, "ends before it begins"),
        ("at=2030-01-02&since=2030-01-01", "either a time or a span"),
        ("at=31.1.2030", "Give a day"),
        ("at=0001-01-01T00:00%2B10:00", "Give a day"),
        ("dataset=levels", "UUID"),
    ):
        assert cause in owner.get(f"timeline/breaches/?{query}", 400)["detail"]
    assert "ends before it begins" in page(owner, f"/timeline/?question=breaches&{backwards}")
    assert owner.get("timeline/breaches/?since=0001-01-01&until=1960-01-01")["count"] == 0
    assert owner.browser.get("/timeline/?question=why").status_code == 404
    for route in ("breaches", "faulty-deliveries", "deadlines"):
        stranger.get(f"timeline/{route}/", 401)


def test_the_answers_can_be_narrowed_to_one_dataset(after, owner, consumer):
    datasets = [owner.publish(provision=odrl.updated_every(f"P{n}D")) for n in (1, 2)]
    for published in datasets:
        consumer.download(consumer.agree(published))
    after(minutes=1)

    def narrowed(route):
        assert consumer.get(f"timeline/{route}/")["count"] == 2
        for each in datasets:
            [row] = consumer.get(f"timeline/{route}/?dataset={each.dataset}")["results"]
            assert row["dataset"] == each.dataset

    narrowed("deadlines")
    after(days=3)
    narrowed("breaches")
    for each in datasets:
        owner.post(f"distributions/{each.distribution}/versions/1/purge/", 200, reason="Wrong")
    narrowed("faulty-deliveries")


def test_an_erasure_does_not_change_who_could_read(mark, owner, consumer):
    terms = odrl.may("read", odrl.when("purpose", "neq", '"marketing"'))
    published = owner.publish(odrl.policy(terms))
    student = Party.create("student", org="consumer")
    held = student.agree(published, purpose="a thesis")
    agreed = mark()
    assert readers(owner, published, agreed) == {consumer.iri: "permit"}
    erase_person(student.account, actor=student.account)
    assert Agreement.objects.get(id=held).declared == {"purpose": ["[erased]"]}
    assert readers(owner, published, agreed) == {consumer.iri: "permit"}
