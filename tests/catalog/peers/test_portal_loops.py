import pytest

from catalog.datasets.dcat.namespaces import SAME_AS
from catalog.datasets.dcat.reading import read_catalogue
from tests.support import odrl
from tests.support.catalogues import codes, counts, data_json, record
from tests.support.instance import Instance, wait_for
from tests.support.portal import Portal, again, harvest, last_report

EXPORTS = ("/catalog.ttl", "/catalog.jsonld", "/catalog.rdf", "/data.json")


@pytest.fixture
def portal():
    with Portal() as running:
        yield running


def exported(stranger, path):
    records = read_catalogue(stranger.browser.get(path).getvalue()).records
    return sorted(each.fields["title"] for each in records)


def test_a_harvested_dataset_is_exported_only_while_it_is_offered_here(owner, stranger, portal):
    portal.pages["/data.json"] = data_json(record("a"), record("b"))
    harvest(owner, portal.url)
    owner.import_catalogue(data_json(record("c")))
    (first,) = (each for each in owner.datasets() if each["identifier"] == "a")
    offer = owner.publish(dataset=first).offer
    for path in EXPORTS:
        assert exported(stranger, path) == ["Dataset a", "Dataset c"]
    owner.post(f"offers/{offer}/withdraw/", 200)
    for path in EXPORTS:
        assert exported(stranger, path) == ["Dataset c"]
    assert exported(stranger, f"/datasets/{first['id']}.ttl") == ["Dataset a"]


def test_a_record_that_names_a_dataset_of_this_instance_is_skipped(owner, outsider, portal):
    theirs = outsider.draft()
    for party, identifier in [(owner, "doi:10.1234/x"), (owner, "17"), (outsider, "urn:claimed")]:
        party.draft(identifier=identifier)
    echoes = [
        record("by IRI", **{"@id": theirs["iri"]}),
        record(theirs["iri"]),
        record(theirs["id"].upper()),
        record(f"https://here.example/datasets/{theirs['id']}/"),
        record("by sameAs", **{SAME_AS: [{"@id": "urn:other"}, {"@id": theirs["iri"]}]}),
        record("doi:10.1234/x"),
    ]
    others = ["17", "urn:claimed", "urn:uuid:00000000-0000-4000-8000-000000000000"]
    portal.pages["/data.json"] = data_json(*echoes, *map(record, others))
    added = harvest(owner, portal.url)
    report = last_report(owner, added)
    assert (counts(report), "own-dataset" in codes(report)) == ({"created": 3, "skipped": 6}, True)
    copies = {d["identifier"]: d["iri"] for d in owner.datasets(f"origin={portal.origin}")}
    assert sorted(copies) == others
    # A portal that links to our copy of its dataset still lists its own.
    portal.pages["/data.json"] = data_json(record("17", **{SAME_AS: [{"@id": copies["17"]}]}))
    assert counts(again(owner, added)) == {"updated": 1, "withdrawn": 2}

    package = {"id": "new", "title": "Copy", "extras": [{"key": "guid", "value": theirs["iri"]}]}
    portal.pages["/api/3/action/package_search"] = {"result": {"count": 1, "results": [package]}}
    assert counts(last_report(outsider, harvest(outsider, portal.url))) == {"skipped": 1}


def test_two_instances_that_harvest_each_other_settle(owner, stranger, portal, tmp_path):
    """This process is one, with its export served on loopback. The other has its own worker."""

    def harvest_there():
        portal.pages["/catalog.ttl"] = stranger.browser.get("/catalog.ttl").content
        if known := far.get("harvests/")["results"]:
            id = far.post(f"harvests/{known[0]['id']}/run/", 202)["id"]
        else:
            id = far.post("harvests/", url=portal.url)["id"]
        wait_for(lambda: far.get(f"harvests/{id}/")["state"] == "active", "the harvest")
        return counts(last_report(far, {"id": id}))

    def listed(party):
        return sorted((each["title"], each["origin"]) for each in party.datasets())

    with Instance(tmp_path) as other, other.serving():
        far = other.party("far")
        far.publish(dataset=far.draft("Theirs"))
        owner.publish(dataset=owner.draft("Ours"))
        assert "itself" in far.post("harvests/", 400, url=f"localhost:{other.port}")["detail"]

        here = harvest(owner, other.url)
        assert harvest_there() == {"created": 1}
        assert counts(again(owner, here)) == {"unchanged": 1}

        # An offer puts each copy into its holder's export, and so before its first owner.
        for party in (owner, far):
            (copy,) = (each for each in party.datasets() if each["origin"])
            party.publish(odrl.READ, dataset=copy)
        assert harvest_there() == counts(again(owner, here)) == {"unchanged": 1, "skipped": 1}
        assert listed(owner) == [("Ours", ""), ("Theirs", here["origin"])]
        assert listed(far) == [("Ours", portal.origin), ("Theirs", "")]
