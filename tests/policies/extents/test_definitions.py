from datetime import UTC

import pytest
from django.core.exceptions import ValidationError
from django.http import Http404

from accordata.demo.extents import define
from core.errors import Conflict
from policies.extents import services
from policies.extents.models import Extent
from policies.extents.signals import extents_changed
from policies.odrl.extents import rdf
from policies.odrl.extents.model import NamedPeriod
from policies.reasoning.extents import Undecided


def related(relation, other):
    return [{"relation": relation, "other": other}]


def texts(problem):
    return {each["text"] for each in problem["conflict"]}


def test_a_period_is_saved_changed_and_removed_on_the_record(owner):
    heard = []

    def listen(organisation, entry, **_):
        heard.append((str(organisation), entry.kind))

    extents_changed.connect(listen)
    period = owner.post("periods/", name=" the  embargo ", start="2030-01-01 09:00+02:00")
    path = f"periods/{period['id']}/"
    assert (period["name"], period["start"]) == ("the embargo", "2030-01-01T07:00:00Z")
    for _ in range(2):
        changed = owner.patch(path, end="2030-06-30")
    assert (changed["start"], changed["end"]) == (period["start"], "2030-06-30")
    owner.call("DELETE", path, 204)
    extents_changed.disconnect(listen)
    kinds = ["period.saved", "period.saved", "period.removed"]
    assert heard == [(owner.id, kind) for kind in kinds]
    first, second, _ = owner.entries()[-3:]
    assert first["data"]["period"] == period["iri"]
    assert first["data"]["sha256"] != second["data"]["sha256"]
    assert "name" in first["sealed"]
    assert "embargo" not in str(first)


def test_they_are_private(owner, outsider, auditor):
    region = owner.post("regions/", name="the site")
    assert outsider.get("regions/")["count"] == auditor.get("regions/")["count"] == 0
    outsider.patch(f"regions/{region['id']}/", 404, name="mine")
    outsider.post("regions/", 400, name="mine", members=[region["iri"]])
    auditor.post("regions/", 403, name="mine")
    owner.get(f"periods/{region['id']}/", 404)
    with pytest.raises(Http404):
        services.remove_extent(Extent.objects.get(), actor=outsider.account)
    with pytest.raises(Http404):
        services.save_region(Extent.objects.get(), actor=outsider.account, name="mine")


def test_a_contradiction_is_refused_with_its_cause_alone(owner):
    embargo = owner.post("periods/", name="the embargo", start="2030-01-01", end="2030-06-30")
    owner.post("periods/", name="the launch", relations=related(["before", "m"], embargo["id"]))
    owner.post("periods/", name="the review", relations=related("is after", "The Embargo"))
    after = related("is after", "the review")
    problem = owner.post("periods/", 409, name="the talk", start="2030-03-01", relations=after)
    assert texts(problem) == {
        "The embargo ends on 30 June 2030.",
        "The review is after the embargo.",
        "The talk is after the review.",
        "The talk starts on 1 March 2030.",
    }
    both = related("lies in", "DE-BY") + related("lies outside", "eu")
    assert len(texts(owner.post("regions/", 409, name="the site", relations=both))) == 2
    assert Extent.objects.count() == 3


def test_what_cannot_be_stated_is_refused_by_field(owner):
    owner.post("periods/", name="taken")
    for route, field, value in [
        ("periods", "name", "TAKEN"),
        ("periods", "start", "2030-02-30"),
        ("periods", "start", "0001-01-01T00:00+05:00"),
        ("periods", "end", "2029-12-31"),
        ("periods", "relations", related("lies in", "taken")),
        ("periods", "relations", related([], "taken")),
        ("periods", "relations", related("is after", "DE")),
        ("periods", "relations", related("is after", "new")),
        ("periods", "relations", related("is after", "taken") * 21),
        ("regions", "name", "eu"),
        ("regions", "box", [0, 10, 5, 5]),
        ("regions", "box", [0, 10, 5]),
        ("regions", "members", ["DE-XX"]),
    ]:
        start = {"start": "2030-01-01"} if route == "periods" else {}
        problem = owner.post(f"{route}/", 400, **{"name": "new", **start, field: value})
        assert [each["field"] for each in problem["errors"]] == [field], value


def test_there_is_a_limit_to_their_number_and_to_the_reasoning(owner, monkeypatch):
    organisation = owner.account.organisation
    Extent.objects.bulk_create(
        Extent(owner=organisation, kind="period", name=n) for n in range(100)
    )
    assert "100 periods" in owner.post("periods/", 400, name="more")["detail"]

    def give_up(extents):
        raise Undecided

    monkeypatch.setattr(services, "contradiction", give_up)
    with pytest.raises(ValidationError, match="too long"):
        services.save_region(actor=owner.account, name="the site")


def test_one_that_defines_another_stays(owner):
    site = owner.post("regions/", name="the site", box=[170, -20, -170, -10])
    whole = owner.post("regions/", name="the whole", members=["the site", "Belgium"])
    assert whole["members"] == ["BE", site["iri"]]
    problem = owner.call("DELETE", f"regions/{site['id']}/", 409)
    assert (problem["used_by"], "“the whole”" in problem["detail"]) == ([whole["iri"]], True)


def test_two_edits_at_once_cannot_leave_a_contradiction(owner, monkeypatch):
    actor, check = owner.account, services.contradiction
    first, second = (services.save_period(actor=actor, name=name) for name in "ab")

    def overtaken(extents):
        monkeypatch.setattr(services, "contradiction", check)
        services.save_period(second, actor=actor, relations=related("is after", "a"))
        return check(extents)

    monkeypatch.setattr(services, "contradiction", overtaken)
    with pytest.raises(Conflict, match="cannot all be true"):
        services.save_period(first, actor=actor, relations=related("is after", "b"))
    assert Extent.objects.get(name="a").relations == []


def test_what_is_stored_equals_what_a_document_gives_back(owner):
    iris = define(owner.account)
    extents = services.extents_of(owner.account.organisation_id)
    assert {each.label: each.iri for each in extents} == iris
    for each in extents:
        said = (each.iri, rdf.node_of(each), each.label)
        is_period = isinstance(each, NamedPeriod)
        assert each == (rdf.read_period(*said, UTC) if is_period else rdf.read_region(*said))


def test_anyone_can_look_up_the_built_in_regions(stranger):
    assert stranger.get("built-in-regions/")["results"][0]["code"] == "EU"
    britain = stranger.get("built-in-regions/gb/")
    assert britain["within"] == []
    assert {"code": "GB-SCT", "name": "Scotland"} in britain["parts"]
    left = {"union": "EU", "country": "GB", "since": "1973-01-01", "until": "2020-02-01"}
    assert left in britain["memberships"]
    stranger.get("built-in-regions/XX/", 404)
