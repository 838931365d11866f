"""One check of one dataset: fetch its sources, measure its table, and judge each promise."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from uuid import UUID

from django.conf import settings
from django.db.models import Count, Q
from django.utils import timezone

from catalog.access.models import Offer
from catalog.access.offerability import MEASURED
from catalog.access.services.offers import held_offers
from catalog.datasets.models import Dataset, Distribution, Origin
from catalog.datasets.services import sources
from catalog.datasets.services.datasets import note
from catalog.datasets.services.disclosure import with_newest
from core import outbound
from core.db import serialised
from monitoring.compliance import records, schedule
from monitoring.compliance.judging.findings import Facts, backed_off, spread
from monitoring.compliance.judging.obligation import judge
from monitoring.compliance.judging.provision import HOURLY
from monitoring.compliance.models import Check, Measurement, Promise, State, Watch, worst_of
from monitoring.compliance.obligations import Obligation, obligations_of
from monitoring.compliance.schedule import Outcome
from monitoring.compliance.services import measurements, observations

# Beyond these, asking for checks cannot move the share of those that succeed.
EXTRA_CHECKS_A_DAY = 20
_USUAL_WINDOW = timedelta(days=30)


def run(watch: Watch) -> Outcome:
    """Running it twice does no harm."""
    began, quick = time.monotonic(), settings.ACCORDATA_SOURCE_TIMEOUT / 4
    dataset = Dataset.objects.get(id=watch.dataset_id)
    offers = list(held_offers(dataset))
    check = _Check(watch, dataset, offers)
    try:
        check.fetch(within=0 if watch.is_slow else quick)
    except outbound.TimedOut:
        return Outcome(timezone.now(), watch.failures, is_slow=True, is_done=False)
    check.measure()
    is_slow = time.monotonic() - began > quick
    with serialised():
        # Otherwise another task has taken over, and may have seen newer content.
        due_at = check.judge() if schedule.is_held(watch) else None
    return Outcome(due_at, check.failures, is_slow)


class _Check:
    def __init__(self, watch: Watch, dataset: Dataset, offers: Sequence[Offer]) -> None:
        self.watch, self.dataset = watch, dataset
        self.obligations = obligations_of(dataset, offers)
        known = list(dataset.promises.all())
        self.ended = {each.policy_version_id for each in known if each.ended_at}
        self.lapsed = {(p.policy_version_id, p.rule): p for p in known if not p.ended_at}
        self.promises = [
            (
                self.lapsed.pop(each.key) if each.key in self.lapsed else self._new_promise(each),
                each,
            )
            for each in self.obligations
        ]
        self.gates_access = any(o.terms.operands().keys() & set(MEASURED) for o in offers)
        self.is_promised = any(each.provisions for each in self.obligations)
        self.remote = list(dataset.distributions.current().exclude(download_url=""))
        self.errors: list[str] = []
        self.has_looked = not self.remote

    @property
    def failures(self) -> int:
        return self.watch.failures + 1 if self.errors else 0

    def _new_promise(self, obligation: Obligation) -> Promise:
        # A promise that lapsed, as when its dataset was withdrawn, starts again from its return.
        is_back = obligation.policy_version in self.ended
        return Promise(
            dataset=self.dataset,
            policy_version_id=obligation.policy_version,
            rule=obligation.rule.key,
            text=obligation.text,
            binding_since=timezone.now() if is_back else obligation.since,
        )

    def fetch(self, within: float) -> None:
        """Only for an owner who has asked for it, or whose terms rest on it."""
        if not (self.is_promised or self.gates_access or self.watch.owner_asked):
            return
        # No breach may rest on a server's word that nothing has changed.
        is_decisive = any(
            each.state != State.BREACHED and each.deadline and each.deadline <= timezone.now()
            for each, _ in self.promises
        )
        fetch = partial(sources.fetch, conditional=not is_decisive, within=within)
        self.errors = list(
            dict.fromkeys(filter(None, (fetch(e, Origin.CHECK) for e in self.remote)))
        )
        self.has_looked = True

    def measure(self) -> None:
        # Read first, so that an upload which comes in meanwhile is not judged by the file before.
        self.files: list[Distribution] = list(with_newest(self.dataset.distributions.current()))
        self.version = measurements.table_among(self.files)
        self.measurement = self.schema = None
        if self.version:
            self.schema = measurements.schema_of(self.version.distribution)
            self.measurement = measurements.measured(self.version, self.schema)
            self.schema = self.schema or (self.measurement.inferred if self.measurement else None)
        self.measured: Mapping[UUID, Measurement | None] = {
            promise.id: self._measured_for(promise, obligation)
            for promise, obligation in self.promises
        }

    def _measured_for(self, promise: Promise, obligation: Obligation) -> Measurement | None:
        if not self.version or all(each.frequencies for each in obligation.provisions):
            return None
        schema, live = obligation.schema or self.schema, self.dataset.agreements.live
        if not promise.schema or (
            promise.schema != schema and not live().filter(offer__in=obligation.offers).exists()
        ):
            promise.schema = schema
        if promise.schema == self.schema:
            return self.measurement
        return measurements.measured(self.version, promise.schema)

    def judge(self) -> datetime | None:
        """Under the write lock. Returns when the next check is due."""
        dataset, now = self.dataset, timezone.now()
        dataset.refresh_from_db()
        row = self._row(now) if self.promises or self.gates_access else None
        facts = Facts(
            now,
            dataset.content_changed_at,
            bool(self.remote),
            self.errors,
            self.failures,
            None,
            cache(partial(_availability, dataset)),
            partial(observations.newest, dataset),
        )
        judged = [
            (promise, each, judge(each, promise, replace(facts, measurement=measurement)))
            for promise, each in self.promises
            for measurement in [self.measured[promise.id]]
        ]
        due = [finding.next_check for *_, finding in judged]
        if self.gates_access and self.remote:
            due.append(now + spread(backed_off(HOURLY, self.failures)))
        figures = self.measurement and self.measurement.figures
        values = figures.of_table() if figures else {}
        if row:
            reached, counted = facts.availability(now - _USUAL_WINDOW)
            values |= {"availability": Decimal(reached) / counted} if counted else {}
            row.values = {
                str(promise.id): {term: float(value) for term, value in finding.values.items()}
                for promise, _, finding in judged
            }
            row.save(update_fields=["values"])
        latest = measurements.write_down(dataset, values, now)
        stopped = records.record(dataset, judged, self.lapsed.values(), self.files, latest, now)
        worst = worst_of(finding.state for *_, finding in judged)
        note(dataset, compliance=worst, suspended=stopped)
        return min(due, default=None)

    def _row(self, now: datetime) -> Check:
        is_extra = bool(self.watch.wakes)
        today = Check.objects.filter(dataset=self.dataset, time__gt=now - timedelta(days=1))
        counts = self.has_looked and not (
            is_extra and today.filter(is_extra=True).count() >= EXTRA_CHECKS_A_DAY
        )
        reached = not self.errors and any(each.newest for each in self.files)
        return Check.objects.create(
            dataset=self.dataset,
            time=now,
            reached=reached if counts else None,
            is_extra=is_extra,
            values={},
        )


def _availability(dataset: Dataset, since: datetime) -> tuple[int, int]:
    tally = Check.objects.filter(dataset=dataset, time__gte=since).aggregate(
        good=Count("pk", filter=Q(reached=True)), counted=Count("reached")
    )
    return tally["good"], tally["counted"]
