"""This instance as a consumer: of the protocol's examples, and of an instance that may lie."""

import hashlib
import json
import uuid

import pytest
from django.utils import timezone

from catalog.peers.dsp import terms
from catalog.peers.dsp.messages import details_of
from catalog.peers.guests import guest_id
from core.outbound import FetchError
from ledger import keys, tlog
from ledger.tlog.canonical import canonical
from ledger.witnesses.models import Log
from policies import odrl as engine
from tests.monitoring.erasure.story import holding
from tests.support import odrl
from tests.support.dsp import catalogue, example, work
from tests.support.logs import Tree, key_of, verdict_on
from tests.support.witnesses import signer_of

EVENT, AGREEMENT = "contract-negotiation-event-message", "contract-agreement-message"
DATASET, OWNER, AGREED, VERSION = (uuid.UUID(int=n).urn for n in (1, 2, 3, 4))
SALT = bytes(16)


def listed(id=DATASET, title="Tide tables", document=odrl.RESEARCH):
    cast, policies = terms.Cast(id, [OWNER]), [("access", engine.read_policy(document))]
    file = {"@id": "urn:x:file", "@type": "Distribution", "format": "HttpData-PULL"}
    offers = [terms.write(policies, cast, f"{id}:offer")]
    return {"@id": id, "dct:title": title, "hasPolicy": offers, "distribution": [file]}


def ask(peer, party, page=None, **context):
    peer.pages = [page or catalogue(listed())]
    work("harvest")
    [dataset] = party.datasets()
    [offer] = party.get(f"datasets/{dataset['id']}/remote-offers/")["results"]
    request = party.post(
        "remote-requests/", dataset=dataset["id"], offer=offer["id"], context=context
    )
    [asked] = peer.heard()
    return f"remote-requests/{request['id']}/", asked


def tell(peer, process, name, expect=200, details=None, **changes):
    return peer.tell(process, name, expect, details, "consumer", **changes)


def sha256(text):
    return hashlib.sha256(text if isinstance(text, bytes) else text.encode()).hexdigest()


def agree(peer, party, asked, policy=odrl.RESEARCH, purpose="research", us=None, **lies):
    """Sends the agreement as an instance would, with what it hashed and its receipt."""
    us = us or guest_id(keys.current().verifier.name, party.iri).urn
    roles = {OWNER: "owner", us: "consumer"}
    manifest = {"id": AGREED, "dataset": DATASET, "text": sha256(""), "title": "0"}
    manifest["policies"] = [{"kind": "access", "policy_version": VERSION, "sha256": sha256(policy)}]
    manifest["parties"] = [{"party": p, "role": role, "name": "0"} for p, role in roles.items()]
    name = {"value": f"{party.account.organisation} (at Here)", "salt": SALT.hex()}
    manifest["parties"][1]["name"] = tlog.commitment(SALT, name["value"])
    manifest["declared"] = {"purpose": tlog.commitment(SALT, [purpose])}
    declared = {"purpose": {"value": [purpose], "salt": SALT.hex()}}
    contract = {"sha256": sha256(canonical(manifest)), "manifest": manifest, "text": ""}
    contract["particulars"] = {
        "title": None,
        "names": {OWNER: None, us: name},
        "declared": declared,
    }
    contract["policies"] = [lies.get("shown", policy)]
    data = {"sha256": lies.get("logged", contract["sha256"])}
    index = peer.log("agreement.made", agreements=(AGREED,), data=data)
    details = {"contract": contract, "receipt": peer.receipt(index, lies.get("signer"))}
    document = asked["offer"] | {"@id": AGREED, "@type": "Agreement", "assignee": party.iri}
    tell(peer, asked, AGREEMENT, details=details, agreement=document | lies.get("sent", {}))
    return contract["sha256"]


@pytest.fixture
def held(instance, consumer):
    route, asked = ask(instance, consumer, purpose="research")
    instance.sha256 = agree(instance, consumer, asked)
    [instance.verification] = instance.heard()
    tell(instance, asked, EVENT, eventType="FINALIZED")
    [instance.transfer] = instance.heard()
    tell(instance, instance.transfer, "transfer-start-message")
    return f"remote-agreements/{consumer.get(route)['agreement']}/"


def prove(peer, kind, sealed=None, agreement=AGREED, **members):
    sealed = sealed or {}
    commitments = {name: tlog.commitment(SALT, value) for name, value in sealed.items()}
    index = peer.log(kind, agreements=(agreement,), sealed=commitments, **members)
    opened = {name: {"value": value, "salt": SALT.hex()} for name, value in sealed.items()}
    peer.receipts = [{"agreement": AGREED, "receipt": peer.receipt(index), "sealed": opened}]
    return index


