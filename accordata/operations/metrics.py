"""Prometheus metrics. Requests are counted as they come; the rest is read at each scrape."""

import os
import threading
from collections import Counter as Tally
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache

from django.db import Error
from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from accordata.operations import health
from catalog.datasets.models import Import
from catalog.peers.health import STATES, health_of
from catalog.peers.models import Errand, Outgoing, Peer
from core.notifications.models import Dispatch
from ledger.models import Entry
from monitoring.audit.models import Inspection
from monitoring.compliance.models import Breach, Watch

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_QUEUES = {
    "checks": Watch.objects,
    "imports": Import.objects,
    "inspections": Inspection.objects,
    "notifications": Dispatch.objects,
    "peer_errands": Errand.objects,
    "peer_messages": Outgoing.objects,
}

_this_process = CollectorRegistry()
_requests = Counter(
    "accordata_requests",
    "Requests that this server answered.",
    ["route", "method", "status"],
    registry=_this_process,
)
_durations = Histogram(
    "accordata_request_seconds",
    "Time until the answer began.",
    ["route"],
    buckets=[0.005, 0.025, 0.1, 0.25, 1, 2.5, 10],
    registry=_this_process,
)


def count_request(route: str, method: str, status: int, seconds: float) -> None:
    # The counters are files, and failing to create one must not fail the request.
    with suppress(OSError):
        requests, durations = _series(route, method, status)
        requests.inc()
        durations.observe(seconds)


@cache
def _series(route: str, method: str, status: int) -> tuple[Counter, Histogram]:
    return _requests.labels(route, method, status), _durations.labels(route)


def exposition() -> bytes:
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_this_process)
    registry.register(_instance)
    return generate_latest(registry)


class _Instance(Collector):
    """What the database says, which is the same whichever process is asked."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counted, self._outcomes = (-1, ""), Tally[str]()

    def collect(self) -> Iterator[Metric]:
        parts = health.readiness()
        yield _gauges("accordata_ready", "Whether each part works.", "part", parts)
        if parts["database"]:
            with suppress(Error):
                yield from self._stored()

    def _stored(self) -> Iterator[Metric]:
        newest = Entry.objects.values_list("index", "hash").first() or (-1, "")
        yield GaugeMetricFamily("accordata_ledger_entries", "The ledger's size.", newest[0] + 1)
        decisions = CounterMetricFamily(
            "accordata_decisions", "Decisions in the ledger.", labels=["outcome"]
        )
        for outcome, count in sorted(self._decisions(newest).items()):
            decisions.add_metric([outcome], count)
        yield decisions
        breaches = Breach.objects.filter(closed_at=None).count()
        yield GaugeMetricFamily("accordata_open_breaches", "Breaches that are open.", breaches)
        summary = "How long the oldest work that is due has waited."
        yield _gauges("accordata_queue_age_seconds", summary, "queue", _queue_ages())
        if (age := health.heartbeat_age()) is not None:
            summary = "Time since a worker ran the scheduler's heartbeat."
            yield GaugeMetricFamily("accordata_heartbeat_age_seconds", summary, age.total_seconds())
        states = Tally(health_of(peer).state for peer in Peer.objects.current())
        peers = {state: states[state] for state in STATES}
        yield _gauges("accordata_peers", "Peers in each state.", "state", peers)

    def _decisions(self, newest: tuple[int, str]) -> dict[str, int]:
        """Only new entries are read, unless the ledger was replaced, as by restoring it."""
        with self._lock:
            index, hash = self._counted
            if not Entry.objects.filter(index=index, hash=hash).exists():
                index, self._outcomes = -1, Tally(permit=0, deny=0)
                self._counted = (-1, "")
            if newest[0] > index:
                new = Entry.objects.filter(kind="decision", index__range=(index + 1, newest[0]))
                self._outcomes.update(
                    dict(new.order_by().values_list("outcome").annotate(n=Count("*")))
                )
                self._counted = newest
            return dict(self._outcomes)


def _queue_ages() -> dict[str, float]:
    now = timezone.now()
    due = {name: rows.aggregate(due=Min("due_at"))["due"] or now for name, rows in _QUEUES.items()}
    return {name: max((now - time).total_seconds(), 0) for name, time in due.items()}


def _gauges(name: str, summary: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, summary, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


_instance = _Instance()
