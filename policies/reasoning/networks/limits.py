"""The time limit. Deciding a network is NP-hard, so a question may have to go unanswered."""

import time
from threading import get_ident

from policies.reasoning.errors import Undecided

TIMEOUT = 10.0


class Deadline:
    """It counts a thread's processor time, so that no other request can use up this one's."""

    def __init__(self, timeout: float = TIMEOUT) -> None:
        self._timeout, self._ends = timeout, {get_ident(): time.thread_time() + timeout}

    def check(self) -> None:
        now = time.thread_time()
        # Each thread has its own clock, and a network may be handed to another.
        if now >= self._ends.setdefault(get_ident(), now + self._timeout):
            raise Undecided(
                f"The relations could not be decided in {self._timeout:g} s. "
                "State fewer of them, or fewer alternatives in each."
            )