def prove_check(peer, state, to_others="met", until="2100-01-01T00:00:00Z"):
    promises = [
        {"policy_version": version, "state": each, "known_until": until}
        for version, each in (("urn:x:another", to_others), (VERSION, state))
    ]
    worst = "breached" if "breached" in (state, to_others) else state
    prove(peer, "check", outcome=worst, data={"promises": promises})
    work("audit")


def test_a_peers_datasets_appear_in_search_with_their_origin_and_offers(instance, stranger):
    other = listed("urn:x:b", "Ferry times", odrl.READ)
    broken = listed("urn:x:c", "Broken") | {"hasPolicy": [{"@id": "urn:x:o", "permission": []}]}
    instance.pages = [catalogue(listed()), catalogue(other, broken)]
    work("harvest")
    [found] = stranger.datasets("q=tide")
    assert (found["origin"], len(stranger.datasets())) == (instance.url[7:], 3)
    assert [each["title"] for each in stranger.datasets("terms=commercial")] == []
    assert len(stranger.datasets("terms=instant")) == 2
    page = stranger.browser.get(f"/datasets/{found['id']}/").text
    assert ("research" in page, "Request access" in page) == (True, True)
    assert (instance.offers(), "Tide" in stranger.browser.get("/catalog.ttl").text) == ({}, False)

    instance.pages = [catalogue(listed(document=odrl.at_most(3)))]
    work("harvest")
    [offer] = stranger.get(f"datasets/{found['id']}/remote-offers/")["results"]
    assert "3 times" in offer["terms"][0]["text"]
    assert [each["id"] for each in stranger.datasets()] == [found["id"]]
    instance.pages = [catalogue(), {}]
    work("harvest")
    assert len(stranger.datasets()) == 1
    instance.pages = [catalogue()]
    work("harvest")
    assert stranger.datasets() == []


def test_a_peer_cannot_list_one_of_our_datasets_as_its_own(instance, owner):
    instance.pages = [catalogue(listed(owner.publish().iri), listed())]
    work("harvest")
    assert sorted(each["title"] for each in owner.datasets()) == ["River levels", "Tide tables"]


@pytest.mark.parametrize("name", [AGREEMENT, f"{AGREEMENT}-full"])
def test_the_published_examples_lead_from_a_catalogue_to_a_download(connector, consumer, name):
    nested = example("nested-catalog")
    nested["catalog"][0]["dataset"] = example("catalog")["dataset"]
    route, asked = ask(connector, consumer, nested)
    agreement = example(name)["agreement"] | {"target": asked["offer"]["target"]}
    tell(connector, asked, "contract-offer-message", offer=agreement | {"@type": "Offer"})
    assert consumer.told() == ["request.countered"]
    consumer.post(f"{route}accept/", 409, version=1)
    consumer.post(f"{route}accept/", 200, version=2)
    tell(connector, asked, name, agreement=agreement)
    tell(connector, asked, EVENT, eventType="FINALIZED")
    *_, transfer = connector.heard()
    address = example("transfer-start-message")["dataAddress"] | {"endpoint": f"{connector.url}/f"}
    tell(connector, transfer, "transfer-start-message", dataAddress=address)
    held = f"remote-agreements/{consumer.get(route)['agreement']}/"
    assert consumer.send("GET", f"{held}data/").body == connector.file
    assert connector.headers["Authorization"] == "Bearer TOKEN-ABCDEFG"
    assert consumer.browser.get(f"/agreements/remote/{held.split('/')[1]}/").status_code == 200
    tell(connector, transfer, "transfer-suspension-message")
    assert "Policy violation" in consumer.get(f"{held}data/", 403)["detail"]


def test_an_offer_that_is_addressed_to_nobody_goes_to_whom_the_operator_names(
    connector, operator, consumer, outsider
):
    offered = example("contract-offer-message_initial") | {"callbackAddress": connector.url}
    assert connector.send("negotiations/offers", offered, 400)["code"] == "no-party"
    operator.patch(f"peers/{connector.id}/", recipient=consumer.id)
    assert connector.send("negotiations/offers", offered, 201)["state"] == "OFFERED"
    [request] = consumer.get("remote-requests/")["results"]
    outsider.post(route := f"remote-requests/{request['id']}/withdraw/", 404)
    assert consumer.post(route, 200)["status"] == "withdrawn"
    assert [each["code"] for each in connector.heard()] == ["withdrawn"]


