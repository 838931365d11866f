import re

from django.db import connection
from django.test import Client

from catalog.access.models import Agreement, Declaration, Signatory
from core.accounts.models import Invitation
from core.models import AnsweredRequest
from ledger import checkpoints, erasures, keys, verification
from ledger.models import Entry, SealedField
from monitoring.audit import replay, selfcheck
from monitoring.compliance import tasks
from tests.monitoring.erasure import story
from tests.monitoring.erasure.story import Writer, cells, holding
from tests.support import odrl
from tests.support.logs import verdict_on
from tests.support.odrl import may, policy, when
from tests.support.worker import due


def erase(actor, person, **options):
    return actor.post(f"accounts/{person.account.id}/erase/", 200, **options)


def said_by(*names):
    """How often each phrase of theirs stands in each table."""
    phrase = re.compile(rf"\w+ by (?:{'|'.join(names)})\b")
    return sorted((table, found) for table, text in cells() for found in phrase.findall(text))


def test_their_words_go_from_every_copy_and_every_proof_holds(cast):
    pages = story.tell(**vars(cast))
    cast.buyer.browser.get("/")
    logged = {entry.index: bytes(entry.bytes) for entry in Entry.objects.all()}
    hashes = {each.id: each.sha256 for each in Agreement.objects.all()}
    decisions = Entry.objects.filter(kind="decision")
    receipts = [checkpoints.receipt(entry) for entry in decisions]
    sellers = [each for each in said_by("zqseller") if each[0] != "core_answeredrequest"]
    others = said_by("ann", "bob")

    preview = erase(cast.other_buyer, cast.buyer, dry_run=True)
    assert Entry.objects.count() == len(logged)
    done = erase(cast.other_buyer, cast.buyer)
    assert done["counts"] == preview["counts"]
    assert [done["counts"][n] for n in ("declared_values", "tokens", "sessions")] == [6, 2, 1]
    assert holding("zqbuyer") == []
    assert [each for each in said_by("zqseller") if each[0] != "core_answeredrequest"] == sellers
    erase(cast.seller, cast.seller)
    assert holding("zqseller") == []
    # Only the erased people's own stored answers quoted their colleagues.
    assert set(said_by("ann", "bob")) == set(others)
    assert [e for e in said_by("ann", "bob") if e[0] != "core_answeredrequest"] == [
        e for e in others if e[0] != "core_answeredrequest"
    ]

    tally = replay.replay_all()
    assert (selfcheck.run().valid, tally.findings, tally.erased > 0) == (True, [], True)
    for id in hashes:
        bundle = cast.other_buyer.send("GET", f"agreements/{id}/evidence/").body
        assert (verdict := verdict_on(bundle, keys.verifier_keys())).valid, verdict
        assert ("Erased on record" in verdict.message, b"zqbuyer" in bundle) == (True, False)
    assert {e.index: bytes(e.bytes) for e in Entry.objects.filter(index__in=logged)} == logged
    assert {each.id: each.sha256 for each in Agreement.objects.all()} == hashes
    for receipt in receipts:
        assert receipt.verify(
            keys.verifier_keys(), bytes(Entry.objects.get(index=receipt.index).bytes)
        )
    unsalted = [d.agreement.commitments[d.operand] for d in Declaration.objects.filter(salt=b"")]
    assert (len(unsalted), set(erasures.erased(unsalted))) == (2, set(unsalted))
    browser = cast.other_seller.browser
    for page in (*pages, "/ledger/", f"/ledger/entries/{done['entries'][0]}/"):
        viewer = cast.other_buyer.browser if "entries" in page else browser
        assert viewer.get(page).status_code == 200, page
    assert "The owner refused: [erased]" in browser.get(pages[3]).text

    SealedField.objects.get(name="note").delete()
    assert "is gone, and was not erased" in verification.verify().message


def test_no_byte_stays_in_the_data_folder(real_commits, mail_folder, cast, settings):
    if connection.vendor == "sqlite":
        # As most builds of SQLite have it.
        connection.cursor().execute("PRAGMA secure_delete = OFF")
    story.tell(**vars(cast))
    story.send_mail()
    Client().post("/account/password/reset/", {"email": "zqbuyer@example.org"})
    # Removal takes the address off the account, so the mail has to be found without it.
    cast.other_buyer.call("DELETE", f"accounts/{cast.buyer.account.id}/", 204)

    def files_with(mark):
        paths = (path for path in settings.ACCORDATA_HOME.rglob("*") if path.is_file())
        return [path for path in paths if mark in path.read_bytes().lower()]

    assert any(mail_folder in path.parents for path in files_with(b"revocation by zqseller"))
    assert erase(cast.other_buyer, cast.buyer)["counts"]["mails"] > 2
    erase(cast.seller, cast.seller, dry_run=False)
    assert files_with(b"zqbuyer") + files_with(b"zqseller") == []
    assert any(mail_folder in path.parents for path in files_with(b"dispute by ann"))
    assert not AnsweredRequest.objects.filter(account=cast.seller.account).exists()
    assert Invitation.objects.get().status == "revoked"


