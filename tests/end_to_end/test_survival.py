"""Faults under load, each on servers of the test's own."""

import base64
import json
import os
import signal
import socket
import sys
import threading
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest

from core.outages import DATABASE, DISK
from tests.support.instance import HTTP, Instance, RemoteParty, migrated_database, wait_for
from tests.support.load import Load
from tests.support.needs import ROOT
from tests.support.odrl import policy, provides, shape
from tests.support.servers import Disk, Postgres, Redis

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")

BODIES = {"met": b"day,level\n1,3.5\n", "breached": b"day,note\n1,x\n"}
CAST = f"""
import json, sys
sys.path.append({str(ROOT)!r})
from tests.support.parties import Party
print(json.dumps([{{"token": Party.create(name).token}} for name in ("owner", "consumer")]))
"""
# Of a restored snapshot: tables that one transaction writes must agree.
TALLY = """
from catalog.delivery.models import Delivery
from core.models import AnsweredRequest
from ledger.models import Entry
said = [each.content for each in Entry.objects.filter(kind="decision")]
keyed = [e for e in said if e.data["stage"] == "use" and "purpose" not in e.sealed]
assert AnsweredRequest.objects.count() == len(keyed) > 0
permits = {e.index for e in said if (e.data["stage"], e.outcome) == ("delivery", "permit")}
assert permits == set(Delivery.objects.values_list("decision", flat=True))
"""


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


class Victim(Instance):
    def __init__(self, folder, home, **env):
        super().__init__(folder)
        self.home, self.loads, self.state, self.changes = home, [], "met", 0
        self.env |= {"ACCORDATA_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": "", **env}
        if not env:
            home.mkdir()
            (home / migrated_database().name).write_bytes(migrated_database().read_bytes())

    @contextmanager
    def watching(self, source):
        # Counted, so that the counter's absence is met, but never reached.
        self.env["ACCORDATA_RATE_LIMIT"] = "1000000"
        with self.serving() as self.process:
            accounts = json.loads(self.python(CAST).communicate()[0])
            self.owner, self.consumer = (RemoteParty(self.url, each) for each in accounts)
            self.source, source.body = source, BODIES["met"]
            promise = policy(provides(shape(day="integer", level="number")))
            self.watched = self.owner.publish(url=source.url, provision=promise)
            self.consumer.agree(self.watched)
            self.notices()
            yield self

    @property
    def pids(self):
        children = children_of(self.process.pid)
        return [*children, *(pid for child in children for pid in children_of(child))]

    def kill_each(self, *words):
        """By a word of its command. The supervisor is left to start it again."""
        commands = {
            pid: Path(f"/proc/{pid}/cmdline").read_text().split("\0")
            for pid in children_of(self.process.pid)
        }
        for word in words:
            [pid] = (pid for pid, command in commands.items() if word in command)
            os.killpg(pid, signal.SIGKILL)

    def change_source(self, before_answering=lambda: None):
        self.state, self.changes = "breached" if self.state == "met" else "met", self.changes + 1
        body = BODIES[self.state]
        self.source.body = lambda path: before_answering() or body
        self.owner.post(f"datasets/{self.watched.dataset}/checks/", 202)

    def notices(self):
        route = f"datasets/{self.watched.dataset}/compliance/"
        wait_for(
            lambda: self.owner.get(route)["obligations"][0]["state"] == self.state,
            self.state,
            pause=0.5,
        )

    @contextmanager
    def under_load(self):
        """With a check under way too, which must come to its end without being asked again."""
        asked, over = threading.Event(), threading.Event()
        self.change_source(lambda: asked.set() or (over.wait(60) and None))
        assert asked.wait(60)
        with Load(self.owner, self.consumer) as load:
            load.release_check = over.set
            try:
                yield load
            finally:
                over.set()
        self.loads.append(load)
        self.notices()

    def meets_a_full_disk(self, disk):
        with self.under_load() as load, disk.full(self.pids):
            load.release_check()
            load.until(lambda: load.refusals, "a refusal")
        # Past a file-size limit, SQLite cannot tell why a write failed.
        assert load.refusals <= {f"{cause} Try again shortly." for cause in (DISK, DATABASE)}
        return load

    def back_up(self):
        made = self.run("backup", self.folder / "backup.zip", "--json")
        assert made.returncode == 0, made.stderr
        return json.loads(made.stdout)

    def has_lost_nothing(self):
        self.change_source()
        self.notices()
        entries, page = [], {"next": True}
        while page["next"]:
            page = self.owner.get(f"ledger/entries/?page_size=1000&page={len(entries) // 1000 + 1}")
            entries += [json.loads(base64.b64decode(row["bytes"])) for row in page["results"]]
        for load in self.loads:
            load.check(entries)
        kinds = Counter(each["kind"] for each in entries)
        assert kinds["breach.opened"] + kinds["breach.closed"] == self.changes
        verified = self.run("ledger", "verify")
        assert verified.returncode == 0, verified.stdout
        # Python itself reports a cursor that Django cannot close when it is collected.
        unclosed = self.output.count("Exception ignored in: <generator object cursor_iter")
        assert self.output.count("Traceback") == unclosed, self.output

    def restores_whole(self, saved):
        copy = Victim(self.folder, self.folder / "copy")
        restored = copy.run("restore", self.folder / "backup.zip", "--json")
        assert restored.returncode == 0, restored.stderr
        assert json.loads(restored.stdout)["ledger"]["root"] == saved["root"]
        with copy.python(TALLY) as tally:
            assert tally.wait() == 0


