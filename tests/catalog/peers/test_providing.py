"""This instance as a provider. The messages sent to it are the protocol's published examples."""

import errno
import json
from datetime import timedelta

import pytest
from django.utils import timezone

from catalog.access.services import agreements
from catalog.peers.dsp.messages import details_of
from catalog.peers.models import Outgoing, Process
from catalog.peers.provider import catalogue, counters
from catalog.peers.provider.following import follow_ledger
from ledger import tlog
from monitoring.compliance import tasks
from tests.monitoring.erasure.story import holding
from tests.support import odrl, worker
from tests.support.dsp import example, faults_in, work
from tests.support.logs import key_of, verdict_on
from tests.support.parties import DATA

EVENT, VERIFY = "contract-negotiation-event-message", "contract-agreement-verification-message"
REQUEST, END = "contract-request-message", "contract-negotiation-termination-message"


def state_of(peer, process, protocol="negotiations"):
    return peer.send(f"{protocol}/{process['providerPid']}")["state"]


def only_request(owner):
    [request] = owner.get("access-requests/")["results"]
    return request


def offer_other_terms(peer, owner, document=None):
    policy = owner.save_policy("access", document or odrl.at_most(1))
    owner.answer(owner.get("access-requests/")["results"][0], "counter", policies=[policy])
    return peer.heard()


def test_the_catalogue_lists_what_is_on_offer_page_by_page(connector, owner, client, monkeypatch):
    versions = client.get("/.well-known/dspace-version").json()
    assert faults_in(versions, "protocol-version") == []
    asked = example("catalog-request-message")
    assert "dataset" not in connector.send("catalog/request", asked)
    monkeypatch.setattr(catalogue, "PAGE", 2)
    listed = [
        owner.publish(odrl.HIGH_WATER_TWICE, provision=odrl.updated_every("P1D")).iri
        for _ in range(3)
    ]
    hidden = owner.publish(dataset=owner.draft(visibility="private"))
    owner.post(f"datasets/{owner.draft()['id']}/publish/", 200)

    first = client.post(
        f"{versions['protocolVersions'][0]['path']}/catalog/request", asked, "application/json"
    )
    second = connector.call(first["Link"].split(">")[0].partition(":8000")[2], asked)
    assert (faults_in(first.json()), faults_in(second.json()), "Link" in second) == ([], [], False)
    assert [d["@id"] for page in (first, second) for d in page.json()["dataset"]] == listed
    assert connector.send(f"catalog/datasets/{listed[0]}")["@id"] == listed[0]
    connector.send(f"catalog/datasets/{hidden.iri}", expect=404)
    assert (
        connector.send("catalog/request", asked | {"filter": ["x"]}, 400)["code"]
        == "unknown-filter"
    )


def test_a_negotiation_makes_the_usual_agreement_and_a_transfer_leads_to_the_gateway(peer, owner):
    published = owner.publish(odrl.HIGH_WATER_TWICE, usage=odrl.policy(odrl.may_not("distribute")))
    agreed = peer.agree(published)
    [agreement] = owner.get("agreements/")["results"]
    assert (agreed["agreement"]["@id"], state_of(peer, agreed)) == (agreement["iri"], "FINALIZED")
    assert peer.pull(agreed, 400, format="example:HTTP_PUSH")["code"] == "unknown-format"
    peer.pull(agreed)
    [started] = peer.heard()
    assert peer.download(started) == (200, b"day,level\n3,4.1\n")
    status, body = peer.download(started, "?as=json")
    assert (status, len(json.loads(body))) == (200, 1)
    assert peer.download(started)[0] == 403
    assert [each["outcome"] for each in owner.entries("kind=delivery")] == ["complete"] * 2
    assert peer.call(started["dataAddress"]["endpoint"][21:], Authorization="x").status_code == 401


