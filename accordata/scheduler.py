from typing import Any

from celery import beat


class Scheduler(beat.Scheduler):  # type: ignore[misc]
    """What is due is stored in the database, so the schedule itself needs no file."""

    def adjust(self, n: Any, drift: float = 0) -> Any:
        # Celery wakes 10 ms early and then spins, several times a second.
        return super().adjust(n, drift)
