"""Attempts to get round each rule that the semantics lay down for offers and agreements."""

from datetime import timedelta

import pytest

from policies.odrl import read_policy
from tests.support import odrl
from tests.support.odrl import duty, may, may_not, policy, when


def parties_of(rule):
    return [[each.iri for each in role] for role in (rule.targets, rule.assigners, rule.assignees)]


class TestBinding:
    def test_what_is_missing_is_filled_in_by_kind(self, owner, consumer):
        published = owner.publish(
            usage=policy(may_not("distribute")), provision=odrl.updated_every("P1D")
        )
        terms = consumer.get(f"agreements/{consumer.agree(published)}/")["terms"]
        rules = {term["kind"]: read_policy(term["turtle"]).rules[0] for term in terms}
        for kind in ("access", "usage"):
            assert parties_of(rules[kind]) == [[published.iri], [owner.iri], [consumer.iri]]
        assert parties_of(rules["provision"]) == [[published.iri], [consumer.iri], [owner.iri]]

    @pytest.mark.parametrize("kind", ["access", "usage", "provision"])
    def test_another_owners_dataset_cannot_be_offered(self, owner, outsider, kind):
        theirs = owner.publish()
        terms = policy(may("read", f"odrl:target <{theirs.iri}>"))
        problem = outsider.offer(outsider.draft()["id"], 400, **{kind: terms})
        assert f"names {theirs.iri} as its target" in problem["detail"]

    @pytest.mark.parametrize(
        "terms",
        [
            policy(may("read", "odrl:assigner <VICTIM>")),
            policy(may("read"), "odrl:assigner <VICTIM>"),
            policy(may("read", "odrl:assigner <SELF>"), "odrl:assigner <VICTIM>"),
            policy(may("read", "odrl:assigner <SELF>, <VICTIM>")),
            policy(may("read")) + "<VICTIM> odrl:assignerOf <urn:example:policy> .",
        ],
        ids=["in the rule", "on the policy", "overridden", "jointly", "from outside"],
    )
    def test_nobody_assigns_in_anothers_name(self, owner, outsider, terms):
        terms = terms.replace("VICTIM", owner.iri).replace("SELF", outsider.iri)
        problem = outsider.offer(outsider.draft()["id"], 400, access=terms)
        assert f"in the name of {owner.iri}" in problem["detail"]

    def test_a_promise_cannot_be_put_on_someone_else(self, owner, consumer):
        terms = odrl.updated_every("P1D", f"odrl:assignee <{consumer.iri}>")
        assert (
            "only bind the owner"
            in owner.offer(owner.draft()["id"], 400, provision=terms)["detail"]
        )

    def test_nobody_offers_anothers_dataset_or_policy(self, owner, outsider):
        outsider.offer(owner.publish().dataset, 403, access=odrl.OPEN)
        theirs = owner.save_policy("access", odrl.READ)
        outsider.post("offers/", 404, dataset=outsider.draft()["id"], policies=[theirs])

    def test_a_named_assignee_is_not_replaced_by_whoever_asks(self, owner, consumer, outsider):
        published = owner.publish(policy(may("read", f"odrl:assignee <{consumer.iri}>")))
        assert outsider.request(published)["status"] == "denied"
        agreement = consumer.agree(published)
        assert outsider.download(agreement).status_code == 404
        assert owner.download(agreement).status_code == 403

    def test_a_refused_offer_publishes_nothing(self, owner, stranger):
        dataset = owner.draft()["id"]
        owner.offer(dataset, 400, access=policy(may("read", "odrl:target <urn:example:other>")))
        stranger.get(f"datasets/{dataset}/", 404)


