"""New proposals: a counter to a request, or the replacement of an agreement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from catalog.access import consistency, declarations, offerability
from catalog.access.declarations import Declared
from catalog.access.lineage.clearance import require_cleared
from catalog.access.models import (
    AccessRequest,
    Agreement,
    Offer,
    PartyRole,
    Proposal,
    RequestStatus,
)
from catalog.access.models.parties import Parties
from catalog.access.services import agreements, answers, offers, proposals
from catalog.access.services.parties import assembled
from catalog.datasets.services.datasets import owns
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict, Refusal
from policies.models import PolicyVersion
from policies.services import visible_policies

MAX_VERSIONS = 50


class Unchanged(ValidationError):
    pass


@dataclass(frozen=True)
class Position:
    """All that a proposal says."""

    offer: Offer
    parties: Parties
    declared: Declared

    @classmethod
    def of(cls, subject: AccessRequest | Agreement) -> "Position":
        held = subject.current if isinstance(subject, AccessRequest) else subject
        return cls(held.offer, held.roles, held.declared)


def counter(
    request: AccessRequest, *, actor: Account, version: int, message: str = "", **changes: Any
) -> None:
    """`changes` are `policies`, `context` and `parties`. What is left out stays as it is."""

    def require_open() -> None:
        answers.role_in(request, actor)
        answers.require_pending(request)
        answers.require_version(request, version)

    require_open()
    if version >= MAX_VERSIONS:
        raise Conflict(f"A request can have {MAX_VERSIONS} versions. Accept, refuse or start anew.")
    before = Position.of(request)
    # The reasoner takes its time, so this is outside the write lock.
    after = changed(request, before, actor, **changes)
    if after == before:
        raise Unchanged("This changes nothing. Accept the version instead.")
    with serialised():
        require_open()
        _propose(request, after, actor, message)


def supersede(
    agreement: Agreement, *, actor: Account, message: str = "", **changes: Any
) -> AccessRequest:
    """It stays in force until all its parties have accepted what replaces it."""
    request, before = replacement(agreement, actor), Position.of(agreement)
    if (after := changed(request, before, actor, **changes)) == before:
        raise ValidationError("This changes nothing. To start it afresh, renew the agreement.")
    return open_replacement(request, after, actor, message)


def replacement(agreement: Agreement, actor: Account, renews: bool = False) -> AccessRequest:
    agreements.role_in(agreement, actor)
    return AccessRequest(
        offer=agreement.offer.basis or agreement.offer,
        consumer=agreement.consumer,
        requested_by=actor,
        replaces=agreement,
        renews=renews,
        status=RequestStatus.PENDING,
    )


def require_replaceable(request: AccessRequest) -> None:
    old = request.replaces
    assert old is not None
    old.refresh_from_db()
    if old.ending:
        raise Conflict(f"This agreement was {old.ending}, so it cannot be renewed or changed.")
    if other := old.changes.waiting().first():
        raise Conflict("A change to it is being negotiated. Answer that.", request=str(other.id))


@serialised()
def open_replacement(
    request: AccessRequest, after: Position, actor: Account, message: str
) -> AccessRequest:
    require_replaceable(request)
    _propose(request, after, actor, message)
    return request


def _propose(request: AccessRequest, position: Position, actor: Account, message: str) -> None:
    if position.offer._state.adding:
        require_grantable(position.offer, actor)
        offers.store(position.offer)
    request.reasons = ["It takes effect when all parties have accepted the same version."]
    proposals.propose(request, actor=actor, message=message, **vars(position))


def require_grantable(offer: Offer, actor: Account) -> None:
    try:
        require_cleared(offer)
    except Refusal:
        if owns(actor, offer.dataset):
            raise
        # The reasons would quote the owner's own agreements.
        raise Refusal("The dataset's sources do not allow its owner to grant this.") from None


def changed(
    request: AccessRequest,
    before: Position,
    actor: Account,
    policies: Sequence[UUID] | None = None,
    context: Mapping[str, Any] | None = None,
    parties: Mapping[UUID, str] | None = None,
) -> Position:
    offer = before.offer if policies is None else _offer(request, before, policies, actor)
    declared = before.declared
    if context is not None:
        declared, ignored = declarations.read(context, offer.terms.definitions())
        if ignored:
            raise ValidationError({"context": ignored})
    roles = before.parties
    if parties is not None:
        fixed = {**request.offer.roles, request.consumer_id: PartyRole.CONSUMER}
        named = {id: role for id, role in parties.items() if role != PartyRole.LEAVING}
        roles = assembled(offer.dataset, actor, fixed, named, before.parties)
        # Nobody is put out of an agreement without accepting that.
        old = request.replaces.roles if request.replaces else {}
        roles |= {id: PartyRole.LEAVING for id in old if id not in roles}
        if actor.organisation_id not in roles:
            raise ValidationError({"parties": "You cannot leave yourself out. Refuse instead."})
    return Position(offer, roles, declared)


def proposals_to(request: AccessRequest, viewer: Account) -> QuerySet[Proposal]:
    """What was said before a party joined, or while it was left out, is not for it to see."""
    return request.proposals.filter(signatures__organisation=viewer.organisation_id)


def versions_at_hand(request: AccessRequest, actor: Account) -> list[PolicyVersion]:
    """Those that have been on the table while the actor was at it."""
    old, tabled = request.replaces, [request.offer]
    tabled += [old.offer] if old and actor.organisation_id in old.roles else []
    tabled += [] if request._state.adding else [p.offer for p in proposals_to(request, actor)]
    return list(
        dict.fromkeys(v for offer in dict.fromkeys(tabled) for v in offers.versions_in(offer))
    )


def _offer(request: AccessRequest, before: Position, ids: Sequence[UUID], actor: Account) -> Offer:
    known = {each.id: each for each in versions_at_hand(request, actor)}
    known |= {each.id: each.current for each in visible_policies(actor).filter(id__in=ids)}
    known |= PolicyVersion.objects.filter(policy__owner=actor.organisation).in_bulk(ids)
    if unknown := [id for id in ids if id not in known]:
        text = f"{unknown[0]} is neither a policy of yours nor a policy version of this request."
        raise ValidationError({"policies": text})
    versions = [known[id] for id in ids]
    for same in (before.offer, request.offer):
        if {each.id for each in versions} == {term.version for term in same.terms.terms}:
            return same
    return counter_offer(request, versions, actor)


def counter_offer(
    request: AccessRequest, versions: Sequence[PolicyVersion], actor: Account
) -> Offer:
    """Not yet stored, and checked as a published one is."""
    offer = offers.drafted(request.offer.dataset, versions, basis=request.offer)
    consistency.require_consistent(offer)
    if owns(actor, offer.dataset):
        offerability.warnings_on(offer)
    return offer
