from celery import shared_task

from monitoring.timeline import derivation

# Less than the time between two sweeps, so that a backlog occupies one thread and not all.
_TURN_SECONDS = 1.8


@shared_task(name="timeline.derive")
def derive() -> None:
    derivation.catch_up(_TURN_SECONDS)