def test_a_member_counters_with_a_policy_or_the_first_terms(instance, consumer):
    route, asked = ask(instance, consumer, purpose="research")
    once = listed(document=odrl.at_most(1))["hasPolicy"][0] | {"target": DATASET}
    consumer.post(f"{route}counter/", 409, version=1)
    tell(instance, asked, "contract-offer-message", details={"number": 1}, offer=once)
    own = consumer.save_policy("access", odrl.at_most(9))
    countered = consumer.post(f"{route}counter/", 200, version=2, policies=[own], message="Nine.")
    assert "9 times" in countered["terms"][0]["text"]
    [nine] = instance.heard()
    tell(instance, asked, "contract-offer-message", details={"number": 1}, offer=once)
    assert consumer.get(route)["state"] == "REQUESTED"
    tell(instance, asked, "contract-offer-message", details={"number": 2}, offer=once)
    page = f"/requests/remote/{route.split('/')[1]}/counter/"
    assert "Some access terms" in consumer.browser.get(page).text
    assert consumer.browser.post(page, {"version": 4}).status_code == 302
    [first] = instance.heard()
    assert (details_of(nine)["message"], first["offer"]) == ("Nine.", asked["offer"])


def test_an_offer_carries_values_whose_operands_it_no_longer_defines(instance, consumer):
    route, asked = ask(instance, consumer)
    for context, status in (({"purpose": [{}]}, 400), ({"urn:x:lab": ["dry"]}, 200)):
        details = {"context": context}
        tell(instance, asked, "contract-offer-message", status, details, offer=asked["offer"])
    assert consumer.get(route)["declared"] == context
    assert "dry" in consumer.browser.get(f"/requests/remote/{route.split('/')[1]}/").text


def test_a_request_waits_while_the_peer_is_down_and_ends_if_it_refuses(instance, consumer):
    instance.pages = [catalogue(listed())]
    work("harvest")
    asked = {"dataset": consumer.datasets()[0]["id"], "offer": f"{DATASET}:offer"}
    consumer.post("remote-requests/", 400, **asked, context={"spatial": "DE"})
    instance.answers[path := "/some/path/2025-1/negotiations/request"] = (502, "")
    request = consumer.post("remote-requests/", **asked)
    work()
    again = consumer.post("remote-requests/", **asked)
    assert (again["id"], "answered 502" in again["reasons"][1]) == (request["id"], True)
    instance.answers[path] = (400, json.dumps(example("contract-negotiation-error")))
    work()
    ended = consumer.get(f"remote-requests/{request['id']}/")
    assert (ended["status"], ended["reasons"][0][:7]) == ("denied", "Catalog")
    assert consumer.told() == ["request.refused"]


def test_both_ledgers_hold_the_hash_and_each_side_the_others_receipt(
    instance, consumer, outsider, held
):
    ours = details_of(instance.verification)["receipt"]
    assert verdict_on(ours, [key_of(consumer)]).valid
    entry = tlog.Entry.from_bytes(tlog.Receipt.parse(ours).extra)
    assert entry.data["sha256"] == instance.sha256 == consumer.get(held)["sha256"]
    [theirs] = consumer.get(f"{held}peer-receipts/")["results"]
    assert verdict_on(theirs["receipt"], [instance.key]).valid
    for part in ("", "data/", "contract/", "compliance/", "peer-receipts/"):
        outsider.get(held + part, 404)


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        ({"sent": {"permission": [{"action": "use"}]}}, "Its terms are not"),
        ({"sent": {"target": "urn:x:other"}}, "Its dataset is not"),
        ({"sent": {"assignee": "urn:x:other"}}, "Its parties are not"),
        ({"policy": odrl.at_most(1)}, "The terms that were hashed"),
        ({"policy": odrl.at_most(1), "shown": odrl.RESEARCH}, "was changed"),
        ({"purpose": "marketing"}, "The declarations that were hashed"),
        ({"us": "urn:x:other"}, "parties that were hashed"),
        ({"logged": "0" * 64}, "not for this agreement's hash"),
        ({"signer": signer_of("other", "forged")}, "proves nothing"),
    ],
)
def test_an_agreement_that_is_not_the_one_negotiated_is_refused(instance, consumer, lie, cause):
    route, asked = ask(instance, consumer, purpose="research")
    agree(instance, consumer, asked, **lie)
    [ended] = instance.heard()
    assert (ended["code"], cause in ended["reason"][0]) == ("bad-agreement", True), ended
    assert (consumer.get(route)["status"], consumer.entries("kind=remote.agreed")) == ("denied", [])


def test_an_open_negotiation_leads_to_no_agreement_once_the_peer_is_flagged(instance, consumer):
    route, asked = ask(instance, consumer, purpose="research")
    tell(instance, asked, "contract-offer-message", offer=asked["offer"])
    Log.objects.update(flagged_at=timezone.now())
    assert "flagged" in consumer.post(f"{route}accept/", 409, version=2)["detail"]
    Log.objects.update(flagged_at=None)
    consumer.post(f"{route}accept/", 200, version=2)
    Log.objects.update(flagged_at=timezone.now())
    agree(instance, consumer, asked)
    refused = consumer.get(route)
    assert (refused["status"], "flagged" in refused["reasons"][0]) == ("denied", True)