def test_both_instances_log_one_hash_and_keep_each_others_receipt(instance, owner, outsider):
    instance.ask(owner.publish())
    [agreed] = instance.heard()
    [agreement] = owner.get("agreements/")["results"]
    details = details_of(agreed)
    assert verdict_on(details["receipt"], [key_of(owner)]).valid
    logged = tlog.Entry.from_bytes(tlog.Receipt.parse(details["receipt"]).extra)
    assert logged.data["sha256"] == details["contract"]["sha256"] == agreement["sha256"]
    assert instance.verify(agreed, 400, sha256="0" * 64)["code"] == "bad-receipt"
    assert instance.tell(agreed, VERIFY, 400)["code"] == "bad-receipt"
    instance.pull(agreed, 400)
    instance.verify(agreed)
    [kept] = owner.get(route := f"agreements/{agreement['id']}/peer-receipts/")["results"]
    assert verdict_on(kept["receipt"], [instance.key]).valid
    outsider.get(route, 404)


def test_the_terms_that_are_sent_are_checked_and_never_used(connector, owner):
    published = owner.publish(odrl.HIGH_WATER_TWICE)
    [rule] = connector.offers()[published.offer]["permission"]
    for changes, code in [
        ({"permission": [{"action": "use"}]}, "other-terms"),
        ({"permission": [rule | {"duty": []}]}, "other-terms"),
        ({"permission": [rule, {"action": "odrl:sell"}]}, "other-terms"),
        ({"target": owner.publish().iri}, "other-terms"),
        ({"@id": "urn:x:unknown"}, "unknown-offer"),
        ({"permission": []}, "bad-policy"),
    ]:
        assert connector.ask(published, 400, **changes)["code"] == code
    elsewhere = connector.request_for(published) | {"callbackAddress": "http://127.0.0.1:1/"}
    assert connector.send("negotiations/request", elsewhere, 400)["code"] == "bad-callback"
    assert (owner.get("access-requests/")["count"], Process.objects.count()) == (0, 0)


def test_asking_for_terms_that_name_a_purpose_declares_it(connector, owner):
    connector.agree(published := owner.publish(odrl.RESEARCH))
    assert only_request(owner)["declared"] == {"purpose": ["research"]}
    connector.ask(published, details={"context": {"purpose": "marketing"}})
    [ended] = connector.heard()
    assert (ended["code"], "purpose" in ended["reason"][0]) == ("denied", True)


def test_offers_and_counters_go_back_and_forth(connector, owner):
    asked = connector.ask(published := owner.publish(odrl.APPROVAL))
    assert (connector.heard(), only_request(owner)["status"]) == ([], "pending")
    [offered] = offer_other_terms(connector, owner)
    more = json.loads(json.dumps(offered["offer"]).replace('"1"', '"5"'))
    for _ in range(2):
        connector.tell(asked, REQUEST, offer=more)
    assert connector.heard() == []
    request = only_request(owner)
    newest = owner.get(f"access-requests/{request['id']}/versions/")["results"][0]
    assert (request["version"], "5 times" in newest["terms"][0]["text"]) == (3, True)

    offer_other_terms(connector, owner, odrl.at_most(3))
    connector.tell(asked, REQUEST, offer=connector.offers()[published.offer])
    work()
    offer_other_terms(connector, owner, odrl.at_most(4))
    connector.tell(asked, EVENT)
    [agreed] = connector.heard()
    assert agreed["agreement"]["permission"][0]["constraint"][0]["rightOperand"]["@value"] == "4"


def test_a_counter_that_cannot_be_offered_or_is_overtaken_leads_to_a_new_negotiation(
    connector, owner
):
    asked = connector.ask(owner.publish(odrl.APPROVAL))
    [offered] = offer_other_terms(connector, owner)
    connector.tell(
        asked, REQUEST, offer=offered["offer"] | {"permission": [{"action": "odrl:fly"}]}
    )
    ended, again = connector.heard()
    assert (ended["code"], again["offer"]) == ("unacceptable", offered["offer"])
    ended, third = offer_other_terms(connector, owner, odrl.at_most(2))
    assert ended["code"] == "changed"
    connector.tell(third, EVENT)
    assert [each["@type"] for each in connector.heard()] == ["ContractAgreementMessage"]


