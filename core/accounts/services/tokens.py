from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone

from core.accounts.models import Account, Token
from core.accounts.services.secrets import digest_of, new_secret
from core.accounts.signals import announce
from core.db import serialised
from core.prepared import Prepared

PREFIX = "acd_"
# Recording every use would turn each read into a write.
_USE_PRECISION = timedelta(minutes=10)


class InvalidToken(Exception):
    pass


@serialised()
def create_token(
    *, actor: Account, name: str, expires_at: datetime | None = None, parent: Token | None = None
) -> tuple[Token, str]:
    """Returns the secret too. A token made with another token cannot outlive it."""
    if expires_at and expires_at <= timezone.now():
        raise ValidationError({"expires_at": "The expiry must be in the future."})
    if parent and parent.expires_at:
        expires_at = min(expires_at or parent.expires_at, parent.expires_at)
    secret = new_secret(PREFIX)
    token = Token(account=actor, name=name, expires_at=expires_at, digest=digest_of(secret))
    token.full_clean()
    token.save()
    announce(
        "token.created", actor=actor, organisation=actor.organisation, data={"token": token.iri}
    )
    return token, secret


@serialised()
def revoke_token(token: Token, *, actor: Account) -> None:
    if token.account_id != actor.id:
        raise Http404
    token.refresh_from_db()
    if not token.revoked_at:
        token.revoked_at = timezone.now()
        token.save(update_fields=["revoked_at"])
        announce(
            "token.revoked", actor=actor, organisation=actor.organisation, data={"token": token.iri}
        )


@Prepared
def _tokens(digest: str) -> QuerySet[Token]:
    found = Token.objects.filter(digest=digest, account__is_active=True).order_by()
    unread = ("created_at", "account__created_at", "account__last_login")
    return found.select_related("account").defer(*unread)


def authenticate(secret: str) -> Token:
    if not (token := _tokens.first(digest_of(secret))):
        raise InvalidToken("This token is not known.")
    if token.status != "live":
        raise InvalidToken(f"This token is {token.status}.")
    now = timezone.now()
    if not token.last_used_at or now - token.last_used_at > _USE_PRECISION:
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token
