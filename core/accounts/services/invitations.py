import logging
from datetime import timedelta

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import Http404
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from core.accounts import mail
from core.accounts.actors import assignable_roles
from core.accounts.models import TRADING_ROLES, Account, Invitation, Organisation
from core.accounts.services.people import create_account
from core.accounts.services.secrets import digest_of, new_secret
from core.accounts.signals import announce
from core.db import serialised
from core.errors import Conflict

LIFETIME = timedelta(days=7)
logger = logging.getLogger(__name__)


def visible_invitations(actor: Account) -> QuerySet[Invitation]:
    managed = Q(invited_by=actor)
    if actor.is_admin:
        managed |= Q(organisation=actor.organisation_id, role__in=TRADING_ROLES)
    return Invitation.objects.filter(managed).select_related("organisation")


@serialised()
def invite(
    organisation: Organisation, *, actor: Account, email: str, role: str
) -> tuple[Invitation, str]:
    """Returns the link too, which is mailed and cannot be shown again."""
    if role not in assignable_roles(actor, organisation):
        raise PermissionDenied(f"You cannot invite someone to {organisation} as {role}.")
    if Account.objects.filter(email=email.lower()).exists():
        raise ValidationError({"email": "Someone with that address has an account already."})
    secret = new_secret()
    invitation = Invitation(
        organisation=organisation,
        email=email.lower(),
        role=role,
        invited_by=actor,
        digest=digest_of(secret),
        expires_at=timezone.now() + LIFETIME,
    )
    invitation.full_clean()
    invitation.save()
    _announce("invitation.sent", invitation, actor)
    link = settings.ACCORDATA_URL + reverse("invitation-accept", args=[secret])
    transaction.on_commit(lambda: _mail(invitation, link))
    return invitation, link


@serialised()
def revoke_invitation(invitation: Invitation, *, actor: Account) -> None:
    if not visible_invitations(actor).contains(invitation):
        raise Http404
    invitation.refresh_from_db()
    if invitation.accepted_at:
        raise Conflict("This invitation has been accepted. Remove the person instead.")
    if not invitation.revoked_at:
        invitation.revoked_at = timezone.now()
        invitation.save(update_fields=["revoked_at"])
        _announce("invitation.revoked", invitation, actor)


def find_invitation(secret: str) -> Invitation:
    invitation = Invitation.objects.filter(digest=digest_of(secret)).first()
    if invitation is None:
        raise Http404
    if fault := fault_of(invitation):
        raise Conflict(f"{fault} Ask for a new one.")
    return invitation


def fault_of(invitation: Invitation) -> str:
    """Why it cannot be accepted, if it cannot."""
    if invitation.status != "live":
        ended = {"accepted": "has been used", "expired": "has expired", "revoked": "was withdrawn"}
        return f"This invitation {ended[invitation.status]}."
    if invitation.role not in assignable_roles(invitation.invited_by, invitation.organisation):
        return "Whoever sent this invitation can no longer grant it."
    return ""


@serialised()
def accept_invitation(secret: str, *, username: str, name: str, password: str) -> Account:
    return admit(find_invitation(secret), username=username, name=name, password=password)


def admit(invitation: Invitation, *, username: str, name: str, password: str | None) -> Account:
    """Under the write lock, for a caller that has checked the invitation and whose it is."""
    account = create_account(
        invitation.organisation,
        username=username,
        name=name,
        password=password,
        email=invitation.email,
        role=invitation.role,
    )
    invitation.accepted_at = timezone.now()
    invitation.save(update_fields=["accepted_at"])
    _announce("invitation.accepted", invitation, account)
    return account


def _announce(kind: str, invitation: Invitation, actor: Account) -> None:
    data = {"invitation": invitation.iri, "role": invitation.role}
    announce(kind, actor=actor, organisation=invitation.organisation, data=data)


def _mail(invitation: Invitation, link: str) -> None:
    body = render_to_string("accounts/invitation.txt", {"invitation": invitation, "link": link})
    try:
        mail.send("[Accordata] You are invited", body, invitation.email, about=[invitation])
    except OSError:
        # The sender is shown the link and can pass it on by hand.
        logger.exception("An invitation could not be mailed.")
