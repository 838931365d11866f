"""Saving, pausing and removing alert rules."""

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone

from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.accounts.signals import announce
from core.db import serialised
from core.errors import Conflict
from monitoring.timeline.queries import watching
from monitoring.timeline.queries.asking import refusing
from monitoring.timeline.queries.models import AlertRule

MAX_RULES = 50
# The entries of those who typed a rule's name or query.
WRITTEN = "alert.saved"


def visible_rules(viewer: Account) -> QuerySet[AlertRule]:
    return AlertRule.objects.filter(organisation=party_of(viewer))


def create_rule(*, actor: Account, name: str, query: str, active: bool = True) -> AlertRule:
    require_trader(actor)
    rule = AlertRule(organisation=actor.organisation, name=name, query=query, active=active)
    rule.full_clean()
    rule.known, rule.seen = _baseline(actor, query)
    with serialised():
        if visible_rules(actor).count() >= MAX_RULES:
            raise ValidationError(f"An organisation can have {MAX_RULES} alert rules.")
        rule.save()
        _log(WRITTEN, rule, actor)
    return rule


def update_rule(
    rule: AlertRule,
    *,
    actor: Account,
    name: str | None = None,
    query: str | None = None,
    active: bool | None = None,
) -> AlertRule:
    rule = _own(rule, actor)
    baseline = _baseline(actor, query) if query and query != rule.query else None
    with serialised():
        rule = _own(rule, actor)
        if baseline and query:
            rule.query, rule.error, (rule.known, rule.seen) = query, "", baseline
        if baseline or name not in (None, rule.name):
            rule.name = rule.name if name is None else name
            _log(WRITTEN, rule, actor)
        if active is not None and active != rule.active:
            rule.active = active
            _log("alert.resumed" if active else "alert.paused", rule, actor)
        rule.due_at = timezone.now()
        rule.full_clean()
        rule.save()
    return rule


@serialised()
def remove_rule(rule: AlertRule, *, actor: Account) -> None:
    _log("alert.removed", _own(rule, actor), actor)
    rule.delete()


def _baseline(actor: Account, query: str) -> tuple[list[str], int]:
    """What matches already is no news. Running it also shows that it can be run."""
    timeline = watching.timeline_of(actor.organisation_id)
    with refusing():
        rows = watching.by_digest(timeline.ask(query).answer)
    if not timeline.is_complete:
        raise Conflict("The timeline is catching up with the ledger. Try again shortly.")
    return list(rows), timeline.progress.index


def _own(rule: AlertRule, actor: Account) -> AlertRule:
    return get_object_or_404(visible_rules(actor), id=rule.id)


def _log(kind: str, rule: AlertRule, actor: Account) -> None:
    announce(kind, actor=actor, organisation=actor.organisation, data={"alert": rule.iri})
