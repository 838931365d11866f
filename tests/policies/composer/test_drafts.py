import itertools
import re

import pytest

from policies.composer.questions import QUESTIONS
from tests.support import odrl
from tests.support.composer import Composer

BLANK = "/policies/compose/?kind=access"


def reading(*conditions, **more):
    rule = {"kind": "permission", "actions": ["read"], "conditions": list(conditions), **more}
    return {"rules": [rule]}


def comparison(operand, operator, *values, **more):
    return {"operand": operand, "operator": operator, "values": list(values), **more}


@pytest.fixture
def colleague(party, owner):
    return party("colleague", org="owner")


def test_a_draft_is_tried_published_and_then_gone(owner, outsider):
    form = reading(comparison("purpose", "isAnyOf", "research"))
    draft = owner.post("policy-drafts/", name="Labs", kind="access", form=form)
    path = f"policy-drafts/{draft['id']}/"
    assert draft["appraisal"]["rendering"]["text"].endswith("read the dataset for research.")
    for purpose, decision in (("medicalResearch", "permit"), ("marketing", "deny")):
        assert owner.post(path + "try/", 200, context={"purpose": purpose})["decision"] == decision
    outsider.get(path, 404)
    outsider.post(path + "publish/", 404, revision=1)
    assert outsider.browser.post(f"/policies/drafts/{draft['id']}/").status_code == 404
    assert owner.post(path + "publish/", revision=1)["name"] == "Labs"
    owner.get(path, 404)


def test_a_promise_is_tried_on_what_is_measured_and_not_on_its_grace(owner):
    details = [
        comparison("acd:completeness", "gteq", "90"),
        comparison("acd:grace", "eq", "1", unit="hours"),
    ]
    rule = {"kind": "obligation", "actions": ["acd:provide"], "refinements": details}
    draft = owner.post("policy-drafts/", kind="provision", form={"rules": [rule]})
    tried = owner.post(f"policy-drafts/{draft['id']}/try/", 200, context={"acd:completeness": 0.95})
    assert [each["state"] for each in tried["promises"]] == ["kept"]


@pytest.mark.parametrize("periods", [[], ["the embargo"]])
def test_a_deadline_is_offered_for_a_duty_and_not_for_a_permission(owner, periods):
    for name in periods:
        owner.post("periods/", name=name)
    page = owner.browser.get("/policies/compose/?template=attribution").text
    assert re.findall(r"condition:([\w-]+):deadline", page) == ["r0-d0"]


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        (comparison("dateTime", "lt", "2030-02-30"), "real date"),
        (comparison("dateTime", "lt", "9999-12-31T23:59:59-14:00"), "real date"),
        (comparison("count", "lteq", "1,000"), "in digits"),
        (comparison("count", "lteq", "2.5"), "whole number"),
        (comparison("count", "isA", "2"), "how the number of uses is compared"),
        (comparison("count", "lt", "2", "3"), "one value"),
        (comparison("elapsedTime", "lt", "3", unit="fortnights"), "with its unit"),
        (comparison("acd:completeness", "gteq", "101"), "0 to 100"),
        (comparison("mood", "eq", "good"), "what the condition is about"),
        (comparison("purpose", "isAnyOf", " "), "Give the purpose"),
        ({"logic": "or"}, "Add a condition"),
        ({"kept": True, "origin": 7}, "does not have it"),
    ],
)
def test_an_unfinished_condition_is_kept_and_blocks_publishing(owner, condition, cause):
    draft = owner.post("policy-drafts/", name="N", kind="access", form=reading(condition))
    assert draft["form"]["rules"][0]["conditions"] == [condition]
    assert draft["appraisal"]["rendering"]["text"] == ""
    assert cause in owner.post(f"policy-drafts/{draft['id']}/publish/", 400, revision=1)["detail"]
    for page in ("", "review/"):
        assert owner.browser.get(f"/policies/drafts/{draft['id']}/{page}").status_code == 200


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"rules": {}}, "form.rules must be a list"),
        ({"rules": [{"action": "read"}]}, "form.rules[0].action is not a field"),
        (reading({"values": [3]}), "list of strings"),
        ({"conflict": "maybe"}, "prohibit"),
        ({"source": "nonsense"}, "Line 1"),
        ({"rules": [{}] * 401}, "400 rules and conditions"),
    ],
)
def test_a_malformed_form_is_refused_with_its_place(owner, form, cause):
    assert cause in owner.post("policy-drafts/", 400, kind="access", form=form)["detail"]
    assert owner.get("policy-drafts/")["count"] == 0


def test_a_contradiction_is_refused_with_its_witness(owner):
    form = {"rules": [*reading()["rules"], {"kind": "prohibition", "actions": ["use"]}]}
    draft = owner.post("policy-drafts/", name="N", kind="access", form=form)
    [conflict] = owner.post(f"policy-drafts/{draft['id']}/publish/", 400, revision=1)["conflicts"]
    assert conflict["witness"]["action"] == "read"


def test_looking_stores_nothing_and_the_first_change_stores_one_draft(owner):
    page = Composer(owner, BLANK)
    assert owner.get("policy-drafts/")["count"] == 0
    unanswered = dict(page.values)
    page.post("rule::permission")
    page.values = unanswered
    assert page.post("rule::permission", name="Again").response.status_code == 200
    assert [each["name"] for each in owner.get("policy-drafts/")["results"]] == ["Again"]


