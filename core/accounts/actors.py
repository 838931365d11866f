"""Who is acting, and what their role allows."""

from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from core.accounts.models import OVERSEEING_ROLES, TRADING_ROLES, Account, Organisation, Role


def viewer_of(request: HttpRequest) -> Account | None:
    return request.user if isinstance(request.user, Account) else None


def actor_of(request: HttpRequest) -> Account:
    if not isinstance(request.user, Account):
        raise PermissionDenied("Sign in first.")
    return request.user


def party_of(viewer: Account | None) -> UUID | None:
    """The organisation whose data and agreements this account may handle."""
    return viewer.organisation_id if viewer and viewer.trades else None


def require_trader(actor: Account) -> None:
    if not actor.trades:
        raise PermissionDenied(
            f"An {actor.role} oversees the instance and neither publishes nor requests data."
        )


def require_operator(actor: Account) -> None:
    if not actor.is_operator:
        raise PermissionDenied("Only an operator can do this.")


def assignable_roles(actor: Account, organisation: Organisation) -> tuple[Role, ...]:
    """The roles that the actor may give, and take away, in that organisation."""
    own = actor.organisation_id == organisation.id
    if actor.is_admin and own:
        return TRADING_ROLES
    if not actor.is_operator or organisation.is_remote:
        return ()
    roles: tuple[Role, ...] = OVERSEEING_ROLES if own else ()
    # Only an organisation's first person: later, it would be a way into its data.
    if not organisation.accounts.filter(role__in=TRADING_ROLES).exists():
        roles += (Role.ADMIN,)
    return roles
