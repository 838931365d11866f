import codecs
import io
import itertools
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger import tlog
from ledger.tlog.notes import Signer
from tests.support.logs import SIGNER, Tree, entries_of, verdict_on

ENTRIES = entries_of(7)
LOG = Tree(ENTRIES)


def named(entries, **more):
    verdict = verdict_on(LOG.export(entries), **more)
    assert not verdict.valid
    return verdict.fault, verdict.first_bad_entry


@pytest.mark.parametrize("size", [0, 1, 2, 7, 8])
def test_an_honest_export_agrees_with_all_its_earlier_heads(size):
    log = Tree(entries_of(size))
    verdict = verdict_on(log.export(), heads=map(log.head, range(size + 1)))
    assert (verdict.valid, verdict.size) == (True, size)


@pytest.mark.parametrize("index", [0, 3, 5, 6])
def test_a_change_to_any_byte_is_pinned_on_its_entry(index):
    heads = [LOG.head(size) for size in range(8)]
    for position, byte in enumerate(data := ENTRIES[index]):
        changed = data[:position] + bytes([byte ^ 1]) + data[position + 1 :]
        entries = [*ENTRIES[:index], changed, *ENTRIES[index + 1 :]]
        assert named(entries, heads=heads) == ("changed", index), changed


@pytest.mark.parametrize("index", range(6))
def test_a_deleted_entry_is_named(index):
    assert named(ENTRIES[:index] + ENTRIES[index + 1 :]) == ("deleted", index)


def test_a_deleted_run_is_named():
    assert (
        verdict_on(LOG.export(ENTRIES[:2] + ENTRIES[5:])).message == "Entries 2 to 4 were deleted."
    )


@pytest.mark.parametrize("index", range(8))
def test_an_inserted_entry_is_named_however_well_it_is_forged(index):
    linked = entries_of(index + 1, "forged", after=ENTRIES[:index])[-1]
    copies = [ENTRIES[n] for n in range(7) if n not in (index - 1, index)]
    for extra in (linked, entries_of(index + 1, "foreign")[-1], b"rubbish", *copies):
        assert named([*ENTRIES[:index], extra, *ENTRIES[index:]]) == ("inserted", index), extra


@pytest.mark.parametrize(("first", "second"), list(itertools.combinations(range(7), 2)))
def test_swapped_entries_are_named(first, second):
    entries = list(ENTRIES)
    entries[first], entries[second] = entries[second], entries[first]
    assert named(entries) == ("swapped", first)


def test_a_cut_tail_is_named_and_if_signed_again_takes_an_earlier_checkpoint():
    assert named(ENTRIES[:5]) == ("cut", 5)
    shorter = Tree(ENTRIES[:5]).export()
    assert verdict_on(shorter).valid
    verdict = verdict_on(shorter, heads=[LOG.head(6)])
    assert verdict.fault == "cut"
    assert "the anchor counts 6 entries, and only 5 are here" in verdict.message
    older = verdict_on(shorter, heads=[LOG.head(6)], prover=LOG.consistency)
    assert (older.valid, "has grown by 1 since" in older.message) == (True, True)


def test_a_rewritten_log_signed_with_the_same_key_is_caught_by_any_head_that_covers_the_change():
    forged = Tree(entries_of(9, "forged", after=ENTRIES[:3]))
    faults = [verdict_on(forged.export(), heads=[LOG.head(size)]).fault for size in range(8)]
    assert faults == [None] * 4 + ["rewritten"] * 4
    assert named(forged.entries[:7])[0] == "rewritten"


def test_another_key_of_the_same_name_is_not_trusted():
    verdict = verdict_on(LOG.export(signer=Signer(SIGNER.key.name, bytes(32))))
    assert (verdict.valid, verdict.fault) == (False, "unsigned")


def test_a_change_to_any_byte_of_a_receipt_is_found():
    receipt = LOG.receipt(4).encode()
    assert verdict_on(receipt).message.startswith("Entry 4 is in the ledger.")
    for position, byte in enumerate(receipt[:-1]):
        try:
            verdict = verdict_on(receipt[:position] + bytes([byte ^ 2]) + receipt[position + 1 :])
        except tlog.Unusable:
            continue
        assert not verdict.valid, position