class TestOnlyTheAccessPolicyOpensTheGateway:
    @pytest.mark.parametrize("kind", ["usage", "provision"])
    @pytest.mark.parametrize("action", ["use", "read"])
    def test_no_other_kind_authorises_a_delivery(self, owner, consumer, stranger, kind, action):
        terms = policy(may(action), may(action, "odrl:assignee acd:anyone"))
        published = owner.publish(access=None, **{kind: terms})
        assert "no access policy" in consumer.request(published)["reasons"][0]
        stranger.get(f"datasets/{published.dataset}/data/", 403)

    def test_a_usage_permission_does_not_extend_a_spent_access_permission(self, owner, consumer):
        published = owner.publish(odrl.at_most(1), usage=policy(may("use")))
        assert consumer.downloads(consumer.agree(published), 2) == [200, 403]
        assert consumer.decide(published, "read")["decision"] == "deny"

    @pytest.mark.parametrize("kind", ["usage", "provision"])
    def test_a_prohibition_in_any_policy_applies_to_all(self, owner, consumer, kind):
        ban = may_not(
            "use", f"odrl:assignee <{consumer.iri}>", when("purpose", "eq", '"marketing"')
        )
        published = owner.publish(**{kind: policy(ban)})
        assert consumer.request(published, purpose="marketing")["status"] == "denied"
        assert consumer.request(published)["status"] == "denied"
        assert consumer.request(published, purpose="research")["status"] == "granted"

    def test_a_prohibition_in_the_access_policy_limits_usage(self, owner, consumer):
        published = owner.publish(policy(may("read"), may_not("print")), usage=policy(may("use")))
        consumer.agree(published)
        assert consumer.decide(published, "print")["decision"] == "deny"

    def test_one_policy_cannot_declare_that_its_permissions_win(self, owner, consumer):
        not_for_ads = policy(may_not("read", when("purpose", "eq", '"ads"')))
        published = owner.publish(policy(may("read"), conflict="perm"), usage=not_for_ads)
        assert consumer.request(published, purpose="ads")["status"] == "denied"

    @pytest.mark.parametrize("action", ["odrl:anonymize", "odrl:watermark", "acd:pseudonymize"])
    def test_a_duty_to_shape_is_never_skipped(self, owner, action):
        terms = policy(may("read", f"odrl:duty [ odrl:action {action} ]"))
        assert "cannot perform" in owner.offer(owner.draft()["id"], 400, access=terms)["detail"]

    def test_an_open_dataset_needs_no_account_and_is_logged(self, owner, stranger):
        published = owner.publish(
            policy(may("read", "odrl:assignee acd:anyone", duty("attribute")))
        )
        assert stranger.send("GET", f"datasets/{published.dataset}/data/").status_code == 200
        assert stranger.browser.get(f"/datasets/{published.dataset}/data/").getvalue()
        assert [e["outcome"] for e in owner.entries("kind=delivery")] == ["complete"] * 2

    @pytest.mark.parametrize(
        "documents",
        [
            {"access": odrl.READ},
            {"access": policy(may("read"), may("print", "odrl:assignee acd:anyone"))},
            {"access": policy(may("read", "odrl:assignee acd:anyone", duty("obtainConsent")))},
            {"access": odrl.OPEN, "usage": policy(may("use", duty("obtainConsent")))},
            {"access": odrl.OPEN, "usage": policy(may_not("read"))},
            {
                "access": policy(
                    may("read"),
                    may("read", "odrl:assignee acd:anyone", when("purpose", "eq", '"research"')),
                )
            },
        ],
    )
    def test_nothing_less_than_saying_so_makes_it_open(self, owner, consumer, stranger, documents):
        path = f"datasets/{owner.publish(**documents).dataset}/data/"
        stranger.get(path, 403)
        consumer.get(path, 403)

    def test_signing_out_does_not_escape_a_count(self, owner, consumer, stranger):
        terms = policy(may("read", "odrl:assignee acd:anyone", when("count", "lteq", 1)))
        path = f"datasets/{owner.publish(terms).dataset}/data/"
        assert [p.send("GET", path).status_code for p in (consumer, consumer, stranger)] == [
            200,
            403,
            403,
        ]

    @pytest.mark.parametrize("what", ["offer", "dataset"])
    def test_withdrawing_closes_an_open_dataset(self, owner, stranger, what):
        published = owner.publish(odrl.OPEN)
        owner.post(f"{what}s/{getattr(published, what)}/withdraw/", 200)
        assert stranger.send("GET", f"datasets/{published.dataset}/data/").status_code in (403, 404)