def test_a_live_agreement_decides_the_same(cast):
    rules = [
        may("read", when("purpose", "neq", '"[erased]"'), when("product", "eq", '"Atlas"')),
        may("distribute", when("purpose", "isAnyOf", '"research"')),
    ]
    usage = policy(may("use", when("resolution", "gteq", 5)), rules[1])
    data = cast.other_seller.publish(policy(rules[0]), usage=usage)
    purposes = ["my thesis", "research"]
    agreement = cast.buyer.agree(data, purpose=purposes, product="Atlas", resolution=7)

    def answers():
        questions = [(action, {}) for action in ("read", "use", "distribute")]
        questions += [("read", {"purpose": each}) for each in ("research", "marketing", "other")]
        return [cast.other_buyer.decide(data, a, context=c)["decision"] for a, c in questions]

    before = answers()
    assert set(before) == {"permit", "deny"}
    erase(cast.buyer, cast.buyer)
    decided = Entry.objects.filter(kind="decision", outcome="permit").last()
    assert {"product", "resolution"} < set(decided.sealed_fields.values_list("name", flat=True))
    commitment = decided.content.sealed["purpose"]
    assert erasures.stand_ins_for([commitment]) == {commitment: ["[erased 2]", "research"]}
    assert answers() == before
    assert cast.other_buyer.get(f"agreements/{agreement}/")["declared"] == {
        "purpose": ["[erased 2]", "research"],
        "product": ["Atlas"],
        "resolution": ["7"],
    }


def test_typing_a_letter_or_another_s_words_erases_nothing_of_theirs(cast, outsider):
    data = cast.other_seller.publish(story.NOT_MARKETING)
    held = [each.agree(data, purpose="e") for each in (outsider, cast.other_buyer)]
    for each in (outsider, cast.other_buyer):
        each.decide(data, "read", context={"purpose": "research"})
    before = set(SealedField.objects.values_list("entry", "name"))
    body = {"offer": data.offer, "context": {"purpose": "e"}, "message": "e"}
    assert cast.buyer.post("access-requests/", **body)["agreement"] == held[1]
    cast.buyer.agree(cast.other_seller.publish(), purpose="e")
    assert erase(cast.buyer, cast.buyer)["counts"]["declared_values"] == 1
    assert before <= set(SealedField.objects.values_list("entry", "name"))
    assert [Agreement.objects.get(id=id).declared for id in held] == [{"purpose": ["e"]}] * 2


def test_a_denial_at_approval_is_not_taken_for_the_owner_s_words(cast, operator):
    ban = odrl.may_not("read", when("purpose", "neq", '"research"'), when("spatial", "eq", '"DE"'))
    data = cast.other_seller.publish(policy(may("read", odrl.duty("obtainConsent")), ban))
    verify = f"organisations/{cast.buyer.id}/verify/"
    operator.post(verify, 200, country="FR")
    asked = cast.buyer.request(data, purpose="what zqbuyer refused: this")
    operator.post(verify, 200, country="DE")
    assert "zqbuyer" in cast.seller.answer(asked)["reasons"][0]
    assert erase(cast.seller, cast.seller, dry_run=True)["counts"]["texts"] == 0
    erase(cast.buyer, cast.buyer)
    assert holding("zqbuyer") == []


def test_a_sole_trader_s_name_goes_too(party, owner, consumer, operator, stranger):
    trader = Writer.create("zqtrader", "admin")
    mill, lab = (Writer(each.token, each.iri, each.account) for each in (owner, consumer))
    operator.post(f"organisations/{trader.id}/verify/", 200, country="DE")
    broken = policy(odrl.provides(("rowCount", "gteq", 99)))
    own = trader.publish(dataset=trader.draft("Birds by Zqtrader Ltd"), provision=broken)
    sold = lab.agree(own)
    named = policy(may("read", f"odrl:assignee <{trader.iri}>"))
    informed = f"odrl:action odrl:inform ; odrl:informedParty <{trader.iri}>"
    promise = policy(
        odrl.provides(("rowCount", "gteq", 99), more=[f"odrl:consequence [{informed}]"])
    )
    theirs = mill.publish(named, provision=promise)
    bought = trader.agree(theirs)
    trader.post(f"agreements/{bought}/reports/", action="read")
    for task in due():
        tasks.check(*task)
    assert stranger.get("breaches/")["count"] == 2
    profile = {"description": "By zqtrader", "homepage": "https://zqtrader.example"}
    trader.patch(f"organisations/{trader.id}/", name="Zqtrader & Co", **profile)
    trader.post("webhooks/", url="https://zqtrader.example/hook")
    slow = mill.publish(odrl.APPROVAL)
    trader.answer(trader.request(slow), "withdraw")
    joint = lab.post("access-requests/", offer=slow.offer, parties=[trader.as_a("consumer")])
    trader.answer(joint, "refuse", reason="No")
    trader.post(f"agreements/{sold}/revoke/", 200, reason="Retiring")
    hashes = {each.id: each.sha256 for each in Agreement.objects.all()}
    assert stranger.datasets("q=zqtrader")

    erase(operator, trader)
    assert holding("zqtrader & co")
    erase(operator, trader, organisation=True)
    assert holding("zqtrader") == []
    assert stranger.datasets("q=zqtrader") == []
    assert erase(operator, trader, organisation=True)["entries"] == []
    assert stranger.get(f"organisations/{trader.id}/")["country"] == "DE"
    assert verification.verify().valid
    assert {each.id: each.sha256 for each in Agreement.objects.all()} == hashes
    agreement = Agreement.objects.get(id=sold)
    gone = [agreement.title_commitment, agreement.parties[0]["name"]]
    assert (bytes(agreement.title_salt), set(erasures.erased(gone))) == (b"", set(gone))
    assert set(Signatory.objects.exclude(salt=b"").values_list("name", flat=True)) == {
        "Owner Ltd",
        "Consumer Ltd",
    }
    for page in (f"/agreements/{sold}/", f"/datasets/{own.dataset}/", "/organisations/"):
        assert lab.browser.get(page).status_code == 200