def test_an_instances_counter_is_agreed_as_it_was_meant(instance, owner):
    lab = odrl.constraint("x", "eq", '"dry"').replace("odrl:x", "<urn:x:lab>")
    terms = odrl.policy(odrl.may("read", odrl.duty("obtainConsent"), f"odrl:constraint {lab}"))
    declared = {"context": {"urn:x:lab": ["dry"]}}
    asked = instance.ask(
        owner.publish(f"{terms} <urn:x:lab> a odrl:LeftOperand ."), details=declared
    )
    [offered] = offer_other_terms(instance, owner)
    # The same rules under another strategy, and a value for an operand that they do not define.
    lenient = offered["offer"] | {"odrl:conflict": {"@id": "odrl:perm"}}
    instance.tell(asked, REQUEST, details=declared, offer=lenient)
    assert instance.heard() == []
    owner.answer(only_request(owner))
    assert instance.heard()[0]["agreement"]["odrl:conflict"] == lenient["odrl:conflict"]


def test_a_counter_that_breaks_the_server_holds_up_no_message(connector, owner, monkeypatch):
    asked = connector.ask(owner.publish(odrl.APPROVAL))
    [offered] = offer_other_terms(connector, owner)
    connector.tell(asked, REQUEST, offer=offered["offer"])
    monkeypatch.setattr(counters, "_versions", None)
    assert [each.get("code") for each in connector.heard()] == ["unacceptable", None]


def test_an_owners_change_to_an_agreement_is_offered_to_the_consumer(connector, owner):
    connector.pull(agreed := connector.agree(owner.publish()))
    connector.heard()
    route = f"agreements/{agreed['agreement']['@id'][9:]}/supersede/"
    policies = [owner.save_policy("access", odrl.at_most(1))]
    refused = owner.post(route, policies=policies)
    connector.tell(*connector.heard(), END)
    assert owner.get(f"access-requests/{refused['id']}/")["status"] == "denied"
    owner.post(route, policies=policies)
    connector.tell(*connector.heard(), EVENT)
    heard = {each["@type"]: each for each in connector.heard()}
    assert heard.keys() == {"ContractAgreementMessage", "TransferTerminationMessage"}
    assert heard["TransferTerminationMessage"]["code"] == "superseded"


def flag(instance):
    work("audit")
    instance.become(len(instance.tree.entries) + 1, "rewritten")
    work("audit")


def test_no_renewal_is_offered_to_a_flagged_peer(instance, owner):
    route = f"agreements/{instance.agree(owner.publish())['agreement']['@id'][9:]}/"
    flag(instance)
    renewal = owner.post(f"{route}renew/")
    assert instance.heard() == []
    denied = owner.get(f"access-requests/{renewal['id']}/")
    assert (denied["status"], "is flagged" in denied["reasons"][0]) == ("denied", True)
    assert (owner.told()[-1], owner.get(route)["status"]) == ("request.refused", "live")


@pytest.mark.parametrize("accepts", [False, True])
def test_a_negotiation_ends_when_its_peer_is_flagged(instance, owner, accepts):
    asked = instance.ask(owner.publish(odrl.APPROVAL))
    offer_other_terms(instance, owner)
    flag(instance)
    if accepts:
        instance.tell(asked, EVENT)
    follow_ledger()
    [ended] = instance.heard()
    assert (ended["code"], "is flagged" in ended["reason"][0]) == ("denied", True)
    assert owner.get("agreements/")["count"] == 0


def test_a_peer_is_told_after_an_outage_what_it_could_not_be_told_during_it(connector, owner):
    def fill_the_disk(entry):
        raise OSError(errno.ENOSPC, "No space left on device")

    connector.ask(owner.publish(odrl.APPROVAL))
    connector.heard()
    owner.answer(only_request(owner), "refuse", reason="Not now.")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("catalog.peers.provider.following._act_on", fill_the_disk)
        with pytest.raises(OSError, match="No space"):
            follow_ledger()
    [ended] = connector.heard()
    assert "Not now." in ended["reason"][0]


