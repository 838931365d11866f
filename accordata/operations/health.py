"""Whether the parts that an instance depends on are working."""

import os
from datetime import timedelta

import redis
from django.conf import settings
from django.db import Error
from django.utils import timezone

from accordata.operations.models import Heartbeat

SILENCE = timedelta(seconds=60)
_BROKER_SECONDS = 2


def readiness() -> dict[str, bool]:
    try:
        database, age = True, heartbeat_age()
    except Error:
        database, age = False, None
    scheduler = age is not None and age <= SILENCE
    return {"database": database, "broker": not broker_fault(), "scheduler": scheduler}


def heartbeat_age() -> timedelta | None:
    time = Heartbeat.objects.values_list("time", flat=True).first()
    return timezone.now() - time if time else None


def broker_fault() -> str:
    url = settings.CELERY_BROKER_URL
    if url.startswith("filesystem:"):
        folder = settings.ACCORDATA_HOME / "queue"
        return "" if os.access(folder, os.W_OK) else f"{folder} cannot be written to."
    try:
        with redis.Redis.from_url(
            url, socket_timeout=_BROKER_SECONDS, socket_connect_timeout=_BROKER_SECONDS
        ) as client:
            client.ping()
    except (redis.RedisError, ValueError) as error:
        return f"REDIS_URL is unusable: {error}"
    return ""
