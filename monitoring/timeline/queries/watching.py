"""Runs the alert rules that are due, and tells of each new match once."""

import hashlib
import json
import time
from datetime import timedelta
from uuid import UUID

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from catalog.datasets.models import Dataset
from core.db import serialised
from core.notifications.services import notify
from ledger.checkpoints import ledger_size
from monitoring.timeline.facts.spelling import as_json
from monitoring.timeline.queries import cells
from monitoring.timeline.queries.asking import Timeline
from monitoring.timeline.queries.models import AlertRule, Match
from monitoring.timeline.store import source_for_organisation
from monitoring.timeline.tql.budget import Limits
from monitoring.timeline.tql.errors import QueryError, Stopped
from monitoring.timeline.tql.expressions import Row
from monitoring.timeline.tql.running import Answer

LIMITS = Limits(seconds=5)
MAX_NOTICES, MAX_KEPT = 10, 1000
# A rule rests this many times as long as it ran, so that a costly one cannot occupy a worker.
_REST, _LEAST_REST = 50, timedelta(seconds=10)
# After this long, a run counts as lost.
_LEASE = timedelta(minutes=2)
_AFTER_FAILURE = timedelta(minutes=15)


def timeline_of(organisation: UUID) -> Timeline:
    return Timeline(source_for_organisation(organisation), LIMITS)


def by_digest(answer: Answer) -> dict[str, Row]:
    texts = (json.dumps([as_json(each) for each in row]).encode() for row in answer.rows)
    digests = (hashlib.sha256(text).hexdigest()[:24] for text in texts)
    return dict(zip(digests, answer.rows, strict=True))


def due() -> QuerySet[AlertRule]:
    """Without a new entry there is no new fact."""
    has_news = Q(seen__lt=ledger_size() - 1)
    return AlertRule.objects.filter(has_news, active=True, due_at__lte=timezone.now())


def run_due(seconds: float) -> None:
    """The longest overdue first, for about so long. Any number of workers may do so at once."""
    end = time.monotonic() + seconds
    while time.monotonic() < end and (rule := due().order_by("due_at").first()):
        run(rule)


def run(rule: AlertRule) -> None:
    began, lease = time.monotonic(), timezone.now() + _LEASE
    if not AlertRule.objects.filter(id=rule.id, due_at=rule.due_at).update(due_at=lease):
        return
    timeline = timeline_of(rule.organisation_id)
    outcome: Answer | str
    try:
        outcome = timeline.ask(rule.query).answer
    except (QueryError, Stopped) as error:
        outcome = error.message if isinstance(error, QueryError) else str(error)
    rest = max(_LEAST_REST, timedelta(seconds=time.monotonic() - began) * _REST)
    with serialised():
        if not AlertRule.objects.filter(id=rule.id, due_at=lease).exists():
            return
        rule.due_at = timezone.now() + rest
        if isinstance(outcome, str):
            _note_failure(rule, outcome)
        # Rows that a rebuild has not reached yet would come back as news.
        elif timeline.is_complete:
            _note_rows(rule, outcome)
            rule.seen = timeline.progress.index
        rule.save()


def _note_failure(rule: AlertRule, message: str) -> None:
    if not rule.error:
        text = f"The alert rule “{rule}” cannot run. {message}"
        _tell(rule, "alert.failed", f"{rule.id}:{rule.seen}", text)
    rule.error, rule.due_at = message, timezone.now() + _AFTER_FAILURE


def _note_rows(rule: AlertRule, answer: Answer) -> None:
    rows, known, now = by_digest(answer), set(rule.known), timezone.now()
    new = [row for digest, row in rows.items() if digest not in known]
    rule.known, rule.error, rule.ran_at = list(rows), "", now
    if not new:
        return
    matches = Match.objects.bulk_create(
        Match(rule=rule, columns=answer.columns, values=list(map(as_json, row)), created_at=now)
        for row in new[:MAX_KEPT]
    )
    Match.objects.filter(id__in=rule.matches.values("id")[MAX_KEPT:]).delete()
    told = matches[:MAX_NOTICES]
    # Only of its own and public ones: a notice outlasts the right to see another's dataset.
    known_to_it = Q(owner=rule.organisation_id) | Q(visibility="public", status="published")
    titles = cells.titles(Dataset.objects.filter(known_to_it), [each.values for each in told])
    for match in told:
        said = (f"{name} {cells.in_words(value, titles)}" for name, value in match.row.items())
        text = f"The alert rule “{rule}” has a new match: {', '.join(said)[:1000]}."
        _tell(rule, "alert.matched", match.id, text, match=match.id)
    if more := len(new) - len(told):
        text = f"The alert rule “{rule}” has {more:,} more new match{'es' * (more > 1)}."
        _tell(rule, "alert.matched", matches[-1].id, text)


def _tell(rule: AlertRule, kind: str, key: object, text: str, **data: UUID) -> None:
    link = reverse("alert-detail", args=[rule.id])
    notify([rule.organisation_id], kind, key=key, text=text, link=link, alert=rule.id, **data)