def test_two_people_on_one_draft_are_told_and_both_keep_their_work(owner, colleague):
    mine = Composer(owner, BLANK).post("rule::permission", name="First")
    theirs = Composer(colleague, mine.path).post(name="Theirs")
    assert mine.post(name="Mine").response.status_code == 409
    assert "Colleague Person changed this draft" in mine.response.text
    assert mine.post().response.status_code == 409
    assert mine.post("fork").response.url != theirs.path
    assert {each["name"] for each in owner.get("policy-drafts/")["results"]} == {"Mine", "Theirs"}
    path = f"policy-drafts/{theirs.path.split('/')[-2]}/"
    assert owner.patch(path, 409, revision=1, name="Stale")["revision"] == 2
    owner.post(path + "publish/", 409, revision=1)


def test_a_draft_published_under_someone_is_not_made_again_unasked(owner, colleague):
    mine = Composer(owner, BLANK).post("rule::permission", name="First")
    Composer(colleague, mine.path).publish()
    assert mine.post(name="Late").response.status_code == 409
    assert owner.get("policy-drafts/")["count"] == 0


def test_a_version_published_meanwhile_is_not_undone_unnoticed(owner):
    id = owner.save_policy("access", odrl.READ)
    draft = owner.post("policy-drafts/", policy=id, document=odrl.at_most(3))
    owner.post(f"policies/{id}/versions/", document=odrl.APPROVAL)
    path = f"policy-drafts/{draft['id']}/publish/"
    assert "version 2" in owner.post(path, 409, revision=1)["detail"]
    assert "would undo them" in owner.browser.get(f"/policies/drafts/{draft['id']}/review/").text
    assert owner.post(path, revision=1, based_on=2)["version"]["number"] == 3


def test_commands_go_by_the_places_on_the_page_that_sent_them(owner):
    page = Composer(owner, BLANK).post("rule::permission", "rule::prohibition", "rule::obligation")
    page.post("remove:r0", "condition:r1:period", "remove:r9", "more:r1:nothing", "duty::")
    rules = page.appraisal.form.rules
    assert [(r.kind, len(r.conditions)) for r in rules] == [("prohibition", 2), ("obligation", 0)]


def test_the_pickers_offer_columns_parties_and_own_profiles(owner, consumer, outsider):
    published = owner.publish()
    owner.patch(f"distributions/{published.distribution}/", schema={"fields": [{"name": "level"}]})
    profile = "<urn:x:p> a owl:Ontology . <urn:x:train> odrl:includedIn odrl:derive ."
    owner.post("profiles/", document=profile)
    path = f"policy-drafts/vocabulary/?dataset={published.dataset}"
    words = owner.get(path)
    assert words["operands"]["acd:column"]["values"] == {"level": "level"}
    assert outsider.get(path)["operands"]["acd:column"]["values"] == {}
    assert words["parties"][consumer.iri] == "Consumer Ltd"
    form = reading(actions=["urn:x:train"], assignees=[consumer.iri])
    draft = owner.post("policy-drafts/", name="N", kind="usage", form=form)
    version = owner.post(f"policy-drafts/{draft['id']}/publish/", revision=1)["version"]
    assert version["problems"] == []
    assert version["rendering"]["text"].startswith("Consumer Ltd may perform the action “train”")


def test_an_organisations_template_is_its_own(owner, colleague, outsider):
    key = owner.post("policy-templates/", policy=owner.save_policy("access", odrl.APPROVAL))["key"]
    assert colleague.post("policies/", template=key)["version"]["document"] == odrl.APPROVAL
    assert Composer(colleague, f"/policies/compose/?template={key}").appraisal.form.rules
    outsider.post("policies/", 400, template=key)
    outsider.call("DELETE", f"policy-templates/{key}/", 404)
    owner.call("DELETE", f"policy-templates/{key}/", 204)
    assert not any(each["is_own"] for each in owner.get("policy-templates/")["results"])


@pytest.mark.parametrize("kind", QUESTIONS)
def test_every_set_of_answers_gives_a_policy_that_can_be_published(owner, kind):
    typed = {"last_day": ["2040-01-31"], "downloads": ["", "3"], "complete": ["", "99.5"]}
    fields = QUESTIONS[kind].base_fields
    choices = [typed.get(name) or dict(field.choices) for name, field in fields.items()]
    forms = (
        QUESTIONS[kind](dict(zip(fields, c, strict=True))) for c in itertools.product(*choices)
    )
    composed = [each.composed().to_json() for each in forms if each.is_valid()]
    assert len(composed) > 8
    for form in composed:
        appraisal = owner.post("policy-drafts/", kind=kind, form=form)["appraisal"]
        assert (appraisal["obstacles"], appraisal["problems"]) == ([], []), form


def test_a_draft_keeps_its_dataset_where_the_page_does_not_ask_for_it(owner):
    dataset = owner.draft()["id"]
    id = owner.post("policy-drafts/", kind="access", dataset=dataset)["id"]
    Composer(owner, f"/policies/drafts/{id}/").post(name="Named")
    assert owner.get(f"policy-drafts/{id}/")["dataset"] == dataset
