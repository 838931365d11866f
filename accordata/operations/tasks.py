import time
from contextlib import suppress
from typing import Any

from celery import shared_task, signals
from django.conf import settings
from django.utils import timezone

from accordata import home
from accordata.operations.models import Heartbeat

_SIGN_SECONDS = 5
_signed_at: dict[str, float] = {}


@shared_task(name="operations.heartbeat")
def heartbeat() -> None:
    Heartbeat.objects.bulk_create(
        [Heartbeat(pk=1, time=timezone.now())],
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["time"],
    )


@signals.beat_init.connect
def _on_scheduler_started(**signal: Any) -> None:
    signals.after_task_publish.connect(_on_task_queued)
    # The schedule waits a whole period before it first queues a task.
    heartbeat.apply_async(expires=60)


def _on_task_queued(**signal: Any) -> None:
    _sign_of_life("scheduler")


@signals.task_postrun.connect
def _on_task_run(**signal: Any) -> None:
    _sign_of_life("worker")


def _sign_of_life(process: str) -> None:
    """For a container's health check: the heartbeat does not tell one worker from another."""
    now = time.monotonic()
    if process not in _signed_at or now - _signed_at[process] > _SIGN_SECONDS:
        _signed_at[process] = now
        with suppress(OSError):
            home.private_file(settings.ACCORDATA_HOME / "tmp" / f"{process}.alive")