def test_the_embedded_instance_survives(tmp_path, source):
    with Disk(48) as disk, Victim(tmp_path, disk.path / "home").watching(source) as victim:
        # test_monitoring.py kills this kind of instance's worker.
        with victim.under_load() as load:
            victim.kill_each("granian")
        assert load.broken

        load = victim.meets_a_full_disk(disk)
        assert not disk.is_mounted or f"{DISK} Try again shortly." in load.refusals
        assert list(victim.home.glob("queue/*.draft"))[1:] == []

        files = set(victim.home.glob("files/*/*"))
        with disk.full(victim.pids, leaving=1_000_000):
            path = f"datasets/{load.published.dataset}/distributions/"
            refusal = victim.owner.upload(path, bytes(2_000_000), expect=503)
        assert refusal["detail"].startswith(DISK)
        assert set(victim.home.glob("files/*/*")) == files
        victim.has_lost_nothing()


def test_the_instance_on_postgresql_and_redis_survives(tmp_path, source):
    with Disk(96) as disk, Postgres(disk.path) as postgres, Redis() as redis:
        victim = Victim(tmp_path, tmp_path / "home", DATABASE_URL=postgres.url, REDIS_URL=redis.url)
        with victim.watching(source):
            with victim.under_load() as load:
                victim.kill_each("granian", "worker", "beat")
            assert load.broken

            with victim.under_load() as load:
                postgres.crash()
                load.release_check()
                load.until(lambda: load.refusals, "a refusal")
                page = HTTP.get(f"{victim.url}/datasets/")
                assert (page.status_code, DATABASE in page.text) == (503, True)
                postgres.start()
            assert load.refusals == {f"{DATABASE} Try again shortly."}

            with victim.under_load() as load:
                redis.empty()
                saved = victim.back_up()
                redis.crash()
                before = len(load.decided)
                load.until(lambda: len(load.decided) > before + 4, "decisions without Redis")
                redis.start()
            assert (load.refusals, load.broken) == (set(), 0)

            if disk.is_mounted:
                with victim.under_load() as load:
                    with disk.full([]):
                        load.until(lambda: load.refusals, "a refusal")
                    # It stops if its log cannot grow, and then its service manager starts it.
                    postgres.crash()
                    postgres.start()
            victim.has_lost_nothing()
    victim.restores_whole(saved)


def test_a_database_that_never_answers_is_given_up_on(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://postgres@127.0.0.1:{silent.getsockname()[1]}/postgres"
        result = Instance(tmp_path).run("backup", "backup.zip", DATABASE_URL=url)
    assert (result.returncode, "timeout expired" in result.stderr) == (2, True)
    assert list(tmp_path.glob("*.zip")) == []
