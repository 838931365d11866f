"""Which account an identity at the OpenID Connect provider signs in to."""

import re
from dataclasses import dataclass

from allauth.socialaccount.models import SocialAccount
from django.core.exceptions import PermissionDenied
from django.utils.crypto import get_random_string

from core.accounts.models import Account, Invitation
from core.accounts.services import invitations, people
from core.db import serialised


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    # Empty unless the provider has verified it.
    email: str
    name: str


@serialised()
def account_of(identity: Identity, signed_in: Account | None) -> Account:
    """Found by its address the first time, and after that by the provider's own id for it."""
    links = SocialAccount.objects.filter(provider=identity.issuer)
    linked = links.filter(uid=identity.subject).values("user")
    if account := Account.objects.filter(pk__in=linked).first():
        return account
    if not identity.email:
        raise PermissionDenied("The identity provider gave no e-mail address that it has verified.")
    found = Account.objects.filter(email=identity.email, is_active=True).first()
    account = found or _invited(identity)
    if links.filter(user=account).exists():
        # An address can pass to another person.
        raise PermissionDenied(
            f"The account of {identity.email} is linked to someone else at the identity provider. "
            "The operator can reset it."
        )
    if account.has_usable_password() and account != signed_in:
        # Nobody verified the account's address, so whoever has its password may be someone else.
        raise PermissionDenied(
            f"{identity.email} has an account with a password. Sign in with that once, "
            "and link the two under “Your account”."
        )
    SocialAccount.objects.create(user=account, provider=identity.issuer, uid=identity.subject)
    people.announce_change("account.identity-linked", account, account)
    return account


def _invited(identity: Identity) -> Account:
    sent = Invitation.objects.filter(email=identity.email)
    usable = [each for each in sent.order_by("-created_at") if not invitations.fault_of(each)]
    if not usable:
        raise PermissionDenied(
            f"{identity.email} has no account here and no invitation. "
            "Ask an admin of your organisation for one."
        )
    if len({each.organisation_id for each in usable}) > 1:
        raise PermissionDenied(
            "Several organisations have invited you. Open the link from the one that you want "
            "to join, and choose a password there."
        )
    username = re.sub(r"[^a-z0-9.+_-]+", "", identity.email.rpartition("@")[0])[:50]
    if not username or Account.objects.filter(username=username).exists():
        username += get_random_string(6, "0123456789")
    name = " ".join(identity.name.replace("\0", "").split())[:200] or username
    return invitations.admit(usable[0], username=username, name=name, password=None)
