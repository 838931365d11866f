"""Adding peers, and knowing who calls."""

import json
import time

import jwt
import pytest

from accordata.cli import imports
from catalog.peers import client, errands, harvesting
from catalog.peers.models import Errand
from core.accounts.models import Organisation
from ledger.tlog.checkpoints import succession
from monitoring.compliance.forms import ObservationSourceForm
from tests.support import odrl
from tests.support.dsp import Counterpart, catalogue, example, faults_in, work
from tests.support.parties import Party
from tests.support.source import dripping
from tests.support.witnesses import signer_of

ROUTE, ASKED = "/dsp/2025-1/catalog/request", example("catalog-request-message")
ALL = ("deliver", "harvest", "audit", "submit")


def test_operators_manage_peers_and_auditors_read_them(far, operator, auditor, owner):
    given = {"url": f" {far.url}/ledger/key", "key": f"{far.key}\r\n"}
    owner.post("peers/", 403, **given)
    auditor.post("peers/", 403, **given)
    peer = operator.post("peers/", **given)
    assert (peer["url"], peer["kind"], peer["health"]["state"]) == (far.url, "instance", "waiting")
    assert "a peer already" in operator.post("peers/", 409, **given)["detail"]
    owner.get("peers/", 403)
    assert [each["id"] for each in auditor.get("peers/")["results"]] == [peer["id"]]
    auditor.patch(f"peers/{peer['id']}/", 403, name="Mine")
    operator.post(f"peers/{peer['id']}/token/", 409)
    operator.call("DELETE", f"peers/{peer['id']}/", 204)
    assert far.call(ROUTE, ASKED).status_code == 401
    assert operator.post("peers/", **given)["id"] == peer["id"]
    assert far.call(ROUTE, ASKED).status_code == 200
    kinds = [each["kind"] for each in auditor.entries("kind=peer")]
    assert kinds == ["peer.added", "peer.removed", "peer.added"]


def test_a_mistake_in_adding_one_is_named(far, operator):
    own = operator.browser.get("/ledger/key").text
    for changes, cause in [
        ({"key": ""}, "may not be blank"),
        ({"key": str(far.key)[:-4]}, "cut short"),
        ({"key": own}, "own ledger"),
        ({"participant": "urn:x:p"}, "or a connector's participant"),
        ({"url": "example.org"}, "starts with http"),
        ({"url": "http://127.0.0.1:8000/"}, "own address"),
        ({"url": f"{far.url}/?a=b"}, "plain address"),
        ({"credential": "Bearer x"}, "An instance needs none"),
    ]:
        given = {"url": far.url, "key": str(far.key)} | changes
        assert cause in operator.post("peers/", 400, **given)["detail"]
    assert operator.get("peers/")["count"] == 0


def test_a_replayed_expired_or_foreign_token_is_refused(instance):
    body, now = json.dumps(ASKED).encode(), int(time.time())

    def answer(token):
        response = instance.call(ROUTE, ASKED, Authorization=token)
        assert faults_in(response.json()) == []
        return response.status_code, " ".join(response.json().get("reason", ()))

    assert answer(token := instance.authorisation("POST", ROUTE, body)) == (200, "")
    assert answer(token) == (401, "The token has been used before.")
    for changes, cause in [
        ({"exp": now - 40, "iat": now - 100}, "expired"),
        ({"iat": now + 100}, "from the future"),
        ({"exp": now + 3600}, "300 seconds at most"),
        ({"aud": "third.example/ledger"}, "meant for another instance"),
        ({"iss": "third.example/ledger"}, "not a peer here"),
        ({"signer": signer_of("other", "stolen")}, "not signed by the key"),
        ({"req": "0" * 64}, "another request"),
        ({"jti": None}, "cannot be read"),
    ]:
        status, reason = answer(instance.authorisation("POST", ROUTE, body, **changes))
        assert (status, cause in reason) == (401, True), reason
    for token in ("Bearer x.y.z", "Bearer acp_guess", "Basic YTpi", "Bearer é"):
        assert answer(token)[0] == 401


def test_our_token_is_for_that_peer_and_that_request_alone(instance):
    instance.pages = [catalogue()]
    work("harvest")
    used = instance.headers["Authorization"]
    with Counterpart("third") as third:
        assert third.call(ROUTE, ASKED, Authorization=used).status_code == 401
    claims = jwt.decode(used.split()[1], options={"verify_signature": False})
    assert (claims["aud"], claims["exp"] - claims["iat"]) == (instance.key.name, 60)


