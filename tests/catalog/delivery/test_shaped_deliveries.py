import hashlib
import json
from datetime import timedelta
from pathlib import Path
from random import Random

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from catalog.datasets.models import Version
from catalog.delivery.models import Extract
from catalog.delivery.tasks import forget_extracts
from tests.support import leaks, odrl
from tests.support.composer import Composer
from tests.support.odrl import may, may_not, policy, when
from tests.support.tables import (
    anonymous,
    as_csv,
    cell,
    compared,
    grouped,
    marked,
    only,
    pseudonyms,
    rows_of,
    shaped,
    step,
    table,
    where,
    without,
)

PEOPLE = b"name,age,illness\nAda,36,gout\nBob,17,flu\nCy,52,flu\n"
ADULTS = where(cell("age", "gteq", 18)), without("name")


def test_every_way_in_gives_only_what_was_agreed(owner, consumer):
    published = owner.publish(shaped(*ADULTS), data=PEOPLE)
    agreement = consumer.agree(published)
    sent = consumer.download(agreement)
    assert sent.body == b"age,illness\n36,gout\n52,flu\n"
    assert json.loads(consumer.download(agreement, "?as=json").body)[1] == {
        "age": "52",
        "illness": "flu",
    }
    assert b"Ada" not in consumer.download(agreement, "?as=parquet").body
    assert consumer.download(agreement, range="bytes=0-999").body == sent.body
    assert consumer.download(agreement, range="bytes=999-").status_code == 416
    consumer.get(f"datasets/{published.dataset}/preview/", 403)
    assert consumer.send("GET", f"datasets/{published.dataset}/data/").status_code == 403
    for page in (f"/datasets/{published.dataset}/", f"/agreements/{agreement}/"):
        assert "Ada" not in consumer.browser.get(page).text
    assert (
        consumer.entries("kind=delivery")[0]["data"]["sha256"]
        == hashlib.sha256(sent.body).hexdigest()
    )
    assert consumer.get(f"agreements/{agreement}/duties/")["count"] == 0
    assert consumer.get(f"agreements/{agreement}/")["terms"][0]["text"] == (
        "The consumer may read the dataset. It is delivered with only the rows where the column "
        "“age” is at least 18. It is delivered without “name”."
    )


def test_open_data_can_be_shaped_and_any_table_converted(owner, stranger):
    published = owner.publish(
        shaped("odrl:assignee acd:anyone", grouped(2, "illness")), data=PEOPLE
    )
    path = f"datasets/{published.dataset}/data/"
    assert stranger.send("GET", path).body == b"illness,count\nflu,2\n"
    assert "Ada" not in stranger.browser.get(f"/datasets/{published.dataset}/").text
    assert json.loads(owner.send("GET", path + "?as=json").body)[0]["name"] == "Ada"
    owner.upload(f"distributions/{published.distribution}/versions/", b"%PDF-1.7", "report.pdf")
    assert "not a table" in owner.get(path + "?as=csv", 400)["detail"]


def test_a_fetched_source_is_shaped_too(owner, consumer, source):
    source.body = PEOPLE
    published = owner.publish(shaped(only("age")), url=source.url)
    assert consumer.download(consumer.agree(published)).body == b"age\n36\n17\n52\n"


@pytest.mark.parametrize(
    "later", [b"Name,age,illness\nAda,36,gout\n", b"<html>Ada</html>", b"name,age\nAda,1,2\n"]
)
def test_a_duty_that_cannot_be_performed_delivers_and_counts_nothing(owner, consumer, later):
    published = owner.publish(shaped(*ADULTS, when("count", "lteq", 1)), data=PEOPLE)
    agreement = consumer.agree(published)
    owner.upload(f"distributions/{published.distribution}/versions/", later)
    for query in ("", "?as=json"):
        refusal = consumer.download(agreement, query)
        assert (refusal.status_code, b"Ada" in refusal.body, b"name" in refusal.body) == (
            403,
            False,
            False,
        )
    assert owner.told().count("delivery.failed") == 1
    assert consumer.entries("kind=decision")[-1]["outcome"] == "deny"
    assert consumer.download(agreement, "?version=1").status_code == 200


