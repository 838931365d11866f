"""Erases a person: who may, who follows a last admin, and the one transaction that does it."""

from dataclasses import dataclass, field, replace
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import Http404

from catalog.datasets.models import Dataset
from catalog.datasets.search import fulltext, index
from catalog.datasets.services.datasets import log
from core.accounts.models import Account, Organisation, Role
from core.accounts.services import people
from core.db import serialised
from core.errors import Conflict
from core.models import AnsweredRequest
from ledger import erasures
from monitoring.erasure import (
    alerts,
    answers,
    declared,
    identity,
    mailbox,
    remnants,
    remote,
    traders,
    writings,
)
from monitoring.erasure.plan import Plan

COUNTS = {
    "texts": "Messages, notes, reasons and names of traced files",
    "declared_values": "Free text in declarations, such as a purpose",
    "sealed_fields": "Sealed fields in the ledger that hold or quote any of this",
    "copies": "Other records that hold or quote any of this",
    "contacts": "Datasets that give them as the contact",
    "alert_rules": "Alert rules that they wrote or edited, which stop watching",
    "tokens": "API tokens",
    "sessions": "Sign-in sessions",
    "invitations": "Invitations",
    "stored_answers": "Stored API answers",
    "mails": "E-mails kept on the server",
}


@dataclass(frozen=True)
class Outcome:
    account: UUID
    organisation: bool
    counts: dict[str, int]
    # Who becomes the organisation's admin.
    successor: Account | None
    # Those that record it. None for a preview, or for a repeat.
    entries: list[int] = field(default_factory=list)

    @property
    def rows(self) -> list[tuple[str, int]]:
        return [(COUNTS[name], count) for name, count in self.counts.items() if count]


def visible_people(viewer: Account) -> QuerySet[Account]:
    return people.erasable(viewer) | people.colleagues(viewer)


def successors(person: Account) -> list[Account]:
    """Who can follow an organisation's last admin, the longest there first."""
    others = people.colleagues(person).exclude(pk=person.pk)
    if not (person.is_active and person.is_admin) or others.filter(role=Role.ADMIN).exists():
        return []
    return list(others.filter(role=Role.MEMBER).order_by("created_at", "id"))


def is_last_operator(person: Account) -> bool:
    operators = Account.objects.filter(role=Role.OPERATOR, is_active=True)
    return list(operators[:2]) == [person]


def preview(
    person: Account,
    *,
    actor: Account | None,
    organisation: bool = False,
    successor: UUID | None = None,
) -> Outcome:
    """What `erase_person` would do now. Changes nothing and logs nothing."""
    return _prepare(person, actor, organisation, successor)[1]


def erase_person(
    person: Account,
    *,
    actor: Account | None,
    organisation: bool = False,
    successor: UUID | None = None,
) -> Outcome:
    """`actor` is None for whoever runs the command on the server.

    With `organisation`, a sole trader's goes too. `successor` follows a last admin.
    """
    remnants.overwrite_deletions()
    with serialised():
        plan, outcome = _prepare(person, actor, organisation, successor)
        # It is costly, so only the server's command can have it done again.
        if not (plan.is_empty and actor):
            transaction.on_commit(lambda: _finish(person))
        if plan.is_empty:
            return outcome
        if outcome.successor:
            people.appoint(outcome.successor, Role.ADMIN, actor=actor)
        people.revoke_invitations_by(person)
        plan.write()
        _update_catalogue(plan, actor)
        logged = erasures.erase(
            plan.sealed.values(),
            plan.commitments,
            actor=actor,
            party=person.organisation_id,
            data={"account": person.iri, "organisation": organisation},
            stand_ins=plan.stand_ins,
        )
        # Before the commit, after which nothing would tell which mail it was.
        mailbox.remove(plan.mail)
    return replace(outcome, entries=[entry.index for entry in logged])


def _prepare(
    person: Account, actor: Account | None, organisation: bool, successor: UUID | None
) -> tuple[Plan, Outcome]:
    person = Account.objects.select_related("organisation").get(pk=person.pk)
    if actor:
        _require_right(person, Account.objects.get(pk=actor.pk))
    if organisation and not traders.is_sole(person):
        raise Conflict(
            f"{person.organisation} has or had other people, so its name is not this person's."
        )
    heir, plan = _heir(person, successor), Plan(person)
    writings.find(plan)
    declared.find(plan)
    alerts.find(plan)
    remote.find(plan)
    identity.find(plan)
    trader = traders.Trader(plan) if organisation and not person.organisation.erased_at else None
    if trader:
        trader.find()
        remote.find_name(plan, trader.in_prose)
    remote.find_told(plan)
    answers.find(plan, trader)
    edited = [row for row, _ in plan.edited(Model) if not isinstance(row, Account | Organisation)]
    plan.counts.update(
        sealed_fields=len(plan.sealed), copies=len(edited), mails=mailbox.count(plan.mail)
    )
    return plan, Outcome(person.id, organisation, {n: plan.counts[n] for n in COUNTS}, heir)


def _require_right(person: Account, actor: Account) -> None:
    if not (actor.is_active or actor == person) or not visible_people(actor).contains(person):
        raise Http404
    if not people.erasable(actor).contains(person):
        manager = "an admin" if person.trades else "an operator"
        raise PermissionDenied(f"Only {person} or {manager} can erase this account.")


def _heir(person: Account, named: UUID | None) -> Account | None:
    """Members cannot appoint an admin, so an organisation must not be left with members alone."""
    candidates = successors(person)
    heir = next((each for each in candidates if named in (None, each.id)), None)
    if named and candidates and not heir:
        raise ValidationError({"successor": f"Name a member of {person.organisation}."})
    if named and not candidates and not person.erased_at:
        raise ValidationError({"successor": "Only a last admin with members has a successor."})
    return heir


def _update_catalogue(plan: Plan, actor: Account | None) -> None:
    edited = plan.edited(Dataset)
    for dataset, names in edited:
        data = {"fields": names, "visibility": dataset.visibility}
        log("dataset.updated", dataset, actor, data=data)
    for organisation, _ in plan.edited(Organisation):
        index.refresh(organisation.datasets.values_list("id", flat=True))
        fulltext.compact()


def _finish(person: Account) -> None:
    # The answer to their own call is stored after the erasure, under a key that they chose.
    AnsweredRequest.objects.filter(account=person).delete()
    remnants.flush()
