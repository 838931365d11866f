"""`add-checkpoint`, status by status."""

import time

import pytest

from ledger import tlog
from ledger.models import Entry
from ledger.tlog.notes import Note
from ledger.witnesses import logs
from tests.support.witnesses import signer_of


def test_a_growing_log_is_cosigned_and_ours_does_not_grow(log, other, push, client):
    key = tlog.VerifierKey.parse(client.get("/ledger/witness/key").text.strip())
    pinned = tlog.VerifierKey.parse(client.get("/ledger/key").text.strip())
    assert (key.type, key.name, key.public) == (4, pinned.name, pinned.public)
    for old, size in [(0, 0), (0, 4), (4, 5), (5, 5), (5, 13)]:
        other.become(size)
        before, answer = int(time.time()), push(other.submission(old))
        note = Note.parse(other.note + answer.text)
        assert (answer.status_code, note.signers([key])) == (200, [key])
        assert before <= int.from_bytes(note.signatures[1].value[:8]) <= time.time()
        log.refresh_from_db()
        assert (log.size, bytes(log.root), log.note) == (size, other.tree.root(), other.note)
    assert log.cosigned_at
    assert not Entry.objects.exists()


def test_extension_lines_are_cosigned_and_strangers_signatures_are_not_kept(
    log, other, push, client
):
    text = f"{Note.parse(other.note).text}an extension\n"
    signed = other.signer.sign(text)
    line = push(f"old 0\n\n{signed}{signer_of('stranger').cosign(text, 1)}").text
    key = tlog.VerifierKey.parse(client.get("/ledger/witness/key").text.strip())
    log.refresh_from_db()
    assert (Note.parse(signed + line).signers([key]), log.note) == ([key], signed)


def test_each_refusal_has_its_status_and_changes_nothing(log, other, push, client):
    def signed(size, root, signer=other.signer):
        return signer.sign(tlog.Checkpoint(signer.key.name, size, root).text)

    junk = bytes(32)
    assert push(other.submission(0, [junk])).status_code == 422
    assert push(f"old 0\n\n{signed(0, junk)}").status_code == 422
    push(other.submission(0))
    held = other.note
    assert push(other.submission(5, [junk])).status_code == 422
    other.become(9)
    good = other.submission(5)
    refusals = {
        400: [
            "",
            b"\xff",
            good.replace("old 5", "old 05"),
            good.replace("old 5", "old 10"),
            good.replace("\n", "\r\n"),
            good.replace("\n\n", "\n", 1),
            good[:-1],
            other.submission(5, [junk] * 64),
            other.submission(5, [b"short"]),
            f"old 5\n\n{signed(2**63, junk)}",
        ],
        403: [
            good.replace("\n9\n", "\n8\n"),
            f"old 5\n\n{signed(5, junk, signer_of('other', 'x'))}",
        ],
        404: [f"old 0\n\n{signed(5, junk, signer_of('stranger'))}"],
        409: [other.submission(0), other.submission(6)],
        413: [good + "x" * 70_000],
        422: [other.submission(5, []), other.submission(5, [junk] * 63)],
    }
    for status, bodies in refusals.items():
        assert [push(body).status_code for body in bodies] == [status] * len(bodies)
    stale = push(other.submission(0))
    assert (stale.text, stale["Content-Type"]) == ("5\n", "text/x.tlog.size")
    assert client.get("/ledger/witness/add-checkpoint").status_code == 405
    log.refresh_from_db()
    assert (log.note, log.flagged_at) == (held, None)
    logs.unfollow(log)
    assert push(good).status_code == 404
    assert logs.follow(other.key).size == 5
    assert push(good).status_code == 200


@pytest.mark.parametrize("old", [0, 5])
def test_a_second_tree_of_one_size_flags_the_log_for_good(log, other, push, old):
    push(other.submission(0))
    other.become(5, "forked")
    assert push(other.submission(old)).status_code == 409
    assert log.evidence.get().fault == "fork"
    assert push(other.submission(old)).status_code == 403
    other.become(9)
    assert push(other.submission(5)).status_code == 403
    assert [each.kind for each in Entry.objects.all()] == ["log.flagged"]
