import base64
import hmac
import json

import pytest

from core.immutability import drop_triggers
from ledger.models import Entry
from ledger.tlog import leaf_hash
from tests.support import odrl


@pytest.fixture
def story(owner, consumer, outsider, auditor, time_machine):
    time_machine.move_to("2030-01-01 23:59:59+00:00", tick=False)
    first, second = owner.publish(odrl.RESEARCH), owner.publish()
    consumer.download(consumer.agree(first, purpose="research"))
    time_machine.shift(1)
    outsider.request(first, purpose="marketing")
    outsider.agree(second)
    return first


def test_an_auditor_filters_alike_on_the_page_and_in_the_api(story, auditor, consumer, outsider):
    expected = {
        "kind=decision": 4,
        "kind=agreement": 2,
        "kind=agreement.revoked": 0,
        "outcome=deny": 1,
        f"kind=decision&dataset={story.dataset}": 3,
        f"kind=decision&dataset={story.iri}&party={outsider.iri}": 1,
        f"kind=delivery&party={consumer.id}": 1,
        "kind=decision&until=2030-01-01": 2,
        "since=2030-01-02": 3,
    }
    for query, count in expected.items():
        page = auditor.browser.get(f"/ledger/?{query}").context["page"]
        assert (query, len(auditor.entries(query)), page.paginator.count) == (query, count, count)
    assert len(auditor.entries()) == Entry.objects.count()


@pytest.mark.parametrize("query", ["since=yesterday", "kind=gossip", "party=7"])
def test_a_bad_filter_is_named_and_not_ignored(story, auditor, query):
    assert auditor.get(f"ledger/entries/?{query}", 400)["detail"].startswith(query.split("=")[0])
    page = auditor.browser.get(f"/ledger/?{query}")
    assert "There is a problem" in page.text
    assert page.context["readings"] == []


def test_a_party_sees_only_the_entries_it_is_in(story, consumer, outsider, auditor, stranger):
    everything = auditor.entries()
    assert consumer.entries() == [entry for entry in everything if consumer.iri in entry["parties"]]
    theirs = outsider.entries("outcome=deny")[0]["index"]
    consumer.get(f"ledger/entries/{theirs}/", 404)
    assert consumer.browser.get(f"/ledger/entries/{theirs}/").status_code == 404
    assert consumer.entries(f"party={outsider.id}") == []
    consumer.post("ledger/verify/", 403)
    stranger.get("ledger/entries/", 401)


def test_a_party_can_check_an_entry_with_the_standard_library(story, outsider):
    [row] = outsider.get("ledger/entries/?outcome=deny")["results"]
    data = base64.b64decode(row["bytes"])
    assert leaf_hash(data).hex() == row["hash"]
    assert row["sentence"] == "Outsider Ltd asked for access to “River levels”."
    for name, field in row["sealed"].items():
        value = json.dumps(field["value"], ensure_ascii=False, separators=(",", ":")).encode()
        digest = hmac.digest(bytes.fromhex(field["salt"]), value, "sha256")
        assert digest.hex() == json.loads(data)["sealed"][name]


def test_the_view_survives_a_damaged_entry(story, auditor):
    drop_triggers()
    Entry.objects.filter(index=5).update(bytes=b"\xff")
    for path in ("/ledger/", "/ledger/entries/5/"):
        assert "cannot be read" in auditor.browser.get(path).text
    assert "Entry 5 was changed" in auditor.post("ledger/verify/", 200)["message"]
