import base64
import csv
import hmac
import io
import json

import pytest

from core.accounts.models import Organisation
from core.immutability import drop_triggers
from ledger.models import Entry
from ledger.tlog import leaf_hash
from tests.support import odrl, tampering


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


def test_entries_are_exported_as_filtered_and_as_far_as_visible(story, auditor, consumer, outsider):
    Organisation.objects.filter(id=outsider.id).update(name='=HYPERLINK("x"),\n')
    for party, query in ((auditor, "kind=decision"), (consumer, "")):
        indexes = [entry["index"] for entry in party.entries(query)]
        table = party.send("GET", f"ledger/entries/export/?{query}").body.decode("utf-8-sig")
        rows = list(csv.DictReader(io.StringIO(table, newline="")))
        assert [int(row["index"]) for row in rows] == indexes
        assert not any(cell.startswith("=") for row in rows for cell in row.values())
        lines = party.browser.get(f"/ledger/entries/export/?as=jsonl&{query}").getvalue()
        expected = [party.get(f"ledger/entries/{index}/") for index in indexes]
        assert list(map(json.loads, lines.splitlines())) == expected
    assert "since" in auditor.get("ledger/entries/export/?since=x", 400)["detail"]
    assert "csv, jsonl" in auditor.get("ledger/entries/export/?as=pdf", 400)["detail"]
    consumer.get("ledger/export/", 403)


def test_decisions_are_counted_over_time_for_those_who_see_them(story, auditor, consumer):
    def counted(party, query):
        buckets = party.get(f"ledger/entries/decisions/?{query}")["buckets"]
        return len(buckets), [tuple(each.values()) for each in buckets if each["permit"]]

    assert counted(auditor, "") == (
        30,
        [("2030-01-01T00:00:00Z", 2, 0, 0), ("2030-01-02T00:00:00Z", 1, 0, 1)],
    )
    assert counted(auditor, "step=month") == (12, [("2030-01-01T00:00:00Z", 3, 0, 1)])
    assert counted(consumer, "step=hour") == (48, [("2030-01-01T23:00:00Z", 2, 0, 0)])
    assert len(counted(auditor, f"dataset={story.dataset}")[1]) == 1
    assert "2 Jan: 1 permitted, 0 pending, 1 denied" in auditor.browser.get("/ledger/health/").text


def test_the_chart_follows_a_ledger_that_grows_or_is_replaced(story, auditor, outsider):
    def totals():
        buckets = auditor.get("ledger/entries/decisions/")["buckets"]
        return [sum(each[outcome] for each in buckets) for outcome in ("permit", "deny")]

    assert totals() == totals() == [3, 1]
    outsider.request(story, purpose="marketing")
    assert totals() == [3, 2]
    tampering.rewrite(Entry.objects.filter(outcome="deny").last().index, outcome="permit")
    assert totals() == [4, 1]


def test_each_party_s_counts_follow_the_ledger(story, owner, consumer, outsider, auditor):
    def agree():
        for party in (owner, consumer, outsider, auditor):
            for query in ("", "kind=decision", f"dataset={story.dataset}", f"party={outsider.iri}"):
                page = party.get(f"ledger/entries/?page_size=1000&{query}")
                assert page["count"] == len(page["results"]) == len(exported(party, query))

    def exported(party, query):
        return party.send("GET", f"ledger/entries/export/?as=jsonl&{query}").body.splitlines()

    agree()
    outsider.request(story, purpose="marketing")
    outsider.download(outsider.agree(story, purpose="research"))
    agree()


def test_an_operator_who_asks_is_not_called_a_stranger(story, operator, stranger, auditor):
    for party, words in ((operator, "Someone who oversees"), (stranger, "Someone without an")):
        party.send("GET", f"datasets/{story.dataset}/data/")
        newest = auditor.get("ledger/entries/?kind=decision")["results"][0]
        assert newest["sentence"].startswith(words)


def test_without_a_chain_nothing_pretends_to_be_anchored(story, consumer):
    index = consumer.entries("kind=decision")[0]["index"]
    page = consumer.browser.get(f"/ledger/entries/{index}/").text
    for shown in ("Not anchored", "<dd>research</dd>", "Engine version", "lead from this entry"):
        assert shown in page
    health, size = consumer.get("ledger/health/"), Entry.objects.count()
    assert (health["size"], health["checkpoint"]["size"]) == (size, size)
    assert [health["anchoring"][name] for name in ("state", "last", "unanchored")] == [
        "not-anchored",
        None,
        size,
    ]
    assert "Not anchored" in consumer.browser.get("/ledger/health/").text
