"""Writes into a policy all that it names, so that its meaning cannot change afterwards."""

from collections.abc import Sequence
from dataclasses import replace
from uuid import UUID

from django.core.exceptions import ValidationError

from core.accounts.models import Account
from policies import documents, odrl, profiles
from policies.extents.services import extents_of
from policies.models import Policy, digest_of
from policies.odrl.definitions import Definitions
from policies.odrl.extents.model import Extent
from policies.odrl.extents.rdf import node_of
from policies.reasoning.placing import named_in, with_extents

# Finds the stored Turtle that defines one, without reading each document.
DEFINES_EXTENTS = "acd:(Period|Region)"


def self_contained(document: str, actor: Account) -> str:
    return _placed(profiles.self_contained(document, actor), actor.organisation_id)


def _placed(document: str, owner: UUID, own: Sequence[Extent] | None = None) -> str:
    if not (policy := documents.readable(document)) or not named_in(policy):
        return document
    try:
        placed = with_extents(policy, extents_of(owner) if own is None else own)
    except odrl.PolicyError as error:
        raise ValidationError({"document": error.message}) from None
    return document if placed == policy else odrl.write_policy(placed)


def difference(document: str, owner: UUID, own: Sequence[Extent] | None = None) -> str:
    """Empty unless one of the owner's periods or regions in it now means something else.

    Then it is a hash of what they mean now.
    """
    own = extents_of(owner) if own is None else own
    try:
        now = _meaning(_placed(document, owner, own), own)
    except ValidationError as error:
        now = error.messages
    return "" if now == _meaning(document, own) else digest_of(repr(now))


def _meaning(document: str, own: Sequence[Extent]) -> list[str]:
    """A new name changes nothing."""
    defined = Definitions(documents.read(document).about)
    extents: dict[str, Extent] = {**defined.periods, **defined.regions}
    iris = sorted(extents.keys() & {each.iri for each in own})
    return [repr(node_of(replace(extents[iri], label=""))) for iri in iris]


def policies_behind(owner: UUID) -> list[Policy]:
    own = extents_of(owner)
    naming = Policy.objects.filter(owner=owner, newest__document__regex=DEFINES_EXTENTS)
    return [
        p for p in naming.select_related("newest") if difference(p.current.document, owner, own)
    ]