def test_a_receipt_can_be_given_its_entry():
    bare = "".join(line for line in LOG.receipt(4).splitlines(True) if "extra" not in line)
    assert verdict_on(bare, entry=ENTRIES[4]).valid
    assert verdict_on(LOG.receipt(4), entry=ENTRIES[3]).fault == "changed"
    with pytest.raises(tlog.Unusable, match="Give the entry"):
        verdict_on(bare)


def test_a_receipt_is_held_against_earlier_and_later_heads_by_proofs():
    grown, forged = Tree(entries_of(12, after=ENTRIES)), Tree(entries_of(12, "x", ENTRIES[:5]))
    heads = [grown.head(size) for size in (0, 3, 7, 12)]
    assert verdict_on(LOG.receipt(2), heads=heads, prover=grown.consistency).valid
    for size in (6, 7, 12):
        verdict = verdict_on(LOG.receipt(2), heads=[forged.head(size)], prover=forged.consistency)
        assert verdict.fault == "rewritten"
    with pytest.raises(tlog.Unusable, match="proof from 3 to 7"):
        verdict_on(LOG.receipt(2), heads=heads)


@pytest.mark.parametrize("text", [LOG.receipt(4), LOG.export().decode()], ids=["receipt", "export"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", " \r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.strip().encode(),
        lambda text: f"\n{text}\n\n".encode(),
    ],
)
def test_a_file_as_people_save_it_verifies_like_a_clean_one(text, save):
    assert verdict_on(save(text)) == verdict_on(text)


@given(st.sampled_from([LOG.receipt(1).encode(), LOG.export()]), st.data())
def test_damage_gives_a_verdict_or_a_refusal_and_never_a_crash(file, data):
    start = data.draw(st.integers(0, len(file)))
    end = data.draw(st.integers(start, min(start + 60, len(file))))
    try:
        verdict = verdict_on(file[:start] + data.draw(st.binary(max_size=6)) + file[end:])
    except tlog.Unusable as error:
        verdict = tlog.Verdict(False, str(error))
    assert verdict.message.endswith(".")
    assert verdict.size in (None, 7)


@pytest.mark.parametrize("text", ["", "{}", '{"index": 0}\n', "a,b\n1,2\n"])
def test_another_kind_of_file_is_refused(text):
    with pytest.raises(tlog.Unusable, match="This is not a receipt"):
        verdict_on(text)


def test_an_export_is_read_as_a_stream():
    file = io.BytesIO(Tree(entries_of(4000, "x" * 2000)).export())
    tracemalloc.start()
    verdict = tlog.verify(file, [SIGNER.key])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (verdict.valid, peak < file.tell() / 5) == (True, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"format":1,"checkpoint"', b'"format":"\\ud800\\u001b[2K","checkpoint"'),
        (b'"format":1,"checkpoint"', b'"format":"%b","checkpoint"' % (b"x" * 9000)),
        (b'"successions":[]', b'"successions":[%b""]' % (b'"",' * 1000)),
        (b'"last":', b'"checkpoint":"","last":'),
        (b'"index":0,', b'"\\ud800":0,'),
        (b'{"accordata"', b'<?xml version="1.0" encoding="idna"?>'),
        (b'{"accordata"', b'<?xml version="1.0" encoding="undefined"?>'),
    ],
    ids=["control", "long", "successions", "twice", "surrogate", "idna", "undefined"],
)
def test_an_odd_file_gets_a_short_message_that_can_be_printed(old, new):
    try:
        verdict = verdict_on(LOG.export().replace(old, new))
    except tlog.Unusable as error:
        verdict = tlog.Verdict(False, str(error))
    assert not verdict.valid
    assert (verdict.message.isprintable(), len(verdict.message) < 700) == (True, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"2026-01-02T00:00:00.000000Z", b"0001-01-01T00:00:00+01:00"),
        (b'"mark":""', b'"mark":%b1.5%b' % (b"[" * 600, b"]" * 600)),
    ],
    ids=["time", "depth"],
)
def test_an_entry_that_cannot_be_written_again_is_named(old, new):
    assert named([ENTRIES[0], ENTRIES[2].replace(old, new), *ENTRIES[2:]]) == ("changed", 1)
