"""The person's name, address and ways in."""

import secrets
from uuid import UUID

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.contrib.auth import SESSION_KEY
from django.contrib.auth.hashers import make_password
from django.contrib.sessions.models import Session
from django.db.models import Q, QuerySet
from django.utils import timezone

from catalog.datasets.models import Dataset
from core.accounts.models import Account, Invitation
from core.models import AnsweredRequest
from core.notifications.models import Dispatch, Preference
from monitoring.erasure import entries
from monitoring.erasure.plan import ERASED, Plan

NAME = "Erased person"


def find(plan: Plan) -> None:
    person = plan.person
    plan.mail.add(person.iri)
    plan.delete(person.tokens.all(), "tokens")
    plan.delete(Session.objects.filter(pk__in=_sessions(person)), "sessions")
    plan.delete(AnsweredRequest.objects.filter(account=person), "stored_answers")
    for model in (EmailAddress, Authenticator, SocialAccount):
        plan.delete(model.objects.filter(user=person))
    plan.delete(Preference.objects.filter(account=person))
    plan.delete(Dispatch.objects.filter(account=person))
    if person.erased_at:
        return
    accepted = _accepted_by(person)
    delete_invitations(plan, _invitations_to(person, accepted))
    # An invitation's mail names its sender.
    plan.mail |= {each.iri for each in Invitation.objects.filter(invited_by=person)}
    plan.mail |= {person.email} - {""}
    if person.trades:
        _contacts(plan, {person.email, *(each.email for each in accepted)} - {""})
    plan.set(
        Account.objects.get(pk=person.pk),
        name=NAME,
        # Random, since a name that could be foreseen could be taken first.
        username=f"erased-{secrets.token_hex(8)}",
        email="",
        password=make_password(None),
        last_login=None,
        is_active=False,
        erased_at=timezone.now(),
    )


def delete_invitations(plan: Plan, invitations: QuerySet[Invitation]) -> None:
    # By id, so that one that is found twice is counted once.
    found = [each for each in invitations if str(each.id) not in plan.quotes]
    for invitation in found:
        plan.mail.add(invitation.iri)
        plan.quotes[str(invitation.id)].append(("email", lambda _: ERASED))
    plan.delete(Invitation.objects.filter(id__in=[each.id for each in found]), "invitations")


def _sessions(person: Account) -> list[str]:
    sessions = Session.objects.iterator()
    return [s.pk for s in sessions if s.get_decoded().get(SESSION_KEY) == str(person.pk)]


def _accepted_by(person: Account) -> list[Invitation]:
    """It holds the address that they joined with, which a removal takes off the account."""
    ids = [
        UUID(e.content.data["invitation"]) for e in entries.made_by(person, "invitation.accepted")
    ]
    return list(Invitation.objects.filter(id__in=ids))


def _invitations_to(person: Account, accepted: list[Invitation]) -> QuerySet[Invitation]:
    """An address that they gave up may have been invited since, to another account."""
    former = Q(email__in=[each.email for each in accepted], created_at__lte=person.created_at)
    unused = Q(accepted_at=None) & (Q(email=person.email) | former)
    return Invitation.objects.filter(Q(id__in=[each.id for each in accepted]) | unused)


def _contacts(plan: Plan, addresses: set[str]) -> None:
    """Where their organisation's datasets give them as the contact."""
    name = plan.person.name
    named = Q(contact_name__iexact=name)
    for address in addresses:
        named |= Q(contact_email__iexact=address)
    for dataset in Dataset.objects.filter(named, owner=plan.person.organisation_id):
        plan.rewrite(dataset, "contact_name", lambda t: "" if t.lower() == name.lower() else t)
        plan.rewrite(dataset, "contact_email", lambda t: "" if t.lower() in addresses else t)
        plan.counts["contacts"] += 1