def test_a_connector_may_name_itself_as_assigner_only_in_the_agreement(connector, consumer):
    offer = {"@id": "urn:x:o", "@type": "Offer", "permission": [{"action": "use"}]}
    offer["obligation"] = [{"action": "odrl:inform", "assignee": OWNER}]
    route, asked = ask(connector, consumer, catalogue(listed() | {"hasPolicy": [offer]}))
    named = {"@id": AGREED, "@type": "Agreement", "assigner": OWNER, "assignee": "urn:x:us"}
    tell(connector, asked, AGREEMENT, agreement=asked["offer"] | named)
    assert consumer.get(route)["state"] == "VERIFIED"


def test_a_download_is_passed_on_with_its_hash_checked_and_logged(instance, consumer, held):
    [file] = consumer.get(f"datasets/{consumer.get(held)['dataset']}/")["distributions"]
    response = consumer.send("GET", f"{held}data/?as=csv&distribution={file['id']}")
    assert (response.body, "sandbox" in response["Content-Security-Policy"]) == (
        instance.file,
        True,
    )
    assert instance.got[-1][0].endswith("?as=csv&distribution=urn%3Ax%3Afile")
    path = instance.got[-1][0].partition("?")[0]
    instance.answers[path] = (200, "other bytes")
    with pytest.raises(FetchError, match="does not have the hash"):
        consumer.send("GET", f"{held}data/")
    logged = [(e["outcome"], e["data"]["sha256"]) for e in consumer.entries("kind=remote.delivery")]
    assert logged == [("complete", instance.etag), ("corrupt", sha256("other bytes"))]
    instance.answers[path] = (403, '{"detail": "It is used up."}')
    assert consumer.get(f"{held}data/", 403)["detail"] == "It is used up."
    instance.answers[path] = (500, "")
    consumer.get(f"{held}data/", 502)


def test_checks_breaches_and_the_end_arrive_with_their_proofs(instance, consumer, held):
    prove_check(instance, "met", to_others="breached")
    assert consumer.get(f"{held}compliance/")["state"] == "met"
    opened = prove(instance, "breach.opened", {"promise": "Daily.", "reason": "It is late."})
    work("audit")
    work("audit")
    prove(instance, "breach.closed", data={"opened": opened})
    work("audit")
    [breach] = consumer.get(f"{held}compliance/")["breaches"]
    assert breach["evidence"] == "It is late."
    assert all(
        verdict_on(breach[k]["receipt"], [instance.key]).valid for k in ("opening", "closing")
    )
    prove_check(instance, "met", until="2000-01-01T00:00Z")
    assert consumer.get(f"{held}compliance/")["state"] == "unknown"
    prove(instance, "agreement.revoked", {"reason": "Leaked."})
    work("audit")
    assert consumer.get(f"{held}data/", 403)["detail"] == "This agreement is revoked. Leaked."
    told = ["agreement.made", "breach.opened", "breach.closed", "agreement.revoked"]
    assert consumer.told() == told


def test_members_are_told_once_of_a_breach_that_is_older_than_the_agreement(
    instance, consumer, held
):
    for _ in range(2):
        prove_check(instance, "breached")
    assert consumer.get(f"{held}compliance/")["state"] == "breached"
    assert consumer.told() == ["agreement.made", "breach.opened"]


@pytest.mark.parametrize("lie", ["words", "agreement", "key", "history"])
def test_a_breach_without_proof_is_not_believed(instance, consumer, operator, held, lie):
    work("audit")
    honest = instance.tree
    if lie == "history":
        instance.become(len(honest.entries) - 1, "for you alone")
    about = OWNER if lie == "agreement" else AGREED
    index = prove(instance, "breach.opened", {"reason": "Late."}, about)
    [told] = instance.receipts
    if lie == "words":
        told["sealed"]["reason"]["value"] = "Other words."
    if lie == "key":
        told["receipt"] = instance.receipt(index, signer_of("other", "forged"))
    instance.tree = Tree(honest.entries) if lie == "history" else instance.tree
    work("audit")
    assert consumer.get(f"{held}compliance/")["breaches"] == []
    state = operator.get(f"peers/{instance.id}/")["health"]["state"]
    assert state == ("flagged" if lie == "history" else "failing")


def test_erasing_a_person_takes_their_words_from_remote_requests(instance, consumer, held):
    dataset = consumer.get(held)["dataset"]
    asked = {"dataset": dataset, "offer": f"{DATASET}:offer", "message": "From zqwords."}
    consumer.post("remote-requests/", **asked, context={"purpose": "my zqthesis"})
    assert (bool(holding("zqwords")), bool(holding("consumer ltd (at"))) == (True, True)
    consumer.post(f"accounts/{consumer.account.id}/erase/", 200, organisation=True)
    assert holding("zqwords") + holding("zqthesis") + holding("consumer ltd") == []
