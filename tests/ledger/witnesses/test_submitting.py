"""Our checkpoints go out, and their cosignatures reach receipts, bundles, exports and pages."""

import pytest

from accordata import cli
from core.db import serialised
from core.outbound import FetchError
from ledger import checkpoints, cosignatures, keys
from ledger.models import Cosignature, Entry
from ledger.services import append
from ledger.tlog.notes import Note
from ledger.witnesses import logs
from ledger.witnesses.submitting import submit
from monitoring.erasure.services import erase_person
from tests.support.logs import verdict_on
from tests.support.tampering import rewrite
from tests.support.witnesses import OtherLog, signer_of

ROUTE = "/ledger/witness/add-checkpoint"


def grow():
    with serialised():
        append("check", actor=None, parties=[])
    return checkpoints.covering().size


def receipt_of(index, size=None):
    return str(checkpoints.receipt(Entry.objects.get(index=index), size))


@pytest.fixture
def third(log):
    with OtherLog("third") as running:
        running.log = logs.follow(running.key)
        yield running


def test_the_proof_starts_where_the_witness_is(log, other):
    assert submit(log, other.url, grow()).witness == other.key.name
    submit(log, other.url, grow())
    other.seen = (grow(), bytes(checkpoints.covering().root))
    assert submit(log, other.url, 2) is None
    submit(log, other.url, grow())
    submit(log, other.url, 4)
    log.refresh_from_db()
    assert other.submitted == [0, 1, 2, 2, 3, 4]
    assert (log.witnessed_size, Cosignature.objects.count(), Entry.objects.count()) == (4, 3, 4)


def test_a_witness_that_knows_another_history_is_reported_plainly(log, other):
    grow()
    submit(log, other.url, grow())
    rewrite(0, outcome="met")
    assert verdict_on(receipt_of(0), keys.verifier_keys(), witnesses=[other.key]).valid
    with pytest.raises(FetchError, match="another tree of the same size"):
        submit(log, other.url, 2)
    with pytest.raises(FetchError, match="refuses the proof"):
        submit(log, other.url, grow())
    other.seen = (50, b"")
    with pytest.raises(FetchError, match="has seen 50 entries of this ledger, which has only 3"):
        submit(log, other.url, 3)


def test_nothing_but_a_true_cosignature_is_kept(log, other):
    size, sizes = [grow(), grow()][-1], iter([1, 0, 1])
    text = Note.parse(checkpoints.covering().note).text
    stranger = signer_of("stranger").cosign(text, 1)
    for answer, cause in [
        ((404, ""), "does not witness"),
        ((403, ""), "flagged"),
        ((500, ""), "answered 500"),
        ((409, "many\n", "text/x.tlog.size"), "no number"),
        (lambda: (409, f"{next(sizes)}\n", "text/x.tlog.size"), "each time"),
        ((200, b"\xff"), "cannot be accepted"),
        ((200, stranger), "No trusted key"),
        ((200, other.signer.cosign("other text\n", 1)), "is wrong"),
        ((200, "more\n\n" + other.signer.cosign(f"{text}\nmore\n", 1)), "not a cosignature"),
    ]:
        other.answers = {ROUTE: answer}
        with pytest.raises(FetchError, match=cause):
            submit(log, other.url, size)
    assert not Cosignature.objects.exists()
    other.answers = {ROUTE: (200, stranger + (line := other.signer.cosign(text, 1)))}
    assert submit(log, other.url, size).line == line


def test_a_receipt_takes_the_most_cosigned_checkpoint_under_the_current_key(log, other, third):
    def found(index, size=None):
        witnesses = [other.key, third.key]
        verdict = verdict_on(
            receipt_of(index, size), [keys.current().verifier], witnesses=witnesses
        )
        return verdict.size, len(verdict.witnesses)

    for _ in range(2):
        submit(log, other.url, size := grow())
        submit(third.log, third.url, size)
    submit(log, other.url, grow())
    grow()
    assert [found(0), found(2), found(3), found(0, 1)] == [(2, 2), (3, 1), (4, 0), (1, 2)]
    checkpoints.rotate_key(actor=None)
    assert found(0) == (5, 0)


def test_old_cosignatures_go_and_a_receipt_with_them_stays_valid(log, other, monkeypatch):
    monkeypatch.setattr(cosignatures, "KEPT", 3)
    submit(log, other.url, grow())
    issued = receipt_of(0)
    for _ in range(5):
        submit(log, other.url, grow())
    assert sorted(Cosignature.objects.values_list("size", flat=True)) == [4, 5, 6]
    assert verdict_on(issued, keys.verifier_keys(), witnesses=[other.key], quorum=1).valid


def test_pages_routes_and_the_command_demand_cosignatures(
    log, other, third, owner, consumer, auditor, stranger, tmp_path, capsys
):
    agreement = consumer.agree(owner.publish(), purpose="a thesis")
    assert auditor.get("ledger/health/")["cosigned"] is None
    submit(log, other.url, size := checkpoints.covering().size)
    export = auditor.send("GET", "ledger/export/").body
    grow()
    receipt = consumer.send("GET", f"agreements/{agreement}/receipt/").text
    bundle = consumer.send("GET", f"agreements/{agreement}/evidence/").body
    key, both = str(keys.current()), ["--witness", str(other.key), "--witness", str(third.key)]

    def command(data, *flags):
        (tmp_path / "file").write_bytes(data)
        return cli.main(["ledger", "verify", str(tmp_path / "file"), "--key", key, *flags])

    for data in (receipt.encode(), bundle, export):
        assert [command(data, *both, "--cosignatures", n) for n in "123"] == [0, 1, 2]
        assert "Cosigned by other.example/ledger." in capsys.readouterr().out

    def route(**more):
        return stranger.post("ledger/verify-receipt/", 200, receipt=receipt, **more)

    assert route(cosignatures=1)["witnesses"] == [other.key.name]
    assert route(cosignatures=2)["fault"] == "unwitnessed"
    assert route(cosignatures=1, witnesses=str(third.key))["fault"] == "unwitnessed"
    for form, words in [
        ({"cosignatures": 1}, "Cosigned by other.example/ledger"),
        ({"cosignatures": 2}, "It does not hold"),
        ({"cosignatures": 3}, "cannot be had from 2 witnesses"),
        ({"witnesses": "mine"}, "not a verifier key"),
    ]:
        page = stranger.browser.post("/ledger/verify-receipt/", {"receipt": receipt, **form})
        assert words in page.text
    cosigned, theirs = consumer.get("ledger/health/")["cosigned"], str(other.key.for_cosigning)
    assert (cosigned["size"], [each["key"] for each in cosigned["cosignatures"]]) == (
        size,
        [theirs],
    )
    assert theirs in consumer.browser.get("/ledger/health/").text
    erase_person(consumer.account, actor=None)
    later = auditor.send("GET", f"agreements/{agreement}/evidence/").body
    assert "Erased on record" in verdict_on(later, keys.verifier_keys()).message