@pytest.mark.parametrize(
    ("access", "cause"),
    [
        (shaped(only("salary")), "no column “salary”"),
        (shaped(grouped(2, "illness"), only("age")), "Once it is aggregated"),
        (shaped(grouped(2, "illness", sum=["name"])), "not a number"),
        (shaped(step("odrl:anonymize", compared("acd:column", "isAnyOf", "age"))), "acd:k gteq"),
        (shaped(where(compared("odrl:purpose", "eq", "research"))), "only columns"),
        (shaped(anonymous(2, "age"), marked("age")), "no column to go in"),
        (shaped(anonymous(2, "\u00e2ge"), marked("a\u0302ge")), "no column to go in"),
        (shaped(grouped(2, "count")), "two columns called “count”"),
        (shaped("odrl:assignee acd:anyone", marked("age")), "needs an agreement"),
        (policy(may("read", only("age")), may("use", when("count", "lt", 3))), "both can apply"),
    ],
)
def test_terms_that_do_not_fit_are_refused_at_publishing(owner, access, cause):
    dataset = owner.publish(data=PEOPLE).dataset
    assert cause in owner.offer(dataset, 400, access=access)["detail"]


def test_a_schema_stands_in_for_a_file_that_is_not_fetched_yet(owner, source):
    dataset = owner.draft()["id"]
    file = owner.post(f"datasets/{dataset}/distributions/", download_url=source.url)
    assert "no file or schema" in owner.offer(dataset, access=shaped(only("age")))["warnings"][0]
    owner.patch(f"distributions/{file['id']}/", schema={"fields": [{"name": "years"}]})
    owner.offer(dataset, 400, access=shaped(only("age")))


def test_purposes_can_get_different_shapes_but_not_the_best_of_two(owner, consumer):
    rules = (
        may("read", when("purpose", "eq", '"research"')),
        may("read", when("purpose", "eq", '"marketing"'), grouped(1, "illness")),
    )
    published = owner.publish(policy(*rules), data=PEOPLE, usage=policy(may_not("aggregate")))
    bodies = [
        consumer.download(consumer.agree(published, purpose=p)).body
        for p in ("research", "marketing")
    ]
    assert bodies == [PEOPLE, b"illness,count\nflu,2\ngout,1\n"]
    assert consumer.request(published, purpose=["research", "marketing"])["status"] == "denied"


def test_pseudonyms_hold_within_an_agreement_and_in_no_other(owner, consumer, outsider):
    published = owner.publish(shaped(pseudonyms("name")), data=PEOPLE)
    mine = consumer.agree(published)

    def names(party, agreement):
        return [row["name"] for row in rows_of(party.download(agreement).body)]

    first = names(consumer, mine)
    owner.upload(f"distributions/{published.distribution}/versions/", PEOPLE + b"Di,1,flu\n")
    assert names(consumer, mine)[:3] == first
    for party, agreement in (
        (outsider, outsider.agree(published)),
        (consumer, consumer.agree(published, language="fr")),
    ):
        assert not set(names(party, agreement)) & set(first)


def test_a_shaped_download_is_resumed_but_no_other_format_is_free(owner, consumer):
    published = owner.publish(shaped(*ADULTS, when("count", "lteq", 1)), data=PEOPLE)
    agreement = consumer.agree(published)
    begun = consumer.download(agreement, range="bytes=0-9")
    owner.upload(f"distributions/{published.distribution}/versions/", PEOPLE + b"Di,80,flu\n")
    for query in ("?as=json&version=1", "?version=2"):
        assert consumer.download(agreement, query, range="bytes=1-").status_code == 403
    default_storage.delete(Extract.objects.get(sha256=begun["ETag"].strip('"')).stored_as)
    rest = consumer.download(agreement, range="bytes=10-", if_range=begun["ETag"])
    assert begun.body + rest.body == b"age,illness\n36,gout\n52,flu\n"


