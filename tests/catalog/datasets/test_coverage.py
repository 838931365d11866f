import pytest

from catalog.datasets.search.places import codes_in
from tests.support.catalogues import PREFIXES, data_json, record

AUTHORITY = "http://publications.europa.eu/resource/authority"


def found(party, query):
    return " ".join(sorted(each["title"] for each in party.datasets(query)))


@pytest.fixture
def portal(owner):
    covered = {
        "bavaria": {"spatial": "Bavaria, Germany", "temporal": "2020-01-01/2020-12-31"},
        "germany": {"spatial": f"{AUTHORITY}/country/DEU", "temporal": "2021-06-01/.."},
        "union": {"spatial": "EU", "temporal": "../2019-12-31"},
        "alps": {"spatial": "AT, CH"},
        "globe": {"spatial": "Worldwide"},
        "delta": {"spatial": "4,51,5,52"},
        "fiji": {"spatial": "176,-21,-178,-12"},
        "unsaid": {},
    }
    owner.import_catalogue(data_json(*(record(n, n, **said) for n, said in covered.items())))


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("Schweiz", "CH"),
        ("U.S.", "US"),
        ("NL; BE and Luxembourg", "BE LU NL"),
        ("Bosnia and Herzegovina", "BA"),
        ("Philadelphia, Pennsylvania", "US-PA"),
        ("Washington, D.C.", "US-DC"),
        ("Limburg, Belgium", "BE BE-VLI"),
        ("Limburg", ""),
        ("Sacramento, CA", ""),
        ("Atlanta, Georgia", ""),
        ("no", ""),
        ("DOE", ""),
        (f"{AUTHORITY}/place/DEU_BER", "DE/"),
        ("http://data.europa.eu/nuts/code/EL3", "GR/"),
        ("http://dcat-ap.de/def/politicalGeocoding/stateKey/09", "DE-BY"),
        ("http://dcat-ap.de/def/politicalGeocoding/districtKey/13003", "DE-MV/"),
        ("http://datos.gob.es/recurso/sector-publico/territorio/Pais/Espa%C3%B1a", "ES"),
        ("http://sws.geonames.org/2661886/", ""),
    ],
)
def test_places_are_recognised_as_catalogues_write_them(text, codes):
    assert sorted(codes_in(text)) == codes.split()


def test_by_dates_built_in_regions_and_boxes(portal, stranger):
    expected = {
        "from=2020-12-31": "bavaria germany",
        "until=2020": "bavaria union",
        "from=2021-01&until=2021-05": "",
        "from=2020&within=true": "bavaria germany",
        "from=2020&until=2030&within=true": "bavaria",
        "region=DE": "bavaria germany globe union",
        "region=de-be": "germany globe union",
        "region=Deutschland&within=true": "bavaria germany",
        "region=EU": "alps bavaria germany globe union",
        "region=EU&within=true": "bavaria germany union",
        "region=CH&region=JP": "alps globe",
        "region=DE&from=2021&q=germany": "germany",
        "bbox=4.5,50,9,51.5": "delta globe",
        "bbox=4.5,50,9,51.5&within=true": "",
        "bbox=-179,-15,-170,0": "fiji globe",
        "bbox=170,-30,-170,0&within=true": "fiji",
        "bbox=-170,-30,170,0": "globe",
        "bbox=-180,-90,180,90&within=true": "delta fiji",
    }
    assert {query: found(stranger, query) for query in expected} == expected
    assert stranger.get("datasets/facets/?region=CH")["count"] == 2


def test_by_the_viewers_own_periods_and_regions(portal, owner, outsider):
    def related(relation, other):
        return [{"relation": relation, "other": other}]

    trial = owner.post("periods/", name="trial", start="2020-06-01", end="2020-12-31")
    owner.post("periods/", name="review", relations=related("is after", "trial"))
    owner.post("regions/", name="port", box=[4, 51, 4.5, 52], relations=related("lies in", "NL"))
    owner.post("regions/", name="sites", members=["port", "CH"])
    expected = {
        f"period={trial['iri']}": "bavaria",
        "period=review": "germany",
        "period=review&within=true": "",
        "period=review&period=trial": "bavaria germany",
        "region=port": "delta globe union",
        "region=sites": "alps delta globe union",
    }
    assert {query: found(owner, query) for query in expected} == expected
    outsider.get(f"datasets/?period={trial['iri']}", 400)
    outsider.get("datasets/?region=sites", 400)


def test_the_index_has_all_places_and_follows_an_edit(owner):
    places = f"<{AUTHORITY}/country/BEL>, <{AUTHORITY}/country/NLD>"
    owner.import_catalogue(f'{PREFIXES} ex:a a dcat:Dataset; dct:title "a"; dct:spatial {places}.')
    assert found(owner, "region=BE") == found(owner, "region=NL") == "a"
    path = f"datasets/{owner.datasets()[0]['id']}/"
    owner.patch(path, spatial="France", bbox=[1, 44, 2, 45], temporal_start="2020-01-01")
    assert (found(owner, "region=NL"), found(owner, "region=FR&bbox=0,0,9,50&from=2030")) == (
        "",
        "a",
    )
    owner.patch(path, bbox=None, temporal_start=None)
    assert found(owner, "bbox=0,0,9,50") == found(owner, "from=2030") == ""


def test_the_page_keeps_the_filters_and_explains_a_bad_one(portal, stranger):
    get = stranger.browser.get
    page = get("/datasets/?region=CH&region=JP&q=alps")
    assert [label for label, _ in page.context["applied"]] == ["Covers Switzerland", "Covers Japan"]
    assert page.context["beside_coverage"] == [("q", "alps"), ("region", "CH")]
    for query in (
        "from=soon",
        "from=2021&until=2020",
        "bbox=1,2,nan,4",
        "region=Narnia",
        "period=x",
    ):
        stranger.get(f"datasets/?{query}", 400)
        page = get(f"/datasets/?{query}")
        assert (page.context["rows"], "errorlist" in page.text) == ([], True)
