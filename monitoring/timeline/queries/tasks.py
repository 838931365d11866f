from celery import shared_task

from monitoring.timeline.queries import watching

# Less than the time between two sweeps, so that many rules occupy one thread and not all.
_TURN_SECONDS = 4


@shared_task(name="alerts.sweep")
def sweep() -> None:
    watching.run_due(_TURN_SECONDS)