def test_extracts_go_with_a_purge_or_after_a_day(owner, consumer, time_machine):
    published = owner.publish(shaped(*ADULTS), data=PEOPLE)
    agreement = consumer.agree(published)
    consumer.download(agreement)
    owner.upload(f"distributions/{published.distribution}/versions/", PEOPLE + b"Di,80,flu\n")
    consumer.download(agreement)
    files = [each.stored_as for each in Extract.objects.order_by("used_at")]
    owner.post(f"distributions/{published.distribution}/versions/1/purge/", 200, reason="Wrong")
    for kept in ([False, True], [False, False]):
        forget_extracts()
        assert list(map(default_storage.exists, files)) == kept
        time_machine.move_to(timezone.now() + timedelta(hours=25))


def test_what_anonymising_cost_is_reported_without_what_it_withheld(owner, consumer):
    agreement = consumer.agree(owner.publish(shaped(anonymous(5, "age")), data=PEOPLE))
    assert consumer.download(agreement).body == b"name,age,illness\n"
    mine, theirs = (
        p.get(f"agreements/{agreement}/deliveries/")["results"][0]["loss"]
        for p in (owner, consumer)
    )
    assert (mine["suppressed"], "suppressed" in theirs) == (3, False)
    assert "left out" not in consumer.browser.get(f"/agreements/{agreement}/").text


def test_the_composer_shapes_by_pickers_and_shows_the_result(owner, consumer):
    dataset = owner.publish(data=PEOPLE.replace(b"age", b"age (years)")).dataset
    page = Composer(owner, f"/policies/compose/?template=any-organisation&dataset={dataset}")
    page.post("duty:r0:shaping", "duty:r0:shaping")
    page.post(r0_d0_f0_values="illness", r0_d1_actions="acd:selectRows")
    page.post(r0_d1_f0_operand="urn:accordata:column:age%20%28years%29")
    assert 'value="urn:accordata:column:age%20%28years%29" selected' in page.response.text
    page.post(r0_d1_f0_operator="lt", r0_d1_f0_values="18")
    assert "<tbody><tr><td>flu</td></tr></tbody>" in page.response.text
    saved = page.publish().url.split("/")[-2]
    assert (
        Composer(owner, f"/policies/{saved}/edit/").appraisal.form.rules
        == page.appraisal.form.rules
    )
    path = f"datasets/{dataset}/rehearsals/"
    assert owner.post(path, 200, policy=saved)["shapings"][0]["rows"] == [["flu"]]
    consumer.post(path, 403, document=shaped(only("name")))


def test_a_file_that_could_not_be_read_once_is_tried_again(owner):
    dataset = owner.publish(data=PEOPLE).dataset
    stored = Path(default_storage.path(Version.objects.get().stored_as))
    away = stored.rename(stored.with_suffix(".away"))
    assert "cannot be read" in owner.offer(dataset, 400, access=shaped(*ADULTS))["detail"]
    away.rename(stored)
    assert owner.offer(dataset, access=shaped(*ADULTS))["warnings"] == []


def trace(party, published, data, expect=200):
    return party.call(
        "POST", "traces/", expect, body={"dataset": published.dataset}, file=("found.csv", data)
    )


