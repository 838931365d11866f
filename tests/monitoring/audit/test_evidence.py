"""An agreement's story, its bundle of evidence, and the page that verifies them."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from catalog.access.models import Agreement
from ledger import checkpoints, tlog
from ledger.models import Entry
from monitoring.audit import stories
from monitoring.audit.entries import sealed_values
from monitoring.erasure.services import erase_person
from tests.support import logs, odrl
from tests.support.logs import key_of, verdict_on
from tests.support.tampering import delete, rewrite, sign_afresh, tamper


@pytest.fixture
def agreement(owner, consumer, outsider):
    published = owner.publish(odrl.APPROVAL)
    asked = consumer.post(
        "access-requests/", offer=published.offer, context={"purpose": "a thesis"}, message="Please"
    )
    outsider.request(published)
    id = owner.answer(asked, "approve")["agreement"]
    consumer.download(id)
    owner.post(f"agreements/{id}/revoke/", 200, reason="Misuse")
    return id


def bundle_of(party, agreement):
    return party.send("GET", f"agreements/{agreement}/evidence/").body.decode()


def test_the_story_runs_from_the_request_to_the_end(agreement, consumer, owner, outsider, auditor):
    kinds = ["decision", "request.accepted", "decision", "agreement.made", "decision", "delivery"]
    for party in (consumer, owner, auditor):
        story = party.get(f"agreements/{agreement}/story/")["results"]
        assert [each["kind"] for each in story] == [*kinds, "agreement.revoked"]
        page = party.browser.get(f"/agreements/{agreement}/story/").text
        assert ("Please" in page, "Misuse" in page, "Outsider" in page) == (True, True, False)
    for route in ("story", "receipt", "evidence"):
        outsider.get(f"agreements/{agreement}/{route}/", 404)
        assert outsider.browser.get(f"/agreements/{agreement}/{route}/").status_code == 404


def test_an_agreement_and_a_delivery_each_have_a_receipt_for_their_hash(agreement, consumer):
    key, page = key_of(consumer), consumer.browser.get(f"/agreements/{agreement}/").text
    [delivery] = consumer.get(f"agreements/{agreement}/deliveries/")["results"]
    hashes = {
        f"agreements/{agreement}/receipt/": consumer.get(f"agreements/{agreement}/")["sha256"],
        f"ledger/entries/{delivery['entry']}/receipt/": delivery["sha256"],
    }
    for path, sha256 in hashes.items():
        receipt = tlog.Receipt.parse(consumer.send("GET", path).text)
        receipt.verify([key])
        assert tlog.Entry.from_bytes(receipt.extra).data["sha256"] == sha256
        assert f'href="/{path}"' in page
    assert tlog.Entry.from_bytes(receipt.extra).kind == "delivery"


def test_a_bundle_verifies_without_the_database(agreement, consumer, django_assert_num_queries):
    bundle, key = bundle_of(consumer, agreement), key_of(consumer)
    assert consumer.browser.get(f"/agreements/{agreement}/evidence/").getvalue().decode() == bundle
    with django_assert_num_queries(0):
        verdict = verdict_on(bundle, [key])
    assert verdict.message.startswith(f"The agreement urn:uuid:{agreement} and 7 entries are in")


def test_whatever_is_changed_in_a_bundle_is_named(agreement, consumer):
    bundle, key = bundle_of(consumer, agreement), key_of(consumer)
    lines = bundle.splitlines(keepends=True)
    bare = json.dumps(json.loads(lines[1]) | {"sealed": {}}) + "\n"
    first = Entry.objects.get(index=0)
    foreign = stories._line(first, checkpoints.covering(), sealed_values(first)).decode()
    changes = {
        "The ODRL": bundle.replace("odrl:read", "odrl:use", 1),
        "The text": bundle.replace("is not permitted", "is permitted", 1),
        "The manifest": bundle.replace('"restarts":{}', '"restarts":{"a":1}', 1),
        "A name": bundle.replace("Consumer Ltd", "Other Ltd", 1),
        "The declared purpose": bundle.replace("a thesis", "anything", 1),
        "sealed field “reason”": bundle.replace('"Misuse"', '"No reason"'),
        "or its proof was changed": bundle.replace('\\"complete\\"', '\\"interrupted\\"'),
        "is gone, and was not erased": "".join([lines[0], bare, *lines[2:]]),
        "written with 7 entries": "".join(lines[:-2] + lines[-1:]),
        "out of order": "".join([lines[0], lines[2], lines[1], *lines[3:]]),
        "Line 3 of the bundle": "".join([*lines[:2], "[]\n", *lines[2:]]),
        "Line 2 of the bundle": "".join([lines[0], '{"end":7,"entry":"Forged"}\n', *lines[1:]]),
        "after the bundle's last": "".join([*lines[:-2], lines[-1], lines[-2]]),
        "Line 8 of the bundle": bundle.replace('"Misuse"', '"No reason","value":"Misuse"'),
        "in the bundle is malformed": bundle.replace(
            '"particulars":', '"annex":"Free","particulars":'
        ),
        "ledger records": bundle.replace('"entry":', '"entry":1', 1),
        "Entry 0 is not about": "".join([lines[0], foreign, *lines[1:-1], '{"end":8}']),
        "not the one whose hash": "".join(lines[:4] + lines[5:]).replace('"end":7', '"end":6'),
    }
    for cause, changed in changes.items():
        verdict = verdict_on(changed, [key])
        assert (verdict.valid, cause in verdict.message) == (False, True), (cause, verdict)
    with pytest.raises(tlog.Unusable, match="interrupted"):
        verdict_on("".join(lines[:-1]), [key])


def test_a_bundle_verifies_when_its_agreement_went_on_after_an_erasure(agreement, owner, consumer):
    erase_person(owner.account, actor=None)
    consumer.download(agreement)
    verdict = verdict_on(bundle := bundle_of(consumer, agreement), [key := key_of(consumer)])
    assert (verdict.valid, "Erased on record" in verdict.message) == (True, True), verdict
    forged = bundle.replace('"sealed":{}}\n{"end"', '"sealed":{"a":{"value":1,"salt":""}}}\n{"end"')
    assert verdict_on(forged, [key]).fault == "changed"


def test_a_bundle_that_an_erasure_overtakes_is_not_called_tampered(agreement, owner, consumer):
    lines = stories.bundle(Agreement.objects.get(id=agreement), consumer.account)
    erase_person(owner.account, actor=None)
    with pytest.raises(tlog.Unusable, match="interrupted"):
        verdict_on(b"".join(lines), [key_of(consumer)])


def test_anyone_can_verify_a_receipt_or_bundle_on_the_page(agreement, consumer, stranger):
    receipt = consumer.send("GET", f"agreements/{agreement}/receipt/").text

    def page(party=stranger, **form):
        return party.browser.post("/ledger/verify-receipt/", form).text

    pasted = page(receipt=receipt.replace("\n", "\r\n"))
    assert ("It is valid" in pasted, "Not anchored" in pasted) == (True, True)
    assert ("Owner Ltd" in pasted, "Owner Ltd" in page(consumer, receipt=receipt)) == (False, True)
    bundle = SimpleUploadedFile("evidence.jsonl", bundle_of(consumer, agreement).encode())
    assert "and 7 entries are in the ledger" in page(file=bundle)
    assert "It does not hold" in page(receipt=receipt.replace("\nindex ", "\nindex 1"))
    foreign = logs.Tree(logs.entries_of(3)).receipt(1)
    assert "No trusted key" in page(receipt=foreign)
    assert "It is valid" in page(receipt=foreign, key=str(logs.SIGNER.key))
    assert "This is not a receipt" in page(receipt="Hello")
    assert "not a verifier key" in page(receipt=receipt, key="12")
    assert "Either choose a file" in page()
    assert (
        "not base64"
        in stranger.post("ledger/verify-receipt/", 400, receipt=receipt, entry="*")["detail"]
    )


def test_a_receipt_shows_that_its_instance_has_since_cut_or_rewritten_the_log(agreement, consumer):
    receipt = consumer.send("GET", f"agreements/{agreement}/receipt/").text
    rewrite(3, outcome="deny")
    assert consumer.post("ledger/verify-receipt/", 200, receipt=receipt)["fault"] == "rewritten"
    tamper()
    delete(Entry.objects.first().index)
    sign_afresh()
    assert consumer.post("ledger/verify-receipt/", 200, receipt=receipt)["fault"] == "cut"
