"""Consumers report duties and uses, the engine audits each report, and an owner answers it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from catalog.access import declarations, duties
from catalog.access.declarations import Declared
from catalog.access.duties import Duty
from catalog.access.evaluation import Ruling, Situation, evaluate, is_overdue, known_action
from catalog.access.models import (
    Agreement,
    AgreementStatus,
    PartyRole,
    Report,
    ReportStatus,
    Signatory,
)
from catalog.access.models.parties import OWNERS, in_role
from catalog.access.services import agreements, decisions
from catalog.access.services.decisions import Claim
from core.accounts.actors import party_of
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.errors import Conflict
from core.notifications.services import notify
from ledger.models import Entry
from ledger.services import append
from ledger.tlog.canonical import timestamp
from policies.odrl.conditions import Compiler
from policies.odrl.facts import facts_of
from policies.odrl.rules import conjuncts, is_frequency
from policies.odrl.times import period_of, time_text

NOTICE = timedelta(days=3)


def visible_reports(viewer: Account) -> QuerySet[Report]:
    signed = Signatory.objects.filter(organisation=party_of(viewer)).values("agreement")
    return Report.objects.filter(agreement__in=signed).select_related("agreement", "consumer")


def waiting_for(viewer: Account) -> QuerySet[Report]:
    """Those of duties, and of uses that the engine faults. Permitted uses need no answer."""
    owned = Signatory.objects.filter(organisation=party_of(viewer), role__in=OWNERS)
    unanswered = Report.objects.filter(
        agreement__in=owned.values("agreement"), status=ReportStatus.REPORTED
    )
    return unanswered.exclude(duty="", is_compliant=True).select_related("agreement", "consumer")


def situation_of(agreement: Agreement, consumer: Organisation) -> Situation:
    return Situation.of(agreement.dataset, consumer, agreement.declared).under(agreement)


def duties_in(agreement: Agreement, viewer: Account | None = None) -> list[Duty]:
    """A consumer's own; for any other party, those of every consumer."""
    ids = agreement.consumers
    ids = [party] if (party := party_of(viewer)) in ids and party else ids
    consumers = Organisation.objects.filter(id__in=ids)
    return [
        d for each in consumers for d in duties.duties_of(agreement, situation_of(agreement, each))
    ]


@serialised()
def report(
    agreement: Agreement,
    *,
    actor: Account,
    duty: str = "",
    action: str = "",
    context: Mapping[str, Any] | None = None,
    done_at: datetime | None = None,
    note: str = "",
) -> Report:
    """Of a `duty` fulfilled, by its id, or of a use by its `action`. It counts as a use."""
    if agreements.role_in(agreement, actor) != PartyRole.CONSUMER:
        raise PermissionDenied("Only a consumer reports duties and uses.")
    if bool(duty) == bool(action):
        raise ValidationError("Give either a duty or an action.")
    agreement, now = Agreement.objects.get(pk=agreement.pk), timezone.now()
    if not agreement.created_at.replace(microsecond=0) <= (done_at := done_at or now) <= now:
        raise ValidationError({"done_at": "It must lie between the agreement's start and now."})
    declared, ignored = declarations.read(context or {}, agreement.terms.definitions())
    if ignored:
        raise ValidationError({"context": ignored})
    made = Report(agreement=agreement, consumer=actor.organisation, declared=declared)
    made.done_at, made.note = done_at, note
    data: dict[str, Any] = {}
    if duty:
        owed = next((each for each in duties_in(agreement, actor) if each.id == duty), None)
        if owed is None:
            raise ValidationError({"duty": "You have no such duty under this agreement."})
        made.duty, (made.is_compliant, made.finding) = (
            owed.key,
            _audit_duty(owed, declared, done_at),
        )
    else:
        made.action = known_action(action, agreement.terms.definitions())
        claim = Claim(agreement.dataset, actor, actor.organisation, agreement).reloaded()
        ruling = _audit_use(claim, made.action, declared, done_at)
        made.is_compliant, made.finding = ruling.permitted, ruling.reason
        made.infringed, data = ruling.prohibition, {"observed": ruling.observed}
        decisions.count_use(ruling)
    sealed = {**declared, "reason": made.finding, **({"note": note} if note else {})}
    data |= {"duty": made.duty or None, "action": made.action or None, "done": timestamp(done_at)}
    outcome = "compliant" if made.is_compliant else "not-compliant"
    made.entry = _log("report.made", made, actor, outcome, sealed, data)
    made.save()
    _remind_again(agreement)
    if duty or not made.is_compliant:
        what = "a duty as fulfilled" if duty else "a use that the terms do not permit"
        text = f"{made.consumer} reports {what}, on “{agreement.title}”."
        _tell(in_role(agreement.roles, *OWNERS), "report.made", made, text)
    return made


def _audit_duty(duty: Duty, declared: Declared, done_at: datetime) -> tuple[bool, str]:
    if missing := [each.label for each in duty.asks_for if each.name not in declared]:
        raise ValidationError({"context": f"Give the {missing[0]}."})
    refinements = conjuncts(each for action in duty.rule.actions for each in action.refinements)
    test = Compiler(duty.definitions).all(each for each in refinements if not is_frequency(each))
    if not test(facts_of(declared)[0]):
        return False, f"{duty.text} What was reported does not meet that."
    if is_overdue(duty.rule, done_at, duty.since, duty.definitions):
        return False, f"{duty.text} It was done after the deadline."
    if duty.waits_for:
        return False, f"{duty.text} Another duty comes first: {duty.waits_for[0].text}"
    return True, duty.text


