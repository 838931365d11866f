"""An agreement's ODRL and English, and the hash that binds them."""

import hashlib
import hmac

import rfc8785

from policies.odrl import validate
from tests.support import odrl


def test_one_hash_in_the_ledger_binds_the_odrl_the_english_and_the_names(owner, consumer):
    agreement = consumer.agree(owner.publish(odrl.RESEARCH), purpose="research")
    owner.patch(f"organisations/{owner.id}/", name="Renamed")
    contract = consumer.get(f"agreements/{agreement}/contract/")
    manifest, particulars = contract["manifest"], contract["particulars"]

    def sha256(text):
        return hashlib.sha256(text.encode()).hexdigest()

    def opened(sealed):
        return hmac.new(
            bytes.fromhex(sealed["salt"]), rfc8785.dumps(sealed["value"]), "sha256"
        ).hexdigest()

    [entry] = consumer.entries("kind=agreement.made")
    assert entry["data"]["sha256"] == sha256(rfc8785.dumps(manifest).decode())
    assert manifest["text"] == sha256(contract["text"])
    assert [p["sha256"] for p in manifest["policies"]] == list(map(sha256, contract["policies"]))
    assert {p["party"]: p["name"] for p in manifest["parties"]} == {
        iri: opened(name) for iri, name in particulars["names"].items()
    }
    assert manifest["title"] == opened(particulars["title"])
    assert manifest["declared"]["purpose"] == opened(particulars["declared"]["purpose"])
    assert "Ltd" not in contract["text"] + str(manifest)
    assert validate(contract["policies"][0]) == []
    page = consumer.browser.get(f"/agreements/{agreement}/contract/").text
    assert all(
        text in page
        for text in (
            "<strong>Owner Ltd</strong>",
            "purpose is exactly research",
            contract["sha256"],
        )
    )


def test_the_contract_says_how_a_policy_redefines_a_term(owner, consumer):
    widened = "acd:marketing <http://www.w3.org/2004/02/skos/core#broader> acd:research ."
    terms = odrl.policy(odrl.may("read", odrl.when("purpose", "isA", "acd:research")))
    agreement = consumer.agree(owner.publish(terms + widened), purpose="marketing")
    text = consumer.get(f"agreements/{agreement}/contract/")["text"]
    assert "In this section, “marketing” counts as part of “research”." in text
