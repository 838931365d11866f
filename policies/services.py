from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404

from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from ledger.services import append
from policies import definitions, documents, licences, policy_templates
from policies.models import Policy, PolicyVersion, SavedTemplate, digest_of

MAX_TEMPLATES = 200


def visible_policies(viewer: Account) -> QuerySet[Policy]:
    """An organisation's own. Others read a policy in the offers that carry it."""
    party = party_of(viewer)
    policies = Policy.objects.filter(owner=party) if party else Policy.objects.none()
    return policies.select_related("newest__policy")


def create_policy(
    *,
    actor: Account,
    name: str = "",
    kind: str = "",
    document: str = "",
    template: str = "",
    parameters: Mapping[str, Any] | None = None,
) -> Policy:
    """From an ODRL document, or from a template and its parameters."""
    require_trader(actor)
    chosen = policy_templates.find(template, actor) if template else None
    policy = Policy(
        owner=actor.organisation,
        name=name or (chosen.title if chosen else ""),
        kind=kind or (chosen.kind if chosen else ""),
    )
    policy.full_clean()
    version = _draft(policy, actor, document, template, parameters)
    with serialised():
        policy.save()
        _save(version, actor)
    return policy


def revise_policy(
    policy: Policy,
    *,
    actor: Account,
    name: str = "",
    document: str = "",
    template: str = "",
    parameters: Mapping[str, Any] | None = None,
    based_on: int | None = None,
) -> None:
    """Adds a version. Offers and agreements keep the one they were made with."""
    if party_of(actor) != policy.owner_id:
        raise Http404
    version = _draft(policy, actor, document, template, parameters)
    with serialised():
        policy.refresh_from_db()
        if based_on not in (None, policy.current.number):
            raise Conflict(
                f"Someone saved version {policy.current.number} meanwhile. Look at it first."
            )
        policy.name = name or policy.name
        policy.full_clean()
        policy.save()
        if (version.source, version.document) != (policy.current.source, policy.current.document):
            _save(version, actor)


def refresh_policy(policy: Policy, *, actor: Account) -> None:
    """A new version with its periods, regions and profiles as they are now, if any has changed."""
    version = policy.current
    revise_policy(policy, actor=actor, document=version.source, based_on=version.number)


def save_template(
    policy: Policy, *, actor: Account, title: str = "", summary: str = ""
) -> SavedTemplate:
    """Of the policy's newest version."""
    if party_of(actor) != policy.owner_id:
        raise Http404
    template = SavedTemplate(
        owner=policy.owner,
        title=title or policy.name,
        summary=summary,
        kind=policy.kind,
        document=policy.current.source,
    )
    template.full_clean()
    with serialised():
        if SavedTemplate.objects.filter(owner=policy.owner).count() >= MAX_TEMPLATES:
            raise Conflict(f"An organisation can have {MAX_TEMPLATES} templates. Remove one first.")
        template.save()
        _log_template("template.saved", template, actor)
    return template


@serialised()
def remove_template(id: UUID, *, actor: Account) -> None:
    template = get_object_or_404(SavedTemplate, id=id, owner=party_of(actor))
    _log_template("template.removed", template, actor)
    template.delete()


def _log_template(kind: str, template: SavedTemplate, actor: Account) -> None:
    data = {"template": template.iri, "sha256": digest_of(template.document)}
    append(
        kind, actor=actor, parties=[template.owner_id], data=data, sealed={"name": template.title}
    )


def _draft(
    policy: Policy,
    actor: Account,
    document: str,
    template: str,
    parameters: Mapping[str, Any] | None,
) -> PolicyVersion:
    """Validates outside the write lock, since SHACL takes its time."""
    if bool(document) == bool(template) or (parameters and not template):
        raise ValidationError("Give either a document, or a template with its parameters.")
    version = PolicyVersion(policy=policy, source=document, template=template)
    if template:
        chosen = policy_templates.find(template, actor)
        if chosen.kind != policy.kind:
            raise ValidationError({"template": f"That template is for {chosen.kind} policies."})
        version.source, version.parameters = chosen.write(parameters or {})
    version.document = definitions.self_contained(licences.imported(version.source), actor)
    documents.require_valid(version.document, policy.kind)
    return version


def _save(version: PolicyVersion, actor: Account) -> None:
    policy = version.policy
    version.number = policy.newest.number + 1 if policy.newest else 1
    version.save()
    policy.newest = version
    policy.save(update_fields=["newest"])
    append(
        "policy.saved",
        actor=actor,
        parties=[policy.owner_id],
        data={
            "policy": policy.iri,
            "policy_kind": str(policy.kind),
            "policy_version": version.iri,
            "version": version.number,
            "sha256": version.sha256,
        },
        sealed={"name": policy.name},
    )