def test_an_ending_on_either_side_reaches_the_other(connector, owner):
    published = owner.publish(odrl.APPROVAL)
    connector.tell(connector.ask(published), END)
    assert only_request(owner)["status"] == "withdrawn"
    connector.ask(published)
    owner.answer(owner.get("access-requests/")["results"][0], "refuse", reason="Not now.")
    assert [each["reason"] for each in connector.heard()] == [["The owner refused: Not now."]]

    connector.ask(published := owner.publish())
    connector.tell(*connector.heard(), END)
    assert [each["status"] for each in owner.get("agreements/")["results"]] == ["revoked"]
    connector.pull(agreed := connector.agree(published))
    [started] = connector.heard()
    owner.post(f"agreements/{agreed['agreement']['@id'][9:]}/revoke/", 200, reason="Leaked.")
    assert connector.download(started)[0] == 403
    [ended] = connector.heard()
    assert (ended["code"], ended["reason"]) == ("revoked", ["The agreement is revoked. Leaked."])
    assert connector.pull(agreed, 400)["code"] == "revoked"


def test_ending_one_of_two_negotiations_leaves_the_agreement_to_the_other(connector, owner):
    first, second = (
        connector.ask(published := owner.publish(odrl.APPROVAL)),
        connector.ask(published),
    )
    owner.answer(only_request(owner))
    connector.tell(first, END)
    assert [each["agreement"]["@type"] for each in connector.heard()] == ["Agreement"]
    assert state_of(connector, second) == "AGREED"


def test_a_transfer_that_ends_while_it_is_suspended_gives_no_more_data(instance, owner, operator):
    instance.pull(instance.agree(owner.publish()))
    [started] = instance.heard()
    Process.objects.filter(protocol="transfer").update(state="SUSPENDED", suspended_by="provider")
    operator.call("DELETE", f"peers/{instance.id}/", 204)
    assert instance.join_as_instance(operator).download(started)[0] == 410


def test_a_breach_suspends_the_transfer_and_expiry_ends_it(connector, owner, time_machine):
    month = odrl.policy(odrl.may("read", odrl.when("elapsedTime", "lt", '"P30D"^^xsd:duration')))
    promise = odrl.updated_every("P1D", odrl.or_else("acd:suspend"))
    published = owner.publish(month, provision=promise)
    connector.pull(connector.agree(published))
    [started] = connector.heard()

    def after(days):
        time_machine.shift(timedelta(days=days))
        for ticket in worker.due():
            tasks.check(*ticket)
        agreements.note_expiries()
        return [each["@type"] for each in connector.heard()], connector.download(started)[0]

    time_machine.move_to(timezone.now())
    assert after(0) == ([], 200)
    assert after(2) == (["TransferSuspensionMessage"], 403)
    owner.upload(f"distributions/{published.distribution}/versions/", DATA + b"4,1\n")
    assert after(0.01) == (["TransferStartMessage"], 200)
    assert after(40)[0] == ["TransferTerminationMessage"]


def test_a_consumer_suspends_resumes_and_completes_a_transfer(connector, owner):
    connector.pull(connector.agree(owner.publish()))
    [started] = connector.heard()
    for name, state, status in (
        ("suspension", "SUSPENDED", 403),
        ("start", "STARTED", 200),
        ("suspension", "SUSPENDED", 403),
        ("start", "STARTED", 200),
        ("completion", "COMPLETED", 410),
    ):
        connector.tell(started, f"transfer-{name}-message")
        assert state_of(connector, started, "transfers") == state
        assert connector.download(started)[0] == status


