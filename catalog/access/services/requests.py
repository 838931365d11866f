"""From a consumer's request to a denial, a wait for the other parties, or an agreement."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404

from catalog.access import consistency, declarations
from catalog.access.declarations import Declared
from catalog.access.evaluation import Ruling, Situation, evaluate
from catalog.access.models import (
    AccessRequest,
    Agreement,
    Offer,
    PartyRole,
    RequestStatus,
    Standing,
)
from catalog.access.models.parties import Parties, in_role
from catalog.access.services import agreements, decisions, proposals
from catalog.access.services.decisions import Claim
from catalog.access.services.parties import assembled
from catalog.access.terms import READ
from catalog.datasets.models import Status
from catalog.datasets.services.datasets import listed_datasets, owns
from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict

STATUS = {
    "permit": RequestStatus.GRANTED,
    "pending": RequestStatus.PENDING,
    "deny": RequestStatus.DENIED,
}
_AFTER_REVOCATION = "The owner revoked an earlier agreement on this dataset, so it must approve."
ALREADY_HELD = "The consumer already holds this agreement."
_SEVERAL = "There are more than two parties, and each must accept."


def visible_requests(viewer: Account) -> QuerySet[AccessRequest]:
    found = AccessRequest.objects.filter(newest__signatures__organisation=party_of(viewer))
    return _with_details(found if party_of(viewer) else found.none())


def waiting_for(viewer: Account) -> QuerySet[AccessRequest]:
    found = AccessRequest.objects.waiting().filter(
        newest__signatures__organisation=party_of(viewer),
        newest__signatures__accepted_at=None,
    )
    return _with_details(found if party_of(viewer) else found.none())


def _with_details(requests: QuerySet[AccessRequest]) -> QuerySet[AccessRequest]:
    related = ("offer__dataset__owner", "consumer", "newest__proposer", "requested_by")
    return requests.select_related(*related).prefetch_related("newest__signatures__organisation")


@dataclass(frozen=True)
class Prospect:
    """How a request would be answered now."""

    claim: Claim
    parties: Parties
    declared: Declared
    ruling: Ruling
    notes: list[str] = field(default_factory=list)


def prospect_of(
    offer: Offer,
    actor: Account,
    context: Mapping[str, Any] | None,
    parties: Mapping[UUID, str] | None,
) -> Prospect:
    """Changes nothing and logs nothing."""
    require_trader(actor)
    dataset = offer.dataset
    if owns(actor, dataset):
        raise ValidationError("This is your own organisation's dataset, so it needs no request.")
    if actor.organisation_id in offer.roles:
        raise ValidationError(
            "Your organisation is a party to this offer, so it cannot request it."
        )
    if offer.withdrawn_at or dataset.status == Status.WITHDRAWN:
        raise Conflict("This offer has been withdrawn.")
    if offer.basis_id or not listed_datasets(actor).contains(dataset):
        raise Http404
    declared, notes = declarations.read(context or {}, offer.terms.definitions())
    fixed = {**offer.roles, actor.organisation_id: PartyRole.CONSUMER}
    roles = assembled(dataset, actor, fixed, parties or {})
    claim = Claim(dataset, actor, actor.organisation).reloaded()
    ruling = rule_on(offer, claim, declared, roles)
    if held := same_agreement(offer, declared, roles):
        now = decisions.rule_on_any_version(under := replace(claim, agreement=held))
        # Only the owner's approval could give more than the live agreement does.
        if now.permitted or not ruling.unmet or ruling.unmet <= set(held.confirmed_duties):
            notes += [] if now.permitted else [f"It permits no download now. {now.reason}"]
            ruling = replace(now, outcome="permit", reason=ALREADY_HELD)
            return Prospect(under, roles, declared, ruling, notes)
    was_revoked = Standing.of(dataset, actor.organisation).was_revoked
    return Prospect(
        claim, roles, declared, held_back(ruling, offer, was_revoked, len(roles)), notes
    )


def held_back(ruling: Ruling, offer: Offer, after_revocation: bool, party_count: int) -> Ruling:
    """Pending, if a duty or somebody's acceptance must come first."""
    facts = {"after_revocation": after_revocation, "party_count": party_count}
    ruling = replace(ruling, circumstances={**ruling.circumstances, **facts})
    waits = (
        (after_revocation, _AFTER_REVOCATION),
        (offer.terms.consents(), "The terms need the owner's approval."),
        (party_count > 2, _SEVERAL),
    )
    if ruling.unmet:
        return replace(ruling, outcome="pending", reason=ruling.wait_reason)
    if ruling.permitted and (reason := next((text for holds, text in waits if holds), "")):
        return replace(ruling, outcome="pending", reason=reason)
    return ruling