def _audit_use(claim: Claim, action: str, declared: Declared, done_at: datetime) -> Ruling:
    """As it would have been decided then, on the uses and duties known now."""
    agreement, consumer = claim.agreement, claim.consumer
    assert agreement is not None
    assert consumer is not None
    if agreement.ended_at and agreement.ended_at <= done_at:
        return Ruling("deny", f"The agreement had been {agreement.ending} by then.", action)
    situation = replace(
        situation_of(agreement, consumer),
        now=max(done_at, agreement.created_at),
        declared=agreement.declared | declared,
        version=decisions.newest_version(claim.dataset),
    )
    fulfilled = duties.fulfilled_duties(agreement, situation)
    ruling = evaluate(agreement, action, situation, confirmed=fulfilled)
    if ruling.permitted and (objection := declarations.departure(declared, agreement.declared)):
        return replace(ruling, outcome="deny", reason=objection)
    return ruling


def confirm(report: Report, *, actor: Account) -> None:
    """For a duty, this fulfils it, whatever the engine found."""
    _answer(report, actor, ReportStatus.CONFIRMED, "")


def dispute(report: Report, *, actor: Account, reason: str) -> None:
    _answer(report, actor, ReportStatus.DISPUTED, reason)


@serialised()
def _answer(report: Report, actor: Account, status: ReportStatus, reason: str) -> None:
    agreements.require_an_owner(report.agreement, actor)
    report.refresh_from_db()
    if report.status == status:
        return
    # A dispute can be given up, but what was confirmed has been relied on.
    if report.status == ReportStatus.CONFIRMED:
        raise Conflict("This report is already confirmed.")
    report.status, report.reason = status, reason
    report.save(update_fields=["status", "reason"])
    _log(f"report.{status}", report, actor, "", {"reason": reason} if reason else {}, {})
    _remind_again(report.agreement)
    text = f"{actor.organisation} {status} your report on “{report.agreement.title}”. {reason}"
    _tell([report.consumer_id], f"report.{status}", report, text.strip())


def _remind_again(agreement: Agreement) -> None:
    """A report or its answer can bring a remedy, a consequence or a deadline back."""
    # Its reports also count under whatever has replaced it.
    while successor := Agreement.objects.filter(replaces=agreement).first():
        agreement = successor
    Agreement.objects.filter(pk=agreement.pk).update(remind_at=timezone.now())


def remind() -> None:
    """Tells a consumer of a deadline that is near, and its owners too of one that has passed."""
    now = timezone.now()
    due = Agreement.objects.filter(remind_at__lte=now)
    for id in list(due.values_list("id", flat=True)[:500]):
        with serialised():
            if agreement := due.filter(id=id).first():
                # A duty such as deleting outlives access, but passes to a successor.
                is_replaced = agreement.ending == AgreementStatus.SUPERSEDED
                owed = [] if is_replaced else duties_in(agreement)
                looks = [_remind_of(agreement, duty, now) for duty in owed if duty.is_owed]
                due.filter(id=id).update(remind_at=min(filter(None, looks), default=None))


def _remind_of(agreement: Agreement, duty: Duty, now: datetime) -> datetime | None:
    """Returns when to look again."""
    if not (deadline := duty.deadline) or not (period := period_of(deadline, UTC)):
        return None
    if now < deadline - NOTICE:
        return deadline - NOTICE
    is_late, when = (
        now > deadline,
        time_text(period._replace(first=deadline.replace(microsecond=0))),
    )
    notify(
        [duty.consumer.id, *(in_role(agreement.roles, *OWNERS) if is_late else ())],
        "duty.overdue" if is_late else "duty.due",
        key=f"{agreement.id} {duty.consumer.id} {duty.id} {deadline.date()}",
        text=f"A duty of {duty.consumer} on “{agreement.title}” {'was' if is_late else 'is'} due "
        f"by {when}. {duty.text}",
        link=reverse("agreement-reports", args=[agreement.id]),
        agreement=agreement.id,
        duty=duty.id,
    )
    return None if is_late else deadline + timedelta(seconds=1)


def _tell(parties: list[UUID], kind: str, report: Report, text: str) -> None:
    ids = {"report": report.id, "agreement": report.agreement_id}
    notify(parties, kind, key=report.id, text=text, link=report.get_absolute_url(), **ids)


def _log(
    kind: str,
    report: Report,
    actor: Account,
    outcome: str,
    sealed: dict[str, Any],
    data: dict[str, Any],
) -> Entry:
    agreement = report.agreement
    named = {"consumer": report.consumer_id.urn, "by": actor.organisation_id.urn}
    return append(
        kind,
        actor=actor,
        outcome=outcome,
        parties=[*in_role(agreement.roles, *OWNERS), report.consumer_id],
        dataset=agreement.dataset_id,
        agreements=[agreement.id],
        data={"report": report.iri, **named, **data},
        sealed=sealed,
    )