def test_a_repeated_message_changes_nothing(connector, owner):
    first = connector.request_for(owner.publish())
    asked = connector.send("negotiations/request", first, 201)
    assert connector.send("negotiations/request", first, 201) == asked | {"state": "AGREED"}
    other = first | {"offer": first["offer"] | {"permission": [{"action": "use"}]}}
    assert connector.send("negotiations/request", other, 400)["code"] == "pid-in-use"
    [agreed] = connector.heard()
    for _ in range(2):
        connector.verify(agreed)
    assert (len(connector.heard()), len(owner.entries("kind=decision"))) == (1, 1)


def test_messages_wait_in_order_until_the_peer_takes_them(connector, owner, operator):
    asked = connector.ask(owner.publish(odrl.APPROVAL))
    route = f"/back/negotiations/{asked['consumerPid']}/offers"
    connector.answers[route] = (503, "")
    assert offer_other_terms(connector, owner) == []
    owner.answer(only_request(owner), "refuse", reason="Too late.")
    for connector.answers[route] in ((404, "A proxy's page"), (401, ""), (429, "")):
        assert connector.heard() == []
    health = operator.get(f"peers/{connector.id}/")["health"]
    assert (health["state"], health["queued_messages"]) == ("failing", 2)
    connector.answers.clear()
    assert ["offer" in each for each in connector.heard()] == [True, False]
    assert (connector.headers["Authorization"], Outgoing.objects.count()) == ("Bearer ours", 0)


def test_a_message_whose_answer_was_lost_is_settled_by_the_peers_next(connector, owner):
    asked = connector.ask(owner.publish())
    route = f"/back/negotiations/{asked['consumerPid']}"
    # This connector took each, and would refuse it a second time.
    refusal = (400, json.dumps(example("contract-negotiation-error")))
    connector.answers |= {f"{route}/{path}": (504, "") for path in ("agreement", "events")}
    work()
    connector.answers[f"{route}/agreement"] = refusal
    connector.tell(asked, VERIFY)
    work()
    connector.answers[f"{route}/events"] = refusal
    connector.pull({"agreement": {"@id": owner.get("agreements/")["results"][0]["iri"]}})
    [started] = connector.heard()
    assert (state_of(connector, asked), connector.download(started)[0]) == ("FINALIZED", 200)


def test_an_agreement_that_the_peer_refuses_does_not_stay_in_force(connector, owner):
    asked = connector.ask(owner.publish())
    refusal = json.dumps(example("contract-negotiation-error"))
    connector.answers[f"/back/negotiations/{asked['consumerPid']}/agreement"] = (400, refusal)
    assert [each["code"] for each in connector.heard()] == ["out-of-step"]
    assert [each["status"] for each in owner.get("agreements/")["results"]] == ["revoked"]


def test_erasing_an_owner_takes_their_words_from_what_a_peer_is_told(connector, owner):
    connector.pull(agreed := connector.agree(owner.publish()))
    connector.ask(owner.publish(odrl.APPROVAL))
    connector.heard()
    owner.post(f"agreements/{agreed['agreement']['@id'][9:]}/revoke/", 200, reason="Per zqwords.")
    request, policy = (
        owner.get("access-requests/")["results"][0],
        owner.save_policy("access", odrl.READ),
    )
    owner.answer(request, "counter", policies=[policy], message="From zqwords.")
    follow_ledger()
    owner.answer(request, "refuse", reason="See zqwords.")
    follow_ledger()
    assert sum("zqwords" in str(vars(each)) for each in Outgoing.objects.all()) == 3
    owner.post(f"accounts/{owner.account.id}/erase/", 200)
    assert holding("zqwords") == []
    assert [str(each).count("[erased]") for each in connector.heard()] == [1, 1, 1]


@pytest.mark.parametrize("body", [b"", b"[]", b'{"@context": 1}', b"\xff", b'{"a": NaN}'])
def test_what_is_no_message_gets_the_protocols_error(connector, client, body):
    for route in ("catalog/request", "negotiations/request", "transfers/request"):
        headers = {"Authorization": connector.token}
        answer = client.post(f"/dsp/2025-1/{route}", body, "application/json", headers=headers)
        assert (answer.status_code, faults_in(answer.json())) == (400, [])
