"""The messages, notes, reasons and file names that a person typed, and where each is quoted."""

from collections.abc import Callable
from uuid import UUID

from django.db.models import QuerySet

from catalog.access.models import AccessRequest, Agreement, Proposal, Report
from catalog.delivery.models import Suspect, Trace
from core.notifications.models import Notification
from ledger.models import Entry, SealedField
from monitoring.erasure import entries
from monitoring.erasure.plan import ERASED, Edit, Plan, everywhere

_EXCESS = "It asks for more than is offered"
_REVOKED = "The owner revoked this agreement: "


def find(plan: Plan) -> None:
    kinds, names = ({key[n] for key in _COPIES} for n in (0, 1))
    own = entries.sealed_by(plan.person).filter(entry__kind__in=kinds, name__in=names)
    for field in own.iterator():
        copies = _COPIES.get((field.entry.kind, field.name))
        if copies and (copies is not _refusal or entries.is_typed_refusal(field)):
            plan.drop(field)
            plan.counts["texts"] += 1
            copies(plan, field)
    # Not the policy itself, but a case drawn from it.
    denied = entries.sealed_by(plan.person).filter(entry__outcome="deny", name="reason")
    for field in denied.filter(entry__kind="decision").iterator():
        if _judges_own_policy(field):
            plan.drop(field)
            _rewrite_reasons(plan, field, _whole(field.value))


def _judges_own_policy(field: SealedField) -> bool:
    entry = field.entry.content
    if entry.data["stage"] != "request" or entry.data["observed"] is not None:
        return False
    return "policy" in entry.sealed or bool(field.value.startswith(_EXCESS))


def _whole(text: str) -> Edit:
    return everywhere(lambda each: ERASED if each == text else each)


def _ending(text: str) -> Edit:
    """A reason is always quoted last, after the server's own words."""
    tail = f" {text.strip()}"

    def edit(each: str) -> str:
        head = each.rstrip().removesuffix(tail)
        return each if head == each.rstrip() else f"{head} {ERASED}"

    return everywhere(edit)


def _id(field: SealedField, name: str) -> UUID:
    return UUID(field.entry.content.data[name])


def _told(field: SealedField, **how: object) -> QuerySet[Notification]:
    parties = map(UUID, field.entry.content.parties)
    return Notification.objects.filter(organisation__in=parties, kind=field.entry.kind, **how)


def _rewrite_notices(plan: Plan, notices: QuerySet[Notification], text: str) -> None:
    for notice in notices:
        plan.rewrite(notice, "text", _ending(text))


def _rewrite_reasons(plan: Plan, field: SealedField, edit: Edit) -> None:
    plan.rewrite(AccessRequest.objects.get(id=_id(field, "request")), "reasons", edit)


def _message(plan: Plan, field: SealedField) -> None:
    request, content = _id(field, "request"), field.entry.content
    # Among several parties, a request's decision and its first proposal are two entries.
    for proposal in Proposal.objects.filter(request=request).select_related("entry"):
        if proposal.entry.content.actor == content.actor:
            plan.rewrite(proposal, "message", _whole(field.value), about=request)


def _refusal(plan: Plan, field: SealedField) -> None:
    typed, request = field.value.partition(entries.REFUSED)[2], _id(field, "request")
    _rewrite_reasons(plan, field, _ending(typed))
    _rewrite_notices(plan, _told(field, data__request=str(request)), typed)


def _revocation(plan: Plan, field: SealedField) -> None:
    agreement = Agreement.objects.get(id=UUID(field.entry.content.agreements[0]))
    plan.rewrite(agreement, "end_reason", _whole(field.value))
    _rewrite_notices(plan, _told(field, key=str(agreement.id)), field.value)
    # Every decision under it since is a denial that gives this reason.
    later = Entry.objects.filter(
        kind="decision", mentions__subject=agreement.id, index__gt=field.entry_id
    )
    for index in later.values_list("index", flat=True):
        plan.quotes[str(index)].append(("reason", _without_revocation))
    for denial in SealedField.objects.filter(entry__in=later, name="reason").select_related(
        "entry"
    ):
        if denial.value.startswith(_REVOKED):
            plan.drop(denial)


def _without_revocation(reason: str) -> str:
    return _REVOKED + ERASED if reason.startswith(_REVOKED) else reason


def _note(plan: Plan, field: SealedField) -> None:
    plan.rewrite(Report.objects.get(id=_id(field, "report")), "note", _whole(field.value))


def _dispute(plan: Plan, field: SealedField) -> None:
    report = Report.objects.get(id=_id(field, "report"))
    plan.rewrite(report, "reason", _whole(field.value))
    _rewrite_notices(plan, _told(field, key=str(report.id)), field.value)


def _traced_file(plan: Plan, field: SealedField) -> None:
    plan.rewrite(Trace.objects.get(id=_id(field, "trace")), "filename", _whole(field.value))


def _violation(plan: Plan, field: SealedField) -> None:
    for suspect in Suspect.objects.filter(violation=field.entry_id):
        plan.set(suspect, reason=ERASED)
        _rewrite_notices(plan, _told(field, key=str(suspect.pk)), field.value)


def _nowhere(plan: Plan, field: SealedField) -> None:
    """The sealed field is the only copy."""


# By an entry's kind and a sealed field's name: how to find the copies of what was typed there.
_COPIES: dict[tuple[str, str], Callable[[Plan, SealedField], None]] = {
    ("decision", "message"): _message,
    ("decision", "policy"): _nowhere,
    ("request.proposed", "message"): _message,
    ("request.countered", "message"): _message,
    ("request.refused", "reason"): _refusal,
    ("agreement.revoked", "reason"): _revocation,
    ("report.made", "note"): _note,
    ("report.disputed", "reason"): _dispute,
    ("version.purged", "reason"): _nowhere,
    ("trace", "name"): _traced_file,
    ("violation.recorded", "reason"): _violation,
}
