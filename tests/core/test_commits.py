"""Decisions that arrive together share a commit, and nothing else."""

import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import Error, connection

from core import commits
from core.accounts.models import Organisation
from core.models import AnsweredRequest
from core.prepared import execute
from tests.support import odrl


def in_threads(work, count):
    def run(number):
        try:
            return work(number)
        except LookupError as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


@pytest.mark.usefixtures("real_commits")
def test_one_that_fails_takes_no_other_with_it_and_none_returns_before_its_commit():
    queued, threads = threading.Event(), set()

    def write(number):
        def work():
            # The first holds the lock until all the others wait behind it.
            while not queued.wait(0.01):
                if len(commits._waiting) == 8:
                    queued.set()
            threads.add(threading.get_ident())
            Organisation.objects.create(slug=f"o{number}", name="O")
            if number % 3 == 1:
                raise LookupError(number)

        commits.committed(work)
        return Organisation.objects.filter(slug=f"o{number}").count()

    answers = in_threads(write, 8)
    assert [getattr(each, "args", each) for each in answers] == [1, (1,), 1, 1, (4,), 1, 1, (7,)]
    assert (Organisation.objects.count(), len(threads)) == (5, 2)


@pytest.mark.usefixtures("real_commits")
def test_a_limit_holds_across_a_group_and_a_revocation_at_once(owner, consumer):
    published = owner.publish(odrl.at_most(5), usage=odrl.policy(odrl.may("print")))
    agreement = consumer.agree(published)
    answers = in_threads(lambda _: consumer.decide(published, "read"), 12)
    assert sorted(each["decision"] for each in answers) == ["deny"] * 7 + ["permit"] * 5
    assert len({each["entry"] for each in answers}) == 12
    assert consumer.decide(published, "print")["decision"] == "permit"
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Unpaid.")
    assert consumer.decide(published, "print")["decision"] == "deny"


@pytest.mark.usefixtures("real_commits")
@pytest.mark.parametrize("fault", ["commit", "connection"])
def test_a_group_that_is_lost_is_told_so_or_done_again(fault):
    began = threading.Event()

    def write(number):
        def work():
            began.set()
            while number == 0 and len(commits._waiting) < 4:
                time.sleep(0.005)
            Organisation.objects.create(slug=f"o{number}", name="O")
            if number == 3 and fault == "commit":
                # A reference is checked only at the commit.
                AnsweredRequest.objects.create(account_id=uuid.uuid4(), key="k")
            elif number == 3:
                connection.connection.close()
                execute("SELECT 1")

        # In order, and the first is a group of its own.
        while number and not (began.is_set() and len(commits._waiting) >= number):
            time.sleep(0.005)
        with suppress(Error):
            commits.committed(work)
            return f"o{number}"

    told = set(in_threads(write, 4)) - {None}
    assert told == set(Organisation.objects.values_list("slug", flat=True))
    assert told == ({"o0"} if fault == "commit" else {"o0", "o1", "o2"})
