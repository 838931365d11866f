import pytest
from django.urls import reverse

from accordata.demo.extents import define
from policies.extents import services, wording
from policies.extents.drawing.frame import frame_of
from policies.extents.drawing.nesting import nests_of
from policies.extents.models import Extent
from policies.odrl.extents.model import Box, NamedRegion
from policies.reasoning.extents import Undecided


@pytest.fixture
def browser(owner):
    define(owner.account)
    return owner.browser


def named(name):
    return Extent.objects.get(name=name)


def test_the_list_draws_them_and_says_what_follows(browser, monkeypatch):
    page = browser.get(reverse("extent-list"))
    bars = page.context["axis"].bars
    assert [(bar.period.label, bool(bar.solid)) for bar in bars] == [
        ("the embargo", True),
        ("the peer review", False),
        ("the public release", False),
    ]
    for text in (
        "The public release starts after the end of the embargo.",
        "The peer review cannot start before the start of",
        "The Rhine delta is apart from the Elbe estuary.",
        "The Rhine delta lies in the North Sea states.",
        "Not begun",
    ):
        assert text in page.text

    def give_up(*_):
        raise Undecided

    monkeypatch.setattr(wording, "inferred", give_up)
    text = browser.get(reverse("extent-list")).text
    assert "too long to work out" in text
    assert "The peer review is after the embargo." in text


def test_a_refused_form_keeps_its_answers_and_links_to_the_cause(browser):
    review = named("the peer review")
    answers = {"name": "the talk", "end": "2001-01-01", "relation-0": "several"}
    answers |= {"among-0": ["mi", "d"], "other-0": review.iri}
    page = browser.post(reverse("period-create"), answers)
    assert f'href="{review.get_absolute_url()}">The peer review is after the embargo.' in page.text
    assert 'value="2001-01-01"' in page.text
    page = browser.post(reverse("period-create"), answers | {"among-0": [], "relation-1": "<"})
    assert set(page.context["form"].errors) == {"among-0", "other-1"}
    assert browser.post(reverse("period-create"), answers | {"end": ""}).status_code == 302
    assert named("the talk").relations == [{"relation": ["d", "mi"], "other": review.iri}]
    page = browser.post(reverse("period-remove", args=[review.id]), follow=True)
    assert "cannot be removed while it is in the definition of" in page.text


def test_a_form_that_is_sent_back_untouched_changes_nothing(browser, owner):
    owner.post(
        "regions/",
        name="coasts, north",
        members=["the Rhine delta", "FR"],
        relations=[
            {"relation": ["EC", "PO"], "other": "the North Sea states"},
            {"relation": "DC", "other": "JP"},
        ],
    )
    before = services.extents_of(owner.account.organisation_id)
    for extent in map(named, ("the embargo", "the peer review", "coasts, north")):
        form = browser.get(extent.get_absolute_url()).context["form"]
        answers = {field.name: field.value() for field in form if field.value()}
        assert browser.post(extent.get_absolute_url(), answers).status_code == 302
    assert services.extents_of(owner.account.organisation_id) == before


def test_built_in_regions_show_their_memberships_and_parts(stranger):
    get = stranger.browser.get
    assert "Germany" in get(reverse("built-in-region-list")).text
    assert "1 February 2020" in get(reverse("built-in-region", args=["EU"])).text
    assert "DE-BY" in get(reverse("built-in-region", args=["DE"])).text


def test_a_box_across_the_antimeridian_is_split_only_on_the_whole_globe():
    fiji = NamedRegion("urn:fiji", box=Box(176, -21, -178, -12))
    samoa = NamedRegion("urn:samoa", box=Box(-173, -15, -171, -13))
    first, second = frame_of([samoa, fiji]).shapes
    assert (first.region, second.region) == (fiji, samoa)
    assert 0 < first.x < first.right < second.x < second.right < 100
    tropics = NamedRegion("urn:tropics", box=Box(-180, -23, 180, 23))
    spans = [(round(s.x), round(s.right)) for s in frame_of([fiji, tropics]).shapes]
    assert spans == [(0, 100), (99, 100), (0, 1)]


def test_a_ring_of_members_is_nested_once_and_not_too_deep():
    ring = [NamedRegion(f"urn:{n}", str(n), members=(f"urn:{(n + 1) % 8}",)) for n in range(8)]

    def names(nest):
        return nest.name + "".join(map(names, nest.inside))

    assert list(map(names, nests_of(ring))) == ["012345", "5670"]
