"""A real worker and its broker, against sources that misbehave."""

import os
import signal
import sys
import threading
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import odrl
from tests.support.instance import Instance, wait_for
from tests.support.odrl import policy, provides, shape
from tests.support.source import Source

GOOD = b"day,level\n1,3.5\n"
THERE = policy("odrl:obligation [ odrl:action acd:provide ]")
SHAPED = policy(provides(shape(day="integer", level="number")))
ONCE = {"breach.opened": 1, "breach.closed": 1}
# Queues again whichever task holds a ticket, as a broker that delivers twice would.
REPEATER = """
import time
from monitoring.compliance import models, tasks
while True:
    for watch in models.Watch.objects.exclude(ticket=None).filter(wakes__gt=0, is_slow=False):
        if watch.due_at.timestamp() > time.time() + 15:
            tasks.check.delay(str(watch.dataset_id), str(watch.ticket))
    time.sleep(0.02)
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Instance(tmp_path_factory.mktemp("monitoring")) as instance:
        instance.env["ACCORDATA_SOURCE_TIMEOUT"] = "4"
        instance.env["ACCORDATA_RATE_LIMIT"] = "0"
        instance.owner, instance.consumer = instance.party("owner"), instance.party("consumer")
        with instance.serving() as instance.process, instance.python(REPEATER) as repeater:
            yield instance
            repeater.kill()


class Case:
    def __init__(self, running, source, promise):
        self.owner, self.consumer, self.source = running.owner, running.consumer, source
        source.body = GOOD
        published = self.owner.publish(url=source.url, provision=promise)
        self.dataset = published.dataset
        self.consumer.agree(published)

    def check(self):
        self.owner.post(f"datasets/{self.dataset}/checks/", 202)

    def checks(self):
        """Publishing takes several entries, so that one check or two can follow it."""
        return len(self.owner.entries(f"dataset={self.dataset}&kind=check"))

    def reaches(self, *states):
        route = f"datasets/{self.dataset}/compliance/"
        wait_for(lambda: self.consumer.get(route)["obligations"][0]["state"] in states, states)

    def record(self):
        """What each party has in the ledger and was told, which must be the same."""
        found = []
        for party in (self.owner, self.consumer):
            told = party.get("notifications/?page_size=1000")["results"]
            ours = (each for each in told if each["data"].get("dataset") == self.dataset)
            found.append(Counter(each["kind"] for each in ours if "breach" in each["kind"]))
            found.append(
                Counter(e["kind"] for e in party.entries(f"dataset={self.dataset}&kind=breach"))
            )
        assert found[1:] == found[:-1]
        return found[0]


def test_each_fault_opens_one_breach_and_recovery_closes_it(running):
    with ExitStack() as stack:
        elsewhere, over = stack.enter_context(Source()), threading.Event()
        stack.callback(over.set)
        promises = {"500": THERE, "hang": THERE, "redirect": SHAPED, "column": SHAPED}
        cases = {n: Case(running, stack.enter_context(Source()), p) for n, p in promises.items()}
        for case in cases.values():
            case.reaches("met")
        cases["500"].source.status = 500
        cases["hang"].source.body = lambda path: GOOD * over.wait(60)
        cases["redirect"].source.redirect_to(elsewhere.url)
        cases["column"].source.body = b"day,note\n1,x\n"
        for case in cases.values():
            case.check()
        stale = Case(running, stack.enter_context(Source()), odrl.updated_every("PT6S"))
        broken = [cases["500"], cases["column"], cases["hang"], stale]
        for case in broken:
            case.reaches("breached")
            case.check()
        assert [each.record() for each in broken] == [{"breach.opened": 1}] * 4
        over.set()
        for case in broken:
            # From now on it changes whenever it is asked.
            case.source.body = lambda path, seen=case.source.requests: GOOD + b"2,%d\n" % len(seen)
            case.source.status = 200
            case.check()
        for case in broken:
            case.reaches("met")
        assert [each.record() for each in broken] == [ONCE] * 4
        assert (len(elsewhere.requests), cases["redirect"].record()) == (1, {})
        assert cases["redirect"].checks() == len(cases["redirect"].source.requests)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker in /proc")
def test_a_check_whose_worker_is_killed_is_done_again_once(running, source):
    case = Case(running, source, SHAPED)
    case.reaches("met")
    server = running.process.pid
    children = Path(f"/proc/{server}/task/{server}/children").read_text().split()
    [worker] = [
        pid for pid in children if b"\0worker\0" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]

    def kill_it(path):
        source.body = b"day,note\n1,x\n"
        os.kill(int(worker), signal.SIGKILL)
        return source.body

    before, source.body = case.checks(), kill_it
    case.check()
    case.reaches("breached")
    assert case.record() == {"breach.opened": 1}
    assert (case.checks(), len(source.requests)) == (before + 1, before + 2)
