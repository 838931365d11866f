"""Lets one worker at a time anchor. A killed one's lease runs out by the database's clock."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from uuid import uuid4

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from ledger.anchors.errors import Busy
from ledger.anchors.models import Station

_TERM = timedelta(seconds=60)


class Lease:
    def __init__(self) -> None:
        self.holder = uuid4()

    def renew(self) -> None:
        if not Station.objects.filter(holder=self.holder).update(held_until=Now() + _TERM):
            raise Busy

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Commits, unless the lease has passed to another. It blocks writers, so ask no node."""
        with transaction.atomic(durable=True):
            self.renew()
            yield

    def note(self, **fields: object) -> None:
        with self.writing():
            Station.objects.update(**fields)


@contextmanager
def held(patience: float = 0) -> Iterator[Lease]:
    Station.objects.get_or_create(pk=1)
    lease, deadline = Lease(), time.monotonic() + patience
    free = Station.objects.filter(Q(holder=None) | Q(held_until__lt=Now()))
    while not free.update(holder=lease.holder, held_until=Now() + _TERM):
        if time.monotonic() >= deadline:
            raise Busy
        time.sleep(0.2)
    try:
        yield lease
    finally:
        Station.objects.filter(holder=lease.holder).update(holder=None, held_until=None)
