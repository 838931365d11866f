import json
import signal
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from django.db import connection
from django.db.models import F
from eth_account import Account
from web3 import Web3

from accordata import home
from accordata.cli import main
from ledger import tree
from ledger.anchors import services
from ledger.anchors.lease import held
from ledger.anchors.models import Station
from ledger.tlog.notes import encode
from tests.support.instance import Instance, wait_for

# Queues the task as the scheduler does, and becomes a Celery worker.
WORKER = """
import sys
from accordata.celery import app
from ledger.anchors import services
services.status()
assert "web3" not in sys.modules
app.send_task(app.conf.beat_schedule["anchor"]["task"])
app.worker_main(["--quiet", "worker", "--pool=threads", "--without-mingle", "--without-gossip"])
"""


@pytest.fixture
def instance(real_commits, tmp_path):
    """On this process's database, which saves migrating another."""
    name = connection.settings_dict["NAME"]
    with Instance(tmp_path, is_migrated=False) as instance:
        if url := instance.env.get("DATABASE_URL"):
            instance.env["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{name}").geturl()
        else:
            instance.home.mkdir()
            (instance.home / home.DATABASE).symlink_to(name)
        yield instance


def test_a_worker_killed_between_signing_and_sending_loses_nothing(anvil, proxy, instance, grow):
    def command(*arguments):
        result = instance.run("anchor", *arguments, "--json")
        assert (result.stderr, key in result.stdout) == ("", False)
        return result.returncode, json.loads(result.stdout)

    def send_and_settle(request):
        answer = proxy.forward(request)
        anvil.settle()
        return answer

    account = Account.create()
    key = account.key.hex()
    anvil.fund(account.address)
    instance.env |= {"ACCORDATA_CHAIN_URL": proxy.url, "ACCORDATA_CHAIN_KEY": key}
    proxy.rules["eth_sendRawTransaction"] = send_and_settle
    code, deployed = command("deploy")
    assert (code, deployed["state"], deployed["sender"]) == (0, "waiting", account.address)

    grow()
    proxy.rules["eth_sendRawTransaction"] = proxy.hold
    with instance.python(WORKER) as process:
        try:
            wait_for(lambda: proxy.holding.is_set() or process.poll() is not None, "signing")
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    signed = Web3.keccak(hexstr=proxy.requests[-1]["params"][0]).to_0x_hex()
    assert anvil.call("eth_getTransactionByHash", signed) is None
    assert services.status().pending.transaction == signed

    # The dead worker still holds the lease; this stands in for its minute.
    assert Station.objects.exclude(holder=None).update(
        held_until=F("held_until") - timedelta(minutes=1)
    )
    proxy.rules["eth_sendRawTransaction"] = send_and_settle
    code, found = command("now")
    assert (code, found["last"]["transaction"], found["unanchored"]) == (0, signed, 0)
    assert anvil.call("eth_getTransactionCount", account.address, "latest") == "0x2"


@pytest.fixture
def command(grow, capsys, monkeypatch):
    """In this process, whose database is already migrated."""
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.settings")
    monkeypatch.setattr("accordata.cli.support._migrate", lambda: None)
    monkeypatch.setattr("django.setup", lambda: None)

    def command(*arguments):
        code = main(["anchor", *arguments])
        return code, "".join(capsys.readouterr())

    return command


def test_the_commands_say_what_to_do_next(command, anvil, grow, settings):
    grow(2)
    assert command("status") == (1, "State       not anchored\nUnanchored  2\n")
    for name in ("deploy", "now"):
        code, text = command(name)
        assert (code, "set ACCORDATA_CHAIN_URL" in text) == (2, True)

    settings.ACCORDATA_CHAIN_URL = anvil.url
    code, text = command("now")
    assert (code, "run `accordata anchor deploy`" in text) == (1, True)
    code, text = command("deploy", "--json")
    unfunded = json.loads(text)
    assert (code, unfunded["state"]) == (1, "failing")
    assert unfunded["error"] == f"The sender has no funds: send some to {unfunded['sender']}."

    anvil.fund(unfunded["sender"])
    anvil.call("evm_setAutomine", False)
    code, text = command("deploy", "--wait", "0")
    assert (code, "not mined yet" in text) == (1, True)
    anvil.mine()
    assert command("deploy")[0] == 0
    with held():
        code, text = command("now", "--wait", "0")
    assert (code, "Another worker is anchoring" in text) == (1, True)
    code, text = command("now")
    assert (code, "Pending     size 2, as 0x" in text) == (0, True)
    anvil.mine()
    assert "Last        size 2, mined, in block 2\n" in command("now")[1]
    code, text = command("status", "--json")
    assert (code, json.loads(text)["last"]["root"]) == (0, encode(tree.root(2)))


def test_a_mistyped_setting_or_folder_is_named_but_no_secret_repeated(tmp_path):
    instance = Instance(tmp_path)
    instance.env.pop("DATABASE_URL", None)
    assert "There is no ledger in" in instance.run("anchor", "status").stderr
    for name in ("URL", "KEY", "CONTRACT"):
        result = instance.run("anchor", "deploy", **{f"ACCORDATA_CHAIN_{name}": "hunter22"})
        assert (result.returncode, "hunter22" in result.stderr) == (2, False)
        assert result.stderr.startswith(f"accordata: ACCORDATA_CHAIN_{name} must")
