"""Three real instances on loopback, as each other's peers."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ledger import tlog
from tests.support import odrl
from tests.support.instance import HTTP, Instance, RemoteParty, wait_for
from tests.support.logs import verdict_on
from tests.support.needs import ROOT

CAST = """
import json
from ledger import keys
from tests.support.parties import Party
cast = [Party.create("member"), Party.create("operator", role="operator")]
print(json.dumps([str(keys.current()), *({"token": p.token, "party": p.iri} for p in cast)]))
"""
REWRITE = "from tests.support.tampering import rewrite; rewrite(3, outcome='deny')"


class Node(Instance):
    def script(self, code):
        process = self.python(f"import sys; sys.path.append({str(ROOT)!r})\n{code}")
        printed, _ = process.communicate(timeout=120)
        assert process.returncode == 0
        return printed

    def begin(self, stack):
        self.env |= {"ACCORDATA_PEER_SECONDS": "1", "ACCORDATA_RATE_LIMIT": "0"}
        self.env["ACCORDATA_URL"] = self.url
        self.life = stack.enter_context(ExitStack())
        self.start()
        self.key, *accounts = json.loads(self.script(CAST))
        self.member, self.operator = (RemoteParty(self.url, each) for each in accounts)

    def start(self):
        self.process = self.life.enter_context(self.serving())

    def view_of(self, other):
        [peer] = (p for p in self.operator.get("peers/")["results"] if p["url"] == other.url)
        return peer


@pytest.fixture
def nodes(tmp_path_factory):
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        nodes = [stack.enter_context(Node(tmp_path_factory.mktemp(name))) for name in "abc"]
        list(pool.map(lambda node: node.begin(stack), nodes))
        yield nodes
    assert [node.output for node in nodes if "Traceback" in node.output] == []


def ask(consumer, title):
    [dataset] = wait_for(lambda: consumer.datasets(f"q={title}"), "the harvest")
    [offer] = consumer.get(f"datasets/{dataset['id']}/remote-offers/")["results"]
    asked = {"dataset": dataset["id"], "offer": offer["id"], "context": {"purpose": "research"}}
    return f"remote-requests/{consumer.post('remote-requests/', **asked)['id']}/"


def granted(consumer, route):
    wait_for(lambda: consumer.get(route)["status"] != "pending", "an answer", 120)
    answer = consumer.get(route)
    assert answer["status"] == "granted", answer
    return f"remote-agreements/{answer['agreement']}/"


def test_they_trade_survive_a_kill_and_catch_a_rewrite(nodes):
    a, b, c = nodes
    owner, consumer = a.member, b.member
    keys = {node: tlog.VerifierKey.parse(node.key) for node in nodes}
    promise = odrl.updated_every("PT8S")
    owner.publish(odrl.HIGH_WATER_TWICE, provision=promise, dataset=owner.draft("Tides"))
    owner.publish(odrl.APPROVAL, dataset=owner.draft("Floods"))
    for node in nodes:
        for other in set(nodes) - {node}:
            node.operator.post("peers/", url=other.url, key=other.key)

    # B finds A's dataset, negotiates, and downloads the shaped data.
    held = granted(consumer, ask(consumer, "tides"))
    assert consumer.send("GET", f"{held}data/").body == b"day,level\n3,4.1\n"
    [agreement] = owner.get("agreements/")["results"]
    for party, route, signer in ((owner, f"agreements/{agreement['id']}/", b), (consumer, held, a)):
        kept = party.get(f"{route}peer-receipts/")["results"][-1]["receipt"]
        assert verdict_on(kept, [keys[signer]]).valid
        assert agreement["sha256"] in tlog.Receipt.parse(kept).extra.decode()

    # A goes stale, and B learns of the breach with its proof.
    [breach] = wait_for(lambda: consumer.get(f"{held}compliance/")["breaches"], "the breach")
    assert verdict_on(breach["opening"]["receipt"], [keys[a]]).valid
    assert consumer.told().count("breach.opened") == 1
    assert consumer.get(f"{held}compliance/")["state"] == "breached"

    def is_witnessed():
        receipt = owner.send("GET", f"ledger/entries/{breach['opening']['index']}/receipt/").text
        return verdict_on(receipt, [keys[a]], witnesses=[keys[b], keys[c]], quorum=2).valid

    wait_for(is_witnessed, "two cosignatures on one receipt")

    # A is killed in mid-negotiation. B answers while it is down, and both finish afterwards.
    route = ask(consumer, "floods")
    [request] = wait_for(lambda: owner.get("access-requests/?inbox=true")["results"], "a request")
    owner.answer(request, "counter", policies=[owner.save_policy("access", odrl.at_most(1))])
    wait_for(lambda: consumer.get(route)["awaits_us"], "the counter")
    a.kill(a.process)
    consumer.post(f"{route}accept/", 200, version=2)
    wait_for(lambda: "could not be reached" in str(consumer.get(route)["reasons"]), "a failure")
    assert consumer.send("GET", f"{held}data/").status_code == 502
    assert len(consumer.datasets()) == 2
    a.start()
    second = granted(consumer, route)
    assert [consumer.send("GET", f"{second}data/").status_code for _ in range(2)] == [200, 403]
    assert owner.get("agreements/")["count"] == 2

    owner.post(f"agreements/{agreement['id']}/revoke/", 200, reason="It was passed on.")
    wait_for(lambda: consumer.get(held)["status"] == "revoked", "the revocation")
    assert [len(node.member.datasets()) for node in nodes] == [2, 2, 2]

    # A rewrites its log, so that its own check finds nothing. B and C both catch it.
    a.life.close()
    a.script(REWRITE)
    a.start()
    for witness in (b, c):
        wait_for(lambda w=witness: w.view_of(a)["health"]["state"] == "flagged", "the flag")
        [evidence] = witness.operator.get(f"peers/{witness.view_of(a)['id']}/evidence/")["results"]
        (witness.folder / "evidence.json").write_text(json.dumps(evidence["file"]))
        assert witness.run("ledger", "verify", "evidence.json", "--key", a.key).returncode == 1
    assert (b.view_of(c)["log"]["flagged_at"], c.view_of(b)["log"]["flagged_at"]) == (None, None)
    assert HTTP.get(f"{b.url}/healthz").status_code == 200
    assert b.operator.post("ledger/verify/", 200)["valid"]
