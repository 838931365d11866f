from urllib.parse import quote

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import odrl

DESCRIPTION = {
    "title": "River levels",
    "description": "Hourly gauges",
    "keywords": ["flood", "gauge"],
    "licence": "https://creativecommons.org/licenses/by/4.0/",
    "landing_page": "https://rivers.example/levels",
    "contact_name": "Data desk",
    "contact_email": "desk@example.org",
    "spatial": "Upper Aller",
    "temporal_start": "2020-01-01",
    "temporal_end": "2020-12-31",
}


def sees(party, dataset):
    """Every way of finding a dataset must agree."""
    ways = [
        party.send("GET", f"datasets/{dataset}/").status_code == 200,
        party.send("GET", f"datasets/{dataset}/compliance/").status_code == 200,
        party.browser.get(f"/datasets/{dataset}/").status_code == 200,
        dataset in str(party.get("datasets/")),
        dataset in str(party.get("datasets/?q=river")),
        dataset in party.browser.get("/datasets/?q=river").text,
        dataset in party.browser.get("/organisations/owner/").text,
    ]
    assert len(set(ways)) == 1, ways
    return ways[0]


def test_a_description_comes_back_as_given_with_codes_as_iris(owner):
    dataset = owner.draft(**DESCRIPTION, themes=["envi", "Environment"], frequency="daily")
    authority = "http://publications.europa.eu/resource/authority"
    assert DESCRIPTION.items() <= owner.get(f"datasets/{dataset['id']}/").items()
    assert dataset["themes"] == [f"{authority}/data-theme/ENVI"]
    assert dataset["frequency"] == f"{authority}/frequency/DAILY"


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("licence", "javascript:alert(1)"),
        ("themes", ["rivers"]),
        ("frequency", "often"),
        ("temporal_end", "2019-01-01"),
        ("keywords", [str(n) for n in range(101)]),
    ],
)
def test_a_bad_value_names_its_field(owner, field, value):
    assert owner.post("datasets/", 400, **DESCRIPTION | {field: value})["detail"].startswith(field)


def test_the_form_keeps_the_answers_and_values_it_has_no_choice_for(owner):
    dataset = owner.draft(themes=["https://themes.example/water"])
    path = f"/datasets/{dataset['id']}/edit/"
    answers = {"title": "New title", "visibility": "public", "themes": dataset["themes"]}
    backwards = {"temporal_start": "2021-01-01", "temporal_end": "2020-01-01"}
    page = owner.browser.post(path, answers | backwards).text
    assert "ends before it starts" in page
    assert "New title" in page
    owner.browser.post(path, answers)
    assert owner.get("datasets/?q=new")["results"][0]["themes"] == dataset["themes"]


def test_a_draft_is_invisible_until_published(owner, party, outsider, auditor, stranger):
    dataset = owner.draft()["id"]
    assert sees(party("colleague", org="owner"), dataset)
    assert not any(sees(someone, dataset) for someone in (outsider, auditor, stranger))
    outsider.patch(f"datasets/{dataset}/", 404, title="Mine")
    owner.offer(dataset, access=odrl.READ)
    assert all(sees(someone, dataset) for someone in (outsider, auditor, stranger))
    outsider.patch(f"datasets/{dataset}/", 403, title="Mine")


def test_a_private_dataset_is_seen_only_by_those_it_is_shared_with(
    owner, consumer, outsider, auditor, stranger
):
    draft = owner.draft(visibility="private", shared_with=[consumer.id])
    assert not sees(consumer, draft["id"])
    published = owner.publish(odrl.OPEN, dataset=draft)
    assert sees(consumer, published.dataset)
    assert "shared_with" not in consumer.get(f"datasets/{published.dataset}/")
    for someone in (outsider, auditor, stranger):
        assert not sees(someone, published.dataset)
        someone.get(f"offers/{published.offer}/", 404)
        someone.get(f"distributions/{published.distribution}/", 404)
        someone.get(f"datasets/{published.dataset}/data/", 404)
        assert "River" not in someone.browser.get("/").text
    outsider.post("access-requests/", 404, offer=published.offer)
    assert "River" not in auditor.browser.get("/ledger/").text


def test_withdrawing_hides_a_dataset_but_keeps_its_agreements(owner, consumer, outsider):
    published = owner.publish()
    agreement = consumer.agree(published)
    owner.post(f"datasets/{published.dataset}/withdraw/", 200)
    assert not sees(outsider, published.dataset)
    assert sees(consumer, published.dataset)
    assert consumer.download(agreement).status_code == 200
    consumer.post("access-requests/", 409, offer=published.offer, context={"purpose": "other"})


def test_only_an_empty_draft_can_be_deleted(owner):
    owner.call("DELETE", f"datasets/{owner.publish().dataset}/", 409)
    owner.call("DELETE", f"datasets/{owner.draft('Mistake')['id']}/", 204)
    assert owner.get("datasets/?q=mistake")["count"] == 0


@pytest.mark.parametrize(
    ("query", "titles"),
    [
        ("river", ["River levels", "Fish counts"]),
        ("RIV lev", ["River levels"]),
        ("zurich", ["Zürich trams"]),
        ("ZÜRICH", ["Zürich trams"]),
        ("strasse", ["Zürich trams"]),
        ("lodz", ["Zürich trams"]),
        ("salmon", ["Fish counts"]),
        ("pm2.5", ["Fish counts"]),
        ("river trams", []),
        ('"river" (levels:* & !', ["River levels"]),
        ("river OR trams", []),
        ("'; --", []),
    ],
)
def test_search_is_ranked_and_takes_any_text(owner, query, titles):
    owner.draft("River levels")
    owner.draft("Fish counts", description="Along the river, with PM2.5", keywords=["salmon"])
    owner.draft("Zürich trams", description="Bahnhofstraße, Straße nach Łódź")
    found = owner.get(f"datasets/?q={quote(query)}")
    assert ([d["title"] for d in found["results"]], found["count"]) == (titles, len(titles))


def test_search_follows_an_edit(owner):
    dataset = owner.draft("Old name")
    owner.patch(f"datasets/{dataset['id']}/", title="New name")
    assert [owner.get(f"datasets/?q={word}")["count"] for word in ("old", "new")] == [0, 1]


def test_lists_take_the_same_queries_however_long(owner, consumer):
    browser = owner.browser

    def queries():
        with CaptureQueriesContext(connection) as captured:
            for path in ("datasets", "offers", "agreements", "access-requests", "ledger/entries"):
                owner.get(f"{path}/")
            for path in ("", "datasets/", "agreements/", "requests/", "policies/", "ledger/"):
                browser.get(f"/{path}")
        return len(captured)

    # The first count of entries takes another way than the later ones.
    for _ in range(2):
        consumer.agree(owner.publish())
        few = queries()
    for _ in range(3):
        consumer.agree(owner.publish())
    assert queries() == few