def test_a_peers_new_key_is_followed_and_its_old_one_is_then_refused(instance):
    old, instance.signer = instance.signer, signer_of("other", "new")
    assert instance.call(ROUTE, ASKED).status_code == 401
    instance.successions = [succession(old, instance.key)]
    work("audit")
    assert instance.call(ROUTE, ASKED).status_code == 200
    instance.signer = old
    assert instance.call(ROUTE, ASKED).status_code == 401


def test_a_connectors_token_can_expire_and_be_replaced(connector, operator, time_machine):
    assert connector.call(ROUTE, ASKED).status_code == 200
    issued = operator.post(f"peers/{connector.id}/token/", expires_at="2100-01-01T00:00:00Z")
    assert connector.call(ROUTE, ASKED).status_code == 401
    assert connector.call(ROUTE, ASKED, Authorization=issued["token"]).status_code == 200
    time_machine.move_to("2100-01-02")
    assert connector.call(ROUTE, ASKED, Authorization=issued["token"]).status_code == 401
    assert "ours" not in json.dumps(operator.get(f"peers/{connector.id}/"))


def test_attributes_count_only_while_the_operator_says_so(instance, operator, owner):
    published = owner.publish(odrl.policy(odrl.may("read", odrl.when("spatial", "eq", '"DE"'))))
    instance.ask(published)
    assert [each["code"] for each in instance.heard()] == ["denied"]
    operator.patch(f"peers/{instance.id}/", verifies_attributes=True)
    instance.pull(instance.agree(published))
    [started] = instance.heard()
    assert instance.download(started)[0] == 200
    operator.patch(f"peers/{instance.id}/", verifies_attributes=False)
    assert instance.download(started)[0] == 403


def test_a_peer_speaks_only_for_its_own_parties(instance, operator, owner, consumer, stranger):
    only = owner.publish(odrl.policy(odrl.may("read", f"odrl:assignee <{consumer.iri}>")))
    instance.claims = {"sub": consumer.iri, "party": {"name": "Consumer Ltd"}}
    instance.ask(only)
    assert [each["code"] for each in instance.heard()] == ["denied"]
    guest = Organisation.objects.get(guest__isnull=False)
    assert (guest.iri != consumer.iri, guest.name.startswith("Consumer Ltd (at 127")) == (
        True,
        True,
    )
    assert guest.name not in stranger.browser.get("/organisations/").text
    assert guest.name not in json.dumps(stranger.get("organisations/"))
    operator.post(
        "invitations/", 403, email="a@example.org", role="admin", organisation=str(guest.id)
    )

    published = owner.publish()
    assert instance.ask(published, 400, assignee=owner.iri)["code"] == "other-party"
    agreed = instance.agree(published)
    route = f"negotiations/{agreed['providerPid']}"
    with Counterpart("third") as third:
        third.join_as_instance(operator).claims = instance.claims
        third.send(route, expect=404)
        assert third.pull(agreed, 400)["code"] == "unknown-agreement"
        owner.post(f"agreements/{agreed['agreement']['@id'][9:]}/revoke/", 200, reason="No.")
        after = {"after": {agreed["agreement"]["@id"]: 0}}
        shared = [each.call("/ledger/shared-receipts", after).json() for each in (instance, third)]
        assert [len(each["receipts"]) for each in shared] == [1, 0]
    instance.claims = {"sub": "urn:x:another"}
    instance.send(route, expect=404)
    instance.claims = {}
    assert instance.ask(published, 400)["code"] == "no-party"


def test_a_peers_party_is_not_taken_for_an_organisation_here(far, stranger):
    owner = Party.create("owner")
    far.join_as_instance(Party.create("operator", role="operator", org="owner"))
    far.ask(published := owner.publish())
    guest = Organisation.objects.get(guest__isnull=False)
    assert stranger.browser.get(f"/organisations/remote-{guest.id.hex}/").status_code == 404
    assert imports._owner(None).iri == owner.iri
    assert [each.iri for each in ObservationSourceForm.base_fields["party"].queryset.all()] == [
        owner.iri
    ]
    source = {"dataset": published.dataset, "name": "probe", "party": str(guest.id)}
    source["mapping"] = {}
    assert "at a peer" in owner.post("observation-sources/", 400, **source)["detail"]


