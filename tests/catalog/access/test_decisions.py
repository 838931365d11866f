from tests.support import odrl
from tests.support.odrl import duty, may, may_not, policy, when

USAGE = policy(may("use", duty("attribute")), may_not("distribute"))


def test_only_an_agreement_grants(owner, consumer):
    published = owner.publish(usage=USAGE)
    assert "no agreement" in consumer.decide(published, "print")["reason"]
    agreement = consumer.agree(published)
    permit = consumer.decide(published, "print")
    assert permit["decision"] == "permit"
    assert len(permit["duties"]) == 1
    assert [consumer.decide(published, a)["decision"] for a in ("distribute", "sell")] == [
        "deny"
    ] * 2
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Unpaid")
    assert "revoked" in consumer.decide(published, "print")["reason"]


def test_a_permit_is_a_use_unless_it_is_a_dry_run(owner, consumer):
    published = owner.publish(odrl.at_most(2))
    agreement = consumer.agree(published)
    for _ in range(3):
        dry = consumer.decide(published, "read", dry_run=True)
        assert consumer.get(f"ledger/entries/{dry['entry']}/")["outcome"] == "permit"
    assert consumer.decide(published, "read")["decision"] == "permit"
    assert consumer.downloads(agreement, 2) == [200, 403]


def test_a_limit_on_a_broad_action_counts_all_the_narrow_ones(owner, consumer):
    published = owner.publish(usage=policy(may("use", when("count", "lteq", 2))))
    consumer.agree(published)
    answers = [consumer.decide(published, a)["decision"] for a in ("print", "display", "translate")]
    assert answers == ["permit", "permit", "deny"]


def test_the_declared_purpose_binds(owner, consumer):
    published = owner.publish(usage=policy(may("print", when("purpose", "eq", '"education"'))))
    consumer.agree(published, purpose="research")
    assert consumer.decide(published, "print")["decision"] == "deny"
    changed = consumer.decide(published, "print", context={"purpose": "education"})
    assert changed["decision"] == "deny"
    assert "agreed" in changed["reason"]


def test_only_the_owner_asks_for_another_party(owner, consumer, outsider):
    published = owner.publish()
    consumer.agree(published)
    assert owner.decide(published, "read", assignee=consumer.iri)["decision"] == "permit"
    assert owner.decide(published, "read", assignee=outsider.iri)["decision"] == "deny"
    question = {"dataset": published.dataset, "action": "read"}
    outsider.post("decisions/", 403, assignee=consumer.iri, **question)
    owner.post("decisions/", 400, assignee="urn:example:nobody", **question)


def test_an_unknown_action_is_named(owner, consumer):
    problem = consumer.post("decisions/", 400, dataset=owner.publish().dataset, action="raed")
    assert "raed" in problem["detail"]


def test_the_agreement_page_answers_a_question_without_counting_it(owner, consumer):
    agreement = consumer.agree(owner.publish(odrl.at_most(1), usage=USAGE))
    for action, outcome in (("distribute", "deny"), ("read", "permit")):
        page = consumer.browser.post(f"/agreements/{agreement}/", {"action": action})
        assert page.context["answer"].outcome == outcome
    assert consumer.download(agreement).status_code == 200


def test_nothing_that_can_change_is_remembered(owner, consumer, operator, outsider):
    private = owner.draft(visibility="private", shared_with=[consumer.id])
    published = owner.publish(
        usage=policy(may("print", when("spatial", "eq", '"NL"'))), dataset=private
    )
    consumer.agree(published)
    for country, outcome in (("NL", "permit"), ("DE", "deny"), ("NL", "permit")):
        operator.post(f"organisations/{consumer.id}/verify/", 200, country=country)
        assert consumer.decide(published, "print")["decision"] == outcome
    outsider.post("decisions/", 404, dataset=published.dataset, action="print")
    [token] = consumer.get("tokens/")["results"]
    consumer.post(f"tokens/{token['id']}/revoke/", 200)
    consumer.post("decisions/", 401, dataset=published.dataset, action="print")
