"""Go's `sumdb/note` and `sumdb/tlog` judge what the routes hand out."""

import base64
import itertools
import json
import os
import subprocess
from pathlib import Path

from ledger import cosignatures
from ledger.witnesses import logs, submitting
from tests.support import needs
from tests.support.witnesses import OtherLog

DEBIAN_GOPATH = Path("/usr/share/gocode")


def judged(checks):
    if not (DEBIAN_GOPATH / "src/golang.org/x/mod/sumdb").is_dir():
        needs.absent("Debian's golang-golang-x-mod-dev")
    # GOPATH mode, so that nothing is downloaded.
    env = {"GO111MODULE": "off", "GOPATH": str(DEBIAN_GOPATH), "GOFLAGS": "", "CGO_ENABLED": "0"}
    result = subprocess.run(
        [needs.program("go"), "run", Path(__file__).with_name("sumdb_verifier.go")],
        input=json.dumps(checks),
        env=os.environ | env,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def test_go_accepts_our_checkpoints_receipts_and_proofs_and_refuses_changed_ones(
    owner, consumer, auditor
):
    published, signed = owner.publish(), []
    consumer.agree(published)
    for _ in range(9):
        signed.append(auditor.browser.get("/ledger/checkpoint").text)
        consumer.decide(published, "read")
    _, *entries = auditor.send("GET", "ledger/export/").body.splitlines()
    signed.append(auditor.browser.get("/ledger/checkpoint").text)
    with OtherLog() as other:
        submitting.submit(logs.follow(other.key), other.url, len(entries))
    theirs, key = cosignatures.last().note, auditor.browser.get("/ledger/key").text.strip()
    ours = (
        other.note
        + auditor.browser.post(
            "/ledger/witness/add-checkpoint", other.submission(0), "text/plain"
        ).text
    )

    def consistency(older, newer):
        first, second = (each.split("\n")[1] for each in (older, newer))
        proof = auditor.get(f"ledger/consistency/?first={first}&second={second}")["proof"]
        return {"older": older, "newer": newer, "proof": proof}

    def whole(entries):
        return {"newer": signed[-1], "entries": [base64.b64encode(e).decode() for e in entries]}

    receipts = [
        auditor.send("GET", f"ledger/entries/{n}/receipt/").text for n in range(len(entries))
    ]
    good = [
        whole(entries),
        {"newer": theirs, "witness": str(other.key)},
        {"newer": ours, "witness": key},
        *({"receipt": each} for each in receipts),
        *itertools.starmap(consistency, itertools.combinations(signed, 2)),
    ]
    bad = [
        whole(entries[::-1]),
        {"newer": ours.replace("\n5\n", "\n6\n"), "witness": key},
        {"receipt": receipts[4].replace("index 4", "index 5")},
        {"receipt": receipts[4].replace(f"\n{len(entries)}\n", f"\n{len(entries) + 1}\n")},
        consistency(signed[0], signed[5]) | {"older": signed[1]},
    ]
    verdicts = judged([check | {"key": key} for check in good + bad])
    assert [each == "ok" for each in verdicts] == [True] * len(good) + [False] * len(bad), verdicts
