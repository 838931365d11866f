"""Commits the small writes of many threads in one transaction, so that they share its flush."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from django.db import connection

from core.db import serialised

MAX_GROUP = 64
Result = TypeVar("Result")


@dataclass
class _Job:
    work: Callable[[], Any]
    # Released when the job is done, or when its thread is to lead the next group.
    turn: threading.Lock = field(default_factory=threading.Lock)
    is_done: bool = False
    result: Any = None
    error: BaseException | None = None


_guard = threading.Lock()
# The first is the leader's.
_waiting: list[_Job] = []


def committed(work: Callable[[], Result]) -> Result:
    """Runs it under the write lock, and returns only when that has been committed.

    Another thread may run it, and more than once, so it must have no effect but on the database.
    """
    if connection.in_atomic_block:
        with serialised():
            return work()
    job = _Job(work)
    job.turn.acquire()
    with _guard:
        _waiting.append(job)
        is_first = len(_waiting) == 1
    if not is_first:
        job.turn.acquire()
    if not job.is_done:
        _lead()
    if job.error:
        raise job.error
    result: Result = job.result
    return result


def _lead() -> None:
    group = _waiting[:MAX_GROUP]
    try:
        _commit(group)
    finally:
        with _guard:
            del _waiting[: len(group)]
            following = _waiting[:1]
        for job in group:
            job.is_done = True
        for job in (*following, *group[1:]):
            job.turn.release()


def _commit(group: list[_Job]) -> None:
    running = None
    try:
        with serialised():
            for running in group:
                running.result = running.work()
            running = None
    except BaseException as error:
        # If it was the commit that failed, nobody knows what was kept, so nothing is run again.
        for job in [running] if running else group:
            job.error = error
        if running and (others := [job for job in group if job is not running]):
            _commit(others)
