"""`accordata ledger`, in this process. The wheel's test runs it as a command of its own."""

import json
import os
import subprocess

import pytest

from accordata import cli
from ledger.models import Entry
from monitoring.audit import selfcheck
from tests.support import chain
from tests.support.instance import COMMAND
from tests.support.logs import Tree, entries_of
from tests.support.tampering import delete, rewrite, sign_afresh, tamper


@pytest.fixture
def run(db, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.settings")

    def ledger(*arguments):
        status = cli.main(["ledger", *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return ledger


@pytest.fixture
def denial(owner, consumer, run, tmp_path):
    """Its index. The key, its receipt and an export are kept in the working folder."""
    index = consumer.decide(owner.publish(), "read")["entry"]
    (tmp_path / "key").write_text(run("key")[1])
    (tmp_path / "receipt").write_text(consumer.send("GET", f"ledger/entries/{index}/receipt/").text)
    assert json.loads(run("export", "export", "--json")[1])["size"] == index + 1
    return index


def test_a_file_verifies_with_no_data_folder_and_without_django(denial, tmp_path):
    script = "import sys, accordata.cli as c; print(c.main(sys.argv[1:]), 'django' in sys.modules)"
    key = (tmp_path / "key").read_text().strip()
    result = subprocess.run(
        [COMMAND.with_name("python"), "-c", script, "ledger", "verify", "-", "--key", key],
        input=(tmp_path / "export").read_text(),
        env=os.environ | {"ACCORDATA_HOME": str(tmp_path / "none")},
        capture_output=True,
        text=True,
    )
    assert result.stdout.startswith("The export is intact."), result.stderr
    assert (result.stdout.endswith("0 False\n"), (tmp_path / "none").exists()) == (True, False)


def test_a_receipt_verifies_with_its_own_entry_or_with_one_given(denial, run, consumer, tmp_path):
    for index, status in ((denial, 0), (consumer.entries()[0]["index"], 1)):
        (tmp_path / "entry").write_text(json.dumps(consumer.get(f"ledger/entries/{index}/")))
        assert run("verify", "receipt", "--key", "key", "--entry", "entry")[0] == status
    (tmp_path / "entry").write_bytes(bytes(Entry.objects.get(index=denial).bytes) + b"\r\n")
    status, text = run("verify", "receipt", "--key", "key", "--entry", "entry", "--json")
    receipt = (tmp_path / "receipt").read_text()
    assert (status, json.loads(text)) == (
        0,
        consumer.post("ledger/verify-receipt/", 200, receipt=receipt),
    )


def test_a_log_rewritten_and_signed_again_after_an_anchor_is_caught(denial, run, owner, settings):
    with chain.Anvil() as anvil:
        anchor = chain.anchor(settings, anvil)
        pinned = ["--key", "key", "--chain", anvil.url, "--contract", anchor.contract]
        pinned += ["--sender", anchor.sender]
        for file in ("export", "receipt"):
            assert run("verify", file, *pinned)[1].endswith("1 other checkpoint or anchor.\n")
        assert selfcheck.run().message.endswith("It agrees with 1 anchor.")
        assert (
            f"Anchored in block {anchor.block}"
            in owner.browser.get(f"/ledger/entries/{denial}/").text
        )
        owner.draft("Later")
        health = owner.get("ledger/health/")["anchoring"]
        assert (health["last"]["size"], health["unanchored"]) == (denial + 1, 1)
        assert owner.get("ledger/anchors/")["results"] == [health["last"]]
        assert anchor.contract in owner.browser.get("/ledger/health/").text

        rewrite(denial, outcome="permit")
        assert "Anchored in block" not in owner.browser.get(f"/ledger/entries/{denial}/").text
        run("export", "forged")
        assert run("verify", "forged", "--key", "key")[0] == 0
        named = (
            f"was rewritten: its first {denial + 1} entries are not those that the anchor in block"
        )
        for status, text in (run("verify", "forged", *pinned), run("verify")):
            assert (status, named in text) == (1, True), text
        assert "holds no anchor" in run("verify", "forged", *pinned[:-1], anchor.contract)[1]
    assert run("verify", "forged", *pinned)[0] == 2
    assert "not compared with its anchors" in run("verify")[1]


def test_a_kept_receipt_shows_a_tail_that_was_cut_and_signed_again(denial, run):
    tamper()
    delete(denial)
    sign_afresh()
    run("export", "short")
    assert run("verify", "short", "--key", "key")[0] == run("verify")[0] == 0
    for file in (["short", "--key", "key"], []):
        status, text = run("verify", *file, "--checkpoint", "receipt")
        assert (status, text.startswith("The tail was cut off")) == (1, True), text


def test_a_receipt_is_compared_with_a_later_checkpoint_by_a_proof(
    denial, run, owner, source, tmp_path
):
    owner.draft("Later")
    (tmp_path / "later").write_text(owner.browser.get("/ledger/checkpoint").text)
    command = ["verify", "receipt", "--key", "key", "--checkpoint", "later"]
    status, text = run(*command)
    assert (status, f"proof from {denial + 1} to {denial + 2}" in text) == (2, True)
    route = f"ledger/consistency/?first={denial + 1}&second={denial + 2}"
    (tmp_path / "proof").write_text(json.dumps(proof := owner.get(route)))
    assert run(*command, "--proof", "proof")[0] == 0
    for answer, status in ((proof, 0), (proof | {"proof": proof["proof"][::-1]}, 1), ([], 2)):
        source.body = {f"/api/v1/{route}": json.dumps(answer).encode()}.get
        assert run(*command, "--url", source.url.partition("/hidden")[0])[0] == status


def test_decisions_are_replayed(denial, run):
    assert run("replay", denial) == (0, f"Entry {denial} comes out the same: deny.\n")
    assert run("replay") == (0, "Of 1 decision, 1 came out the same.\n")
    rewrite(denial, outcome="permit")
    status, text = run("replay")
    assert (status, "was logged as permit, and comes out as deny" in text) == (1, True)


def test_after_a_rotation_the_old_key_still_verifies_both_kinds_of_file(denial, run, tmp_path):
    assert run("key", "--rotate")[1] != (tmp_path / "key").read_text()
    run("export", "export")
    assert [run("verify", file, "--key", "key")[0] for file in ("export", "receipt")] == [0, 0]


def test_the_key_is_printed_as_the_api_gives_it(run, auditor):
    assert [json.loads(run("key", "--json")[1])] == auditor.get("ledger/health/")["keys"]


def test_an_export_goes_through_a_link_or_a_pipe_and_leaves_it_there(denial, run, tmp_path):
    (tmp_path / "link").symlink_to("target")
    os.mkfifo(tmp_path / "pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert [run("export", name)[0] for name in ("link", "pipe")] == [0, 0]
        assert pipe.read() == (tmp_path / "target").read_bytes()


@pytest.mark.parametrize("name", ["secret.key", "accordata.sqlite3", "accordata.sqlite3-wal"])
def test_an_export_does_not_replace_the_instance(run, tmp_path, monkeypatch, name):
    monkeypatch.setenv("ACCORDATA_HOME", str(tmp_path))
    for each in (name, "accordata.sqlite3"):
        (tmp_path / each).write_text("kept")
    status, text = run("export", name)
    assert (status, "part of the instance" in text) == (2, True)
    assert (tmp_path / name).read_text() == "kept"


def test_mistakes_are_named(denial, run, tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "torn").write_text('{"index": 1, "bytes": "eyJ9",}')
    (tmp_path / "endless").write_text('{"first": 1e999, "second": 2, "proof": []}')
    (tmp_path / "foreign").write_text(Tree(entries_of(2)).checkpoint())
    mistakes = {
        "verify export": "Give the log's key",
        "verify missing --key key": "Cannot read missing",
        "verify export --key receipt": "not a verifier key",
        "verify export --key a+b+c": "not a verifier key",
        "verify key --key key": "This is not a receipt",
        "verify --key key": "for verifying a FILE",
        "verify export --key key --entry key": "Only a receipt",
        "verify export --key key --checkpoint key": "not a usable checkpoint",
        "verify export --key key --checkpoint foreign": "of another log",
        "verify export --key key --chain http://127.0.0.1:1": "go together",
        "verify export --key key --proof endless": "did not give what",
        "verify receipt --key key --entry empty": "is empty",
        "verify receipt --key key --entry torn": "is not JSON in UTF-8",
        "export nowhere/export": "Cannot write",
        "replay 0": "not a decision",
        f"replay {10**30}": "There is no entry",
    }
    for arguments, cause in mistakes.items():
        status, text = run(*arguments.split())
        assert (status, cause in text) == (2, True), (arguments, text)
