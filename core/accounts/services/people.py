from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.crypto import get_random_string

from core.accounts.actors import assignable_roles
from core.accounts.models import TRADING_ROLES, Account, Invitation, Organisation, Role
from core.accounts.signals import announce
from core.db import serialised
from core.errors import Conflict


def colleagues(actor: Account) -> QuerySet[Account]:
    return Account.objects.filter(organisation=actor.organisation_id, is_active=True)


def erasable(actor: Account) -> QuerySet[Account]:
    """Whom the actor may erase, those who were removed included."""
    if actor.is_operator:
        return Account.objects.all()
    managed = Q(organisation=actor.organisation_id, role__in=TRADING_ROLES)
    return Account.objects.filter(Q(pk=actor.pk) | managed if actor.is_admin else Q(pk=actor.pk))


def generate_password() -> str:
    """About 80 bits, in groups that are easy to read out and type."""
    return "-".join(get_random_string(4, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4))


def create_account(
    organisation: Organisation,
    *,
    username: str,
    name: str,
    role: str,
    password: str | None,
    email: str = "",
) -> Account:
    """For an accepted invitation, or for whoever runs the command on the server.

    Without a password, it is signed in to through the identity provider.
    """
    if organisation.is_remote:
        raise Conflict(f"{organisation} is at a peer, so nobody signs in to it here.")
    account = Account(
        username=username.lower(),
        name=name,
        email=email.lower(),
        organisation=organisation,
        role=role,
    )
    try:
        if password is not None:
            validate_password(password, account)
    except ValidationError as error:
        raise ValidationError({"password": error.messages}) from None
    account.set_password(password)
    with serialised():
        account.full_clean()
        account.save()
        announce(
            "account.created",
            actor=None,
            organisation=organisation,
            data={"account": account.iri, "role": account.role},
        )
    return account


def set_password(account: Account, password: str, *, actor: Account | None) -> None:
    account.set_password(password)
    with serialised():
        account.save(update_fields=["password"])
        announce_change("account.password-set", account, actor)


@serialised()
def reset_sign_in(account: Account, password: str) -> list[str]:
    """For whoever runs the command on the server. Returns what else was removed."""
    set_password(account, password, actor=None)
    removed = []
    if Authenticator.objects.filter(user=account).delete()[0]:
        announce_change("account.mfa-disabled", account, None)
        removed.append("Two-step sign-in is off, until it is set up again.")
    if SocialAccount.objects.filter(user=account).delete()[0]:
        announce_change("account.identity-unlinked", account, None)
        removed.append("The identity at the provider is unlinked, until the next sign-in there.")
    return removed


def update_details(*, actor: Account, name: str, email: str, password: str = "") -> None:
    # Whoever sets the address can reset the password, so a borrowed session must not suffice.
    if email.lower() != actor.email and not actor.check_password(password):
        raise ValidationError({"password": "Give your password to change your e-mail address."})
    with serialised():
        account = Account.objects.get(pk=actor.pk)
        account.name, account.email = name, email.lower()
        account.full_clean()
        account.save(update_fields=["name", "email"])
        EmailAddress.objects.filter(user=account).exclude(email=account.email).delete()
        announce_change("account.updated", account, actor)
    actor.refresh_from_db()


@serialised()
def change_role(account: Account, role: str, *, actor: Account) -> None:
    roles = _require_manager(account, actor)
    if role not in roles:
        raise PermissionDenied(f"You cannot give someone the role “{role}”.")
    if role == account.role:
        return
    _step_down(account)
    appoint(account, role, actor=actor)


def appoint(account: Account, role: str, *, actor: Account | None) -> None:
    """Under the write lock, for a caller that has checked the actor's right."""
    account.role = role
    account.save(update_fields=["role"])
    announce_change("account.role-changed", account, actor, role=role)


@serialised()
def remove(account: Account, *, actor: Account) -> None:
    """The row stays, because ledger entries name it."""
    _require_manager(account, actor)
    _step_down(account)
    account.is_active = False
    # Frees the address, so that the person can be invited again, here or elsewhere.
    account.email = ""
    account.save(update_fields=["is_active", "email"])
    for model in (EmailAddress, Authenticator, SocialAccount):
        model.objects.filter(user=account).delete()
    account.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
    announce_change("account.removed", account, actor)


def _require_manager(account: Account, actor: Account) -> tuple[Role, ...]:
    account.refresh_from_db()
    roles = assignable_roles(Account.objects.get(pk=actor.pk), account.organisation)
    if account.role not in roles:
        raise PermissionDenied(f"You cannot manage this {account.role}'s account.")
    return roles


def _step_down(account: Account) -> None:
    peers = colleagues(account).filter(role=account.role).exclude(pk=account.pk)
    if account.role in (Role.ADMIN, Role.OPERATOR) and not peers.exists():
        raise Conflict(f"{account} is the only {account.role}. Appoint another first.")
    revoke_invitations_by(account)


def revoke_invitations_by(account: Account) -> None:
    """Or a link they kept would let them back in."""
    pending = Invitation.objects.filter(invited_by=account, accepted_at=None, revoked_at=None)
    pending.update(revoked_at=timezone.now())


def announce_change(kind: str, account: Account, actor: Account | None, **data: str) -> None:
    announce(
        kind, actor=actor, organisation=account.organisation, data={"account": account.iri, **data}
    )
