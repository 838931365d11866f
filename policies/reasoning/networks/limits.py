"""The time limit. Deciding a network is NP-hard, so a question may have to go unanswered."""

import time

TIMEOUT = 10.0


class Undecided(Exception):
    """Time ran out. It says nothing about whether the statements can hold together."""


class Deadline:
    def __init__(self, timeout: float = TIMEOUT) -> None:
        self._timeout, self._end = timeout, time.monotonic() + timeout

    def check(self) -> None:
        if time.monotonic() >= self._end:
            raise Undecided(
                f"The relations could not be decided in {self._timeout:g} s. "
                "State fewer of them, or fewer alternatives in each."
            )
