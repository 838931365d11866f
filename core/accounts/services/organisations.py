import re
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet

from core.accounts.actors import require_operator
from core.accounts.models import Account, Organisation
from core.accounts.signals import announce
from core.db import serialised

PROFILE = ("name", "description", "homepage")
VERIFIED = ("country", "industry", "groups")
MAX_GROUPS, GROUP = 50, "[a-z0-9-]{1,60}"


def visible_organisations(viewer: Account | None) -> QuerySet[Organisation]:
    """That a peer's party has asked for something here is not for the public to list."""
    return Organisation.objects.all() if viewer else Organisation.objects.filter(is_remote=False)


@serialised()
def create_organisation(*, actor: Account | None, slug: str, **profile: str) -> Organisation:
    """`actor` is None for whoever runs the command on the server."""
    if actor:
        require_operator(actor)
    organisation = Organisation(slug=slug.lower(), **profile)
    organisation.full_clean()
    organisation.save()
    announce(
        "organisation.created",
        actor=actor,
        organisation=organisation,
        sealed={"name": organisation.name},
    )
    return organisation


def require_editor(organisation: Organisation, actor: Account) -> None:
    if not (actor.organisation_id == organisation.id and (actor.is_admin or actor.is_operator)):
        raise PermissionDenied("Only an admin of this organisation can edit it.")


@serialised()
def update_profile(organisation: Organisation, *, actor: Account, **profile: str) -> None:
    require_editor(organisation, actor)
    if changed := _apply(organisation, PROFILE, profile):
        announce("organisation.updated", actor=actor, organisation=organisation, sealed=changed)


@serialised()
def verify_attributes(
    organisation: Organisation, *, actor: Account | None, **attributes: Any
) -> None:
    """`actor` is None for a peer whose word the operator takes."""
    if actor:
        require_operator(actor)
    groups = attributes.get("groups", [])
    if len(groups) > MAX_GROUPS or not all(re.fullmatch(GROUP, g) for g in groups):
        raise ValidationError(
            {"groups": f"Name at most {MAX_GROUPS} groups, in small letters, digits and hyphens."}
        )
    if changed := _apply(organisation, VERIFIED, attributes):
        announce("organisation.verified", actor=actor, organisation=organisation, sealed=changed)


def _apply(
    organisation: Organisation, allowed: tuple[str, ...], values: dict[str, Any]
) -> dict[str, Any]:
    organisation.refresh_from_db()
    changed = {
        name: values[name]
        for name in allowed
        if name in values and values[name] != getattr(organisation, name)
    }
    for name, value in changed.items():
        setattr(organisation, name, value)
    organisation.full_clean()
    organisation.save(update_fields=changed)
    return changed
