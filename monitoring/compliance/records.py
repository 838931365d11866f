"""Puts a check's findings on record. Call all of it under the write lock."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from catalog.datasets.models import Dataset, Distribution
from catalog.datasets.services.datasets import log
from core.notifications.services import notify
from ledger.tlog.canonical import timestamp
from monitoring.compliance import breaches
from monitoring.compliance.judging.findings import Finding
from monitoring.compliance.models import Breach, Promise, Spell, State, worst_of
from monitoring.compliance.obligations import Obligation
from monitoring.compliance.services.measurements import table_among
from monitoring.compliance.terms import OF_TABLES, terms_in

Judged = tuple[Promise, Obligation, Finding]
# This long after a check was due, the workers are evidently not running.
CHECK_DELAY, DEADLINE_DELAY = timedelta(minutes=1), timedelta(seconds=10)


def record(
    dataset: Dataset,
    judged: Sequence[Judged],
    lapsed: Iterable[Promise],
    files: Sequence[Distribution],
    measurements: Mapping[str, str],
    now: datetime,
) -> list[str]:
    """Returns the policy versions under which deliveries are suspended."""
    offers = {offer.id for _, obligation, _ in judged for offer in obligation.offers}
    live = list(dataset.agreements.live().filter(offer__in=offers)) if judged else []
    content: dict[str, Any] = {
        "content": [_described(each) for each in files],
        "measurements": measurements,
        "changed": dataset.content_changed_at and timestamp(dataset.content_changed_at),
    }
    for promise, _, finding in judged:
        _keep(promise, finding, now)
    if judged:
        states = [_standing(each) for each, *_ in judged]
        worst = worst_of(each["state"] for each in states)
        data = {"promises": states, "faulty": _faulty(judged, files), **content}
        details = {"outcome": worst, "data": data, "time": now}
        log("check", dataset, None, agreements=[each.id for each in live], **details)
    unclosed = Breach.objects.filter(promise__dataset=dataset, closed_at=None)
    opened = {each.promise_id: each for each in unclosed}
    for promise, obligation, finding in judged:
        held, breach = obligation.owed_under(live), opened.get(promise.id)
        if finding.state == State.BREACHED:
            breach = breach or breaches.open(promise, obligation, finding, held, content)
            opened[promise.id] = breach
            breaches.tell(breach, obligation, held)
        elif breach and finding.state != State.UNKNOWN:
            breaches.close(opened.pop(promise.id), held, "met" if finding.binds else "ended")
        if finding.state == State.AT_RISK:
            _warn(promise, now)
    for promise in lapsed:
        promise.ended_at = now
        promise.save()
        promise.spells.filter(end__gt=now).update(end=now)
        if breach := opened.pop(promise.id, None):
            breaches.close(breach, [], "ended")
    return sorted({each.promise.policy_version_id.urn for each in opened.values() if each.suspends})


def _standing(promise: Promise) -> dict[str, Any]:
    return {
        "promise": promise.iri,
        "policy_version": promise.policy_version_id.urn,
        "state": str(promise.state),
        "deadline": promise.deadline and timestamp(promise.deadline),
        "known_until": promise.known_until and timestamp(promise.known_until),
    }


def _faulty(judged: Sequence[Judged], files: Sequence[Distribution]) -> dict[str, Any] | None:
    """The version measured, if it breaches a promise. Being late or out of reach faults none."""
    is_faulty = any(
        each.schema or set(terms_in(each, obligation.definitions).values()) & set(OF_TABLES)
        for _, obligation, finding in judged
        if finding.state == State.BREACHED
        for each in obligation.provisions
    )
    if is_faulty and (version := table_among(files)):
        return {"distribution": version.distribution_id.urn, "version": version.number}
    return None


def _described(file: Distribution) -> dict[str, object]:
    newest = next((each.number for each in file.newest), None)
    return {"distribution": file.iri, "version": newest, "reached": not file.fetch_error}


def _keep(promise: Promise, finding: Finding, now: datetime) -> None:
    if promise.checked_at is None:
        promise.created_at = now
    promise.state, promise.explanation = finding.state, finding.explanation
    promise.deadline, promise.failing_since = finding.deadline, finding.failing_since
    promise.checked_at, promise.known_until = now, finding.next_check + CHECK_DELAY
    if finding.deadline and finding.deadline > now:
        promise.known_until = min(promise.known_until, finding.deadline + DEADLINE_DELAY)
    if not finding.binds:
        # The clock cannot run while nothing is owed.
        promise.binding_since = finding.next_check
    elif promise.binding_since > now:
        promise.binding_since = now
    promise.save()
    current = promise.spells.filter(end__gte=now).order_by("-start", "-id").first()
    if current:
        current.end = promise.known_until if current.state == finding.state else now
        current.save(update_fields=["end"])
    if not current or current.state != finding.state:
        Spell.objects.create(
            promise=promise, state=finding.state, start=now, end=promise.known_until
        )


def _warn(promise: Promise, now: datetime) -> None:
    """Once for a deadline, and for deadlines in quick succession once an hour."""
    dataset = promise.dataset
    occasion = f"{promise.deadline:%Y%m%d%H}" if promise.deadline else f"{now:%Y%m%d}"
    notify(
        [dataset.owner_id],
        "promise.at-risk",
        key=f"{promise.id}:{occasion}",
        text=f"A promise on “{dataset}” is at risk. {promise.text} {promise.explanation}",
        link=breaches.link_to(dataset),
        dataset=dataset.id,
    )