def test_a_leak_is_traced_to_one_of_twenty_and_recorded(owner, party):
    data = table("adult_sample").read_bytes()
    published = owner.publish(shaped(pseudonyms("Id"), marked("fnlwgt", "occupation")), data=data)
    assert trace(owner, published, data)["recipients"] == 0
    parties = [party(f"lab{n}") for n in range(20)]
    agreements = [each.agree(published) for each in parties]
    copies = [p.download(a).body for p, a in zip(parties, agreements, strict=True)]
    leaker, again = parties[7], parties[7].agree(published, language="fr")
    assert leaker.download(agreements[7]).body == copies[7]
    marks = [
        [row["fnlwgt"] for row in rows_of(c)]
        for c in (copies[7], leaker.download(again).body, copies[8])
    ]
    assert marks[0] == marks[1] != marks[2]
    owner.upload(
        f"distributions/{published.distribution}/versions/", data + data[-120:].partition(b"\n")[2]
    )

    found = trace(owner, published, as_csv(leaks.fewer_rows(rows_of(copies[12]), Random(1))))
    [suspect] = found["suspects"]
    assert (suspect["agreement"], suspect["p_value"] < 1e-20) == (agreements[12], True)
    assert trace(owner, published, data)["suspects"] == []
    assert "not a table" in trace(owner, published, b"<html>", 400)["detail"]
    trace(leaker, published, copies[7], 403)
    assert (parties[12].entries("kind=trace"), len(owner.entries("kind=trace"))) == ([], 3)
    path = f"traces/{found['id']}/violations/"
    owner.post(path, 400, agreement=agreements[7], reason="A hunch")
    parties[12].post(path, 404, agreement=agreements[12], reason="Me")
    for _ in range(2):
        owner.post(path, agreement=agreements[12], reason="It was on a forum")
    assert len(parties[12].entries("kind=violation")) == 1
    assert parties[12].told() == ["violation.recorded"]
    assert "It was on a forum" in parties[12].browser.get(f"/agreements/{agreements[12]}/").text


@pytest.mark.parametrize(
    ("name", "column", "warning"),
    [
        ("penguins_raw", "Body Mass (g)", "too small to be traced"),
        ("weather", "wind", "small for a"),
        ("adult_sample", "age", ""),
    ],
)
def test_publishing_says_when_a_table_is_too_small_to_trace(owner, name, column, warning):
    dataset = owner.publish(odrl.APPROVAL, data=table(name).read_bytes()).dataset
    warnings = owner.offer(dataset, access=shaped(marked(column)))["warnings"]
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_a_long_table_that_shapes_into_a_short_one_is_too_small_too(owner):
    data = b"team,pay\n" + b"".join(b"t%d,%d\n" % (n % 9, n) for n in range(25_000))
    access = shaped(grouped(2, "team", sum=["pay"]), marked("sum_pay"))
    [warning] = owner.offer(owner.publish(data=data).dataset, access=access)["warnings"]
    assert "first 20,000 rows, the table is too small" in warning


def test_an_offer_is_tried_with_the_key_that_deliveries_use(owner):
    published, access = owner.publish(data=PEOPLE), shaped(marked("age"))
    owner.offer(published.dataset, access=access)
    schema = {"fields": [{"name": "id"}, {"name": "age"}], "primaryKey": "id"}
    owner.patch(f"distributions/{published.distribution}/", schema=schema)
    assert "primary key" in owner.offer(published.dataset, 400, access=access)["detail"]


def test_a_trace_without_an_original_is_refused_and_clears_nobody(owner, consumer):
    published = owner.publish(shaped(marked("age")), data=PEOPLE)
    copy = consumer.download(consumer.agree(published)).body
    body = {"dataset": published.dataset, "version": 2}
    refusal = owner.call("POST", "traces/", 400, body=body, file=("found.csv", copy))
    assert "no original of version 2" in refusal["detail"]
    assert trace(owner, published, b"name,age,illness\n")["rows"] == 0
    owner.upload(f"distributions/{published.distribution}/versions/", PEOPLE + b"Di,80,flu\n")
    owner.post(f"distributions/{published.distribution}/versions/1/purge/", 200, reason="Wrong")
    assert "purged" in trace(owner, published, copy, 400)["detail"]


def test_the_log_does_not_give_a_consumer_the_hash_of_the_unshaped_file(owner, consumer):
    consumer.download(consumer.agree(owner.publish(shaped(*ADULTS), data=PEOPLE)))
    assert hashlib.sha256(PEOPLE).hexdigest() not in json.dumps(consumer.entries(""))