class TestAskingAgainGainsNothing:
    def test_the_same_request_returns_the_live_agreement(self, owner, consumer, party):
        published = owner.publish(odrl.at_most(1))
        agreement = consumer.agree(published, purpose=["research", "education"])
        consumer.download(agreement)
        colleague = party("colleague", org="consumer")
        again = colleague.request(published, purpose=["education", "research", "research"])
        assert again["agreement"] == agreement
        assert "permits no download now" in again["reasons"][1]
        assert colleague.download(agreement).status_code == 403

    def test_the_same_request_does_not_queue_twice(self, owner, consumer):
        published = owner.publish(odrl.APPROVAL)
        pending = consumer.request(published)
        assert consumer.request(published)["id"] == pending["id"]
        granted = owner.post(f"access-requests/{pending['id']}/approve/", 200)
        assert consumer.agree(published) == granted["agreement"]

    def test_counts_carry_over_purposes_and_offers(self, owner, consumer, outsider):
        published = owner.publish(odrl.at_most(3))
        other_offer = owner.offer(published.dataset, access=odrl.at_most(3))["id"]
        held = [consumer.agree(published, purpose=p) for p in ("research", "education")]
        held.append(consumer.agree(other_offer))
        assert [consumer.download(a).status_code for a in held * 2] == [200] * 3 + [403] * 3
        assert consumer.request(published, purpose="another")["status"] == "denied"
        assert outsider.download(outsider.agree(published)).status_code == 200

    def test_trial_time_carries_over(self, owner, consumer, time_machine):
        time_machine.move_to("2030-01-31 12:00+00:00", tick=False)
        published = owner.publish(
            policy(may("read", when("elapsedTime", "lt", '"P1M"^^xsd:duration')))
        )
        first = consumer.agree(published)
        time_machine.move_to("2030-02-28 11:59+00:00", tick=False)
        second = consumer.agree(published, purpose="education")
        assert consumer.get(f"agreements/{second}/")["expires_at"] == "2030-02-28T12:00:00Z"
        assert consumer.download(first).status_code == 200
        time_machine.shift(timedelta(minutes=1))
        assert [consumer.download(a).status_code for a in (first, second)] == [403, 403]
        assert consumer.get(f"agreements/{first}/")["status"] == "expired"
        assert consumer.request(published)["status"] == "denied"

    def test_after_a_revocation_every_new_request_waits(self, owner, consumer, party):
        published = owner.publish(odrl.at_most(2))
        other_offer = owner.offer(published.dataset, access=odrl.READ)["id"]
        agreement = consumer.agree(published)
        consumer.download(agreement)
        consumer.post(f"agreements/{agreement}/revoke/", 403, reason="A fresh start")
        owner.post(f"agreements/{agreement}/revoke/", 200, reason="Misuse")
        pending = consumer.request(published)
        others = [
            consumer.request(other_offer),
            party("new", org="consumer").request(published, purpose="x"),
        ]
        assert [request["status"] for request in (pending, *others)] == ["pending"] * 3
        renewed = owner.post(f"access-requests/{pending['id']}/approve/", 200)["agreement"]
        assert consumer.download(agreement).status_code == 403
        assert consumer.downloads(renewed, 2) == [200, 403]
        assert consumer.request(published, purpose="y")["status"] != "granted"

    def test_spare_agreements_can_be_revoked_with_the_first(self, owner, consumer):
        published = owner.publish()
        first, spare = (consumer.agree(published, purpose=p) for p in ("research", "education"))
        owner.post(f"agreements/{first}/revoke/", 200, reason="Misuse", others=True)
        assert consumer.download(spare).status_code == 403

    def test_going_beyond_a_trial_needs_the_approval_that_the_terms_ask_for(self, owner, consumer):
        terms = policy(may("read", when("count", "lteq", 1)), may("read", duty("obtainConsent")))
        published = owner.publish(terms)
        trial = consumer.agree(published)
        assert consumer.downloads(trial, 2) == [200, 403]
        pending = consumer.request(published)
        full = owner.post(f"access-requests/{pending['id']}/approve/", 200)["agreement"]
        assert consumer.downloads(full, 2) == [200, 200]
        assert consumer.get(f"agreements/{trial}/")["status"] == "superseded"


def test_the_list_of_offers_counts_what_each_party_sees(owner, consumer, outsider, stranger):
    public, withdrawn = owner.publish(), owner.publish()
    shared = owner.draft(visibility="private", shared_with=[consumer.iri])
    owner.publish(dataset=shared)
    owner.publish(dataset=owner.draft(visibility="private"))
    for each in (public, withdrawn):
        consumer.agree(each)
    owner.post(f"offers/{withdrawn.offer}/withdraw/", 200)
    for party, seen in ((owner, 4), (consumer, 3), (outsider, 1), (stranger, 1)):
        page = party.get("offers/")
        assert (page["count"], len(page["results"])) == (seen, seen)
    pages = [owner.get(f"offers/?page_size=3&page={n}")["results"] for n in (1, 2)]
    assert [*pages[0], *pages[1]] == owner.get("offers/")["results"]