def request_access(
    offer: Offer,
    *,
    actor: Account,
    context: Mapping[str, Any] | None = None,
    message: str = "",
    policy: str = "",
    parties: Mapping[UUID, str] | None = None,
) -> AccessRequest:
    """`policy` says in ODRL all that the consumer needs. The offer must cover it."""
    require_trader(actor)
    excess = consistency.excess(policy, offer) if policy.strip() else ""
    with serialised():
        offer = Offer.objects.select_related("dataset__owner").get(pk=offer.pk)
        prospect = prospect_of(offer, actor, context, parties)
        if excess:
            ruling, claim = Ruling("deny", excess, READ, contract=offer), prospect.claim
            prospect = replace(prospect, ruling=ruling, claim=replace(claim, agreement=None))
        return _settle(offer, prospect, actor, {"message": message, "policy": policy.strip()})


def _settle(
    offer: Offer, prospect: Prospect, actor: Account, typed: dict[str, str]
) -> AccessRequest:
    ruling, claim = prospect.ruling, prospect.claim
    waiting = _same_request(offer, prospect) if ruling.outcome == "pending" else None
    request = waiting or AccessRequest(offer=offer, consumer=actor.organisation, requested_by=actor)
    entry = decisions.record(
        claim,
        ruling,
        stage="request",
        data={"request": request.iri},
        sealed={name: text for name, text in typed.items() if text},
    )
    if waiting:
        return waiting
    request.status, request.reasons = STATUS[ruling.outcome], [ruling.reason, *prospect.notes]
    request.agreement = claim.agreement
    is_negotiated = len(prospect.parties) > 2 and ruling.outcome == "pending"
    # Others are not drawn into a request that is denied at once.
    two = {offer.dataset.owner_id: PartyRole.OWNER, actor.organisation_id: PartyRole.CONSUMER}
    proposals.propose(
        request,
        actor=actor,
        offer=offer,
        parties=prospect.parties if is_negotiated else dict(two),
        declared=prospect.declared,
        message=typed["message"],
        decision=None if is_negotiated else entry,
    )
    if ruling.permitted and claim.agreement is None:
        request.agreement = agreements.make_agreement(request, actor=actor, confirmed_duties=())
        request.save(update_fields=["agreement"])
    return request


def _same_request(offer: Offer, prospect: Prospect) -> AccessRequest | None:
    """One that began like this, whatever has been proposed in it since."""
    for request in offer.requests.waiting().filter(consumer=prospect.claim.consumer, replaces=None):
        first = request.proposals.get(number=1)
        if (first.declared, first.roles) == (prospect.declared, prospect.parties):
            return request
    return None


def same_agreement(offer: Offer, declared: Declared, parties: Parties) -> Agreement | None:
    held = offer.agreements.live().held_by(
        in_role(parties, PartyRole.CONSUMER)[0], offer.dataset_id
    )
    return next((each for each in held if (each.declared, each.roles) == (declared, parties)), None)


def rule_on(
    offer: Offer, claim: Claim, declared: Declared, parties: Parties, confirmed: Iterable[str] = ()
) -> Ruling:
    """Whether the claim's consumer could read under these terms now."""
    sharing = in_role(parties, PartyRole.CONSUMER, PartyRole.LEAVING)
    situation = Situation.of(claim.dataset, claim.consumer, declared)
    if clash := consistency.exclusivity_clash(
        claim.dataset, offer.terms, claim.consumer, declared, sharing
    ):
        ruling = Ruling("deny", clash, READ, offer, situation)
    else:
        ruling = decisions.best_of(
            evaluate(offer, READ, replace(situation, version=number), confirmed=confirmed)
            for number in decisions.candidate_versions(claim.dataset, offer.terms)
        )
    return replace(ruling, circumstances={"sharing": sorted(id.urn for id in sharing)})