def test_a_page_shows_each_peers_health_harvest_and_cosignatures(instance, operator):
    instance.pages = [example("catalog")]
    work(*ALL)
    peer = operator.get(f"peers/{instance.id}/")
    health, log = peer["health"], peer["log"]
    assert (health["state"], health["datasets"], log["size"]) == ("healthy", 1, 5)
    assert all((health["harvested_at"], log["witnessed_at"]))
    assert "Healthy" in operator.browser.get("/peers/").text

    instance.become(6, "rewritten")
    work("audit")
    [evidence] = operator.get(f"peers/{instance.id}/evidence/")["results"]
    page = operator.browser.get(f"/peers/{instance.id}/").text
    assert (evidence["fault"], "Its ledger is flagged" in page) == ("rewritten", True)
    link = page.partition('">Entry')[2].partition('href="')[2].partition('"')[0]
    assert operator.browser.get(link).json() == evidence["file"]
    operator.browser.post(f"/peers/{instance.id}/forgive/")
    work("audit")
    assert operator.get(f"peers/{instance.id}/")["health"]["state"] == "healthy"


@pytest.mark.parametrize(
    "rubbish",
    [(200, "<html>"), (200, "[" * 5000), (200, '{"a": "\\u0000"}'), (200, "{}"), (500, ""), None],
)
def test_a_peer_that_is_down_or_sends_rubbish_changes_nothing(instance, operator, rubbish):
    instance.pages = [example("catalog")]
    work(*ALL)
    before = operator.entries()
    if rubbish:
        instance.honest = lambda url, sent: rubbish
    else:
        instance.__exit__()
    work(*ALL)
    health = operator.get(f"peers/{instance.id}/")["health"]
    assert (health["state"], health["datasets"], operator.entries()) == ("failing", 1, before)
    errors = [each["error"] for each in health["errands"] if each["chore"] in ("harvest", "audit")]
    assert all(error and "server failed" not in error for error in errors), errors


def test_slow_peers_are_cut_off_and_cannot_take_all_of_a_worker(operator, monkeypatch):
    monkeypatch.setitem(client.call.__kwdefaults__, "seconds", 0.2)
    with dripping() as url:
        for number in range(9):
            operator.post("peers/", url=f"{url}/{number}", participant=f"urn:x:{number}")
        Errand.objects.filter(chore="harvest").update(due_at="2000-01-01T00:00:00Z")
        tickets = list(errands.issue_tickets())
        chores = [Errand.objects.get(pk=id).chore for id, _ in tickets]
        assert chores == ["harvest"] * 3 + ["deliver"] * 3
        assert list(errands.issue_tickets()) == []
        for ticket in tickets[:3]:
            errands.run(*ticket)
    assert Errand.objects.filter(error="The peer did not answer in time.").count() == 3
    Errand.objects.filter(failures=0).delete()
    Errand.objects.update(due_at="2000-01-01T00:00:00Z")
    assert len(list(errands.issue_tickets())) == errands.MAX_FAILING


def test_a_peer_that_is_added_again_hears_how_its_negotiations_ended(instance, operator, owner):
    instance.ask(owner.publish())
    instance.verify(*instance.heard())
    instance.ask(owner.publish(odrl.APPROVAL))
    operator.call("DELETE", f"peers/{instance.id}/", 204)
    assert instance.heard() == []
    heard = instance.join_as_instance(operator).heard()
    assert [each.get("eventType") or each["code"] for each in heard] == ["FINALIZED", "out-of-step"]


def test_the_last_message_of_a_negotiation_follows_a_peer_that_moves(connector, operator, owner):
    connector.ask(owner.publish())
    connector.verify(*connector.heard())
    with Counterpart("moved") as moved:
        operator.patch(f"peers/{connector.id}/", url=moved.url)
        assert ([each["eventType"] for each in moved.heard()], connector.got) == (["FINALIZED"], [])


def test_a_harvest_that_drags_on_is_given_up(instance, operator, monkeypatch):
    monkeypatch.setattr(harvesting, "HOURS", 0)
    instance.pages = [example("catalog")] * 2
    work("harvest")
    assert "could not be read in" in Errand.objects.get(chore="harvest").error
    assert operator.get(f"peers/{instance.id}/")["health"]["datasets"] == 0
