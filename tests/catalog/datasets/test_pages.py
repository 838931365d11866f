import html
import re

import pytest

from catalog.datasets.models import Version
from monitoring.compliance.services.measurements import measured
from tests.support import odrl


def page_of(party, published, query="", **headers):
    return html.unescape(
        party.browser.get(f"/datasets/{published.dataset}/{query}", headers=headers).text
    )


def test_the_page_leads_with_the_terms_in_four_parts(owner, stranger):
    usage = odrl.policy(odrl.may("use", odrl.duty("attribute")), odrl.may_not("distribute"))
    published = owner.publish(odrl.at_most(3), usage=usage, provision=odrl.updated_every("P1D"))
    summary = stranger.get(f"offers/{published.offer}/")["summary"]
    assert summary == {
        "may": ["Read the dataset at most 3 times.", "Use the dataset."],
        "must": ["Credit the owner for the dataset, to use it."],
        "may_not": ["Distribute the dataset."],
        "promises": ["Update the dataset at least once every day."],
    }
    headings = ["You may", "You must", "You may not", "The owner promises"]
    order = [
        text for h, lines in zip(headings, summary.values(), strict=True) for text in (h, *lines)
    ]
    assert re.search(
        ".*".join(map(re.escape, [*order, "Versions"])), page_of(stranger, published), re.S
    )


def test_texts_come_in_the_readers_language(owner, stranger):
    draft = owner.draft(language="en", translations={"de": {"title": "Pegelstände"}})
    published = owner.publish(dataset=draft)
    asked = (("", "de-CH,fr;q=0.5"), ("?lang=de", "en"), ("", "fr"), ("?lang=en", "de"))
    pages = (page_of(stranger, published, query, accept_language=tags) for query, tags in asked)
    assert ['lang="de">Pegelstände' in page for page in pages] == [True, True, False, False]


@pytest.mark.parametrize(
    ("access", "sees"),
    [
        (odrl.OPEN, "owner consumer stranger"),
        (odrl.READ, "owner consumer"),
        (odrl.at_most(5), "owner"),
    ],
)
def test_a_preview_is_shown_only_where_the_terms_allow_it(owner, consumer, stranger, access, sees):
    published = owner.publish(access, data=b"day,level\n1,secret\n")
    consumer.agree(published)
    for name, party in (("owner", owner), ("consumer", consumer), ("stranger", stranger)):
        assert ("secret" in page_of(party, published)) == (name in sees)
        party.get(f"datasets/{published.dataset}/preview/", 200 if name in sees else 403)
    logged = [
        entry for entry in owner.entries("kind=decision") if entry["data"]["stage"] == "preview"
    ]
    assert len(logged) == len(sees.split())


def test_a_preview_ends_with_the_agreement(owner, consumer):
    published = owner.publish()
    agreement = consumer.agree(published)
    consumer.get(f"datasets/{published.dataset}/preview/")
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Over")
    consumer.get(f"datasets/{published.dataset}/preview/", 403)


@pytest.mark.parametrize(
    ("encoding", "separator", "above"),
    [("utf-8", ",", ""), ("utf-16", "\t", ""), ("cp1252", ";", "Levels, in 2024\r\n\r\n")],
)
def test_a_long_table_previews_alike_however_it_was_saved(owner, encoding, separator, above):
    rows = [["Pegel", "Höhe", "Code"], *[["Münden", '"3,5"', "007"]] * 30_000]
    data = (above + "\r\n".join(map(separator.join, rows))).encode(encoding)
    preview = owner.get(f"datasets/{owner.publish(data=data).dataset}/preview/")
    assert (preview["columns"], preview["rows"]) == (rows[0], [["Münden", "3,5", "007"]] * 10)


def test_columns_are_guessed_for_the_owner_and_shown_once_confirmed(owner, stranger):
    published = owner.publish(data=b"postcode,level,day\n0123,3.5,2024-01-01\n1234,NA,2024-01-02\n")
    assert "postcode" not in page_of(stranger, published)
    path = f"/distributions/{published.distribution}/columns/"
    answers = {f.name: f.value() or "" for f in owner.browser.get(path).context["form"]}
    assert [answers[f"type-{n}"] for n in range(3)] == ["string", "number", "date"]
    assert "Two columns are called" in owner.browser.post(path, answers | {"name-3": "day"}).text
    owner.browser.post(path, answers | {"description-0": "Where the gauge is"})
    assert "Where the gauge is" in page_of(stranger, published)


@pytest.mark.parametrize(
    "data",
    [
        b"day;level;open\n31.12.2024;1.234,5;08:30\n01.01.2025;N/A;09:00\n",
        b'[{"day": "2024-12-31", "level": 3.5, "open": "08:30"}]',
    ],
)
def test_the_column_form_suggests_what_a_measurement_does(owner, data):
    published = owner.publish(data=data)
    form = owner.browser.get(f"/distributions/{published.distribution}/columns/").context["form"]
    shown = [{"name": name.value(), "type": type.value()} for name, type, _ in form.rows()[:3]]
    assert [each["type"] for each in shown] == ["date", "number", "time"]
    assert measured(Version.objects.get(), None).inferred == {"fields": shown}


def test_the_score_tells_the_owner_what_to_fill_in_next(owner, stranger):
    dataset = owner.draft()
    assert dataset["score"]["advice"][0]["text"] == "Add the data"
    published = owner.publish(dataset=dataset)
    later = owner.patch(f"datasets/{published.dataset}/", description="Words. " * 20)["score"]
    assert later["advice"][0]["text"] == "Give a contact's e-mail address"
    assert (
        later["points"]
        == 100 - sum(each["points"] for each in later["advice"])
        > dataset["score"]["points"]
    )
    assert "score" not in stranger.get(f"datasets/{published.dataset}/")


def test_the_dashboard_shows_what_waits_for_each_side(owner, consumer, outsider):
    consumer.request(owner.publish(odrl.APPROVAL))
    week = odrl.when("elapsedTime", "lt", '"P7D"^^xsd:duration')
    consumer.agree(owner.publish(odrl.policy(odrl.may("read", week))))
    owner.draft("Unfinished")
    kinds = [
        [g["kind"] for g in p.get("dashboard/")["results"]] for p in (owner, consumer, outsider)
    ]
    assert kinds == [["requests", "drafts"], ["expiring", "asked"], []]
    assert ">1 thing</a> needs your attention" in owner.browser.get("/").text
    assert "From Consumer Ltd" in owner.browser.get("/dashboard/").text
