import json
import socket
import stat

import pytest

from accordata.cli import build_parser
from tests.support.instance import Instance

TAMPER = """
from core.immutability import drop_triggers
from ledger.models import Entry
drop_triggers()
Entry.objects.filter(index=1).update(
    bytes=bytes(Entry.objects.get(index=1).bytes).replace(b'"actor":null,', b"")
)
"""


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    with Instance(tmp_path_factory.mktemp("cli"), is_migrated=False) as instance:
        instance.first = instance.party("first")
        yield instance


def test_a_second_account_joins_the_same_organisation(instance):
    result = instance.run("account", "create", "Jo Smith", "--org", "first", "--json")
    account = json.loads(result.stdout)
    assert (account["username"], account["party"]) == ("jo.smith", instance.first.iri)
    reset = json.loads(instance.run("account", "reset", "jo.smith", "--json").stdout)
    assert reset["password"] != account["password"]


def test_secrets_are_readable_by_the_owner_alone(instance):
    for path in (instance.home, *instance.home.rglob("*")):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path


@pytest.mark.parametrize(
    ("arguments", "env", "cause"),
    [
        ("account create first --org first", {}, "username is taken"),
        ("account create new --org a/b", {}, "--org takes a short name"),
        ("account create new --org x --role king", {}, "invalid choice"),
        ("account reset nobody", {}, "no account called nobody"),
        ("serve --port 99999", {}, "1 to 65535"),
        ("ledger verify", {"ACCORDATA_RATE_LIMIT": "lots"}, "must be a whole number"),
        ("ledger verify", {"ACCORDATA_URL": "data.example"}, "must look like"),
        ("ledger verify", {"DATABASE_URL": "mysql://x"}, "must start with postgresql"),
        ("ledger verify", {"ACCORDATA_HOME": "typo", "DATABASE_URL": ""}, "There is no ledger"),
        ("account reset x", {"ACCORDATA_HOME": "home/secret.key/x"}, "is unusable"),
    ],
)
def test_a_mistake_gets_its_cause_and_no_traceback(instance, arguments, env, cause):
    result = instance.run(*arguments.split(), **env)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert "Traceback" not in result.stderr


def test_no_flag_is_taken_for_a_longer_one(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["account", "erase", "jo", "--org"])
    assert "unrecognized arguments: --org" in capsys.readouterr().err


def test_a_busy_port_is_named(instance):
    with socket.create_server(("127.0.0.1", instance.port)):
        result = instance.run("serve", "--port", str(instance.port))
    assert (result.returncode, "already in use" in result.stderr) == (2, True)


def test_the_demo_stays_out_of_a_real_instance(instance):
    result = instance.run("serve", "--demo", "--port", str(instance.port))
    assert (result.returncode, "has real accounts" in result.stderr) == (2, True)


def test_verify_exits_with_1_and_names_the_bad_entry(tmp_path):
    with Instance(tmp_path) as instance:
        instance.party("someone")
        assert instance.run("ledger", "verify").stdout.startswith("The ledger is intact: 3 entries")
        instance.python(TAMPER).communicate(timeout=60)
        result = instance.run("ledger", "verify")
    assert (result.returncode, result.stdout) == (
        1,
        "Entry 1 was changed: its hash is not the one that entry 2 records.\n",
    )
