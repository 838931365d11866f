from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404
from django.utils import timezone

from catalog.access import consistency, offerability
from catalog.access.advertising import advertise
from catalog.access.lineage.clearance import require_cleared
from catalog.access.models import Offer, PartyRole, RequestStatus, Signatory
from catalog.access.models.parties import parties_to_json
from catalog.access.services import proposals
from catalog.access.services.parties import assembled
from catalog.access.terms import Terms
from catalog.datasets.models import Dataset, Status, Visibility
from catalog.datasets.services.datasets import (
    among,
    listed_datasets,
    log,
    publish_dataset,
    require_owner,
)
from core.accounts.actors import party_of
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from policies.models import Kind, Policy, PolicyVersion

MAX_POLICIES = 20


def visible_offers(viewer: Account | None) -> QuerySet[Offer]:
    """Counter-offers are seen in their requests and agreements alone."""
    visible = Q(among(listed_datasets(viewer)), withdrawn_at=None)
    if party := party_of(viewer):
        signed = Signatory.objects.filter(organisation=party, dataset=OuterRef("dataset"))
        on_it = Q(agreement__offer=OuterRef("pk")) | Q(agreement__offer__basis=OuterRef("pk"))
        visible |= Q(dataset__owner=party) | Q(Exists(signed.filter(on_it)))
    return Offer.objects.filter(visible, basis=None).select_related("dataset__owner")


def count_visible_offers(viewer: Account | None) -> int:
    """The public ones from indexes alone, and only the party's others by testing each."""
    public = Q(dataset__status=Status.PUBLISHED, dataset__visibility=Visibility.PUBLIC)
    number = Offer.objects.on_offer().filter(public).count()
    if not (party := party_of(viewer)):
        return number
    ways: tuple[QuerySet[Any, Any], ...] = (
        Dataset.objects.filter(owner=party).values("id"),
        Dataset.shared_with.through.objects.filter(organisation=party).values("dataset"),
        Signatory.objects.filter(organisation=party).values("dataset"),
    )
    first, *others = (way.order_by() for way in ways)
    near = visible_offers(viewer).filter(dataset__among=first.union(*others))
    return number + near.exclude(public, withdrawn_at=None).count()


def held_offers(dataset: Dataset) -> QuerySet[Offer]:
    """Those whose promises bind the owner: on offer, or agreed to and not yet ended."""
    held = Q(id__in=dataset.agreements.live().values("offer"))
    if dataset.status == Status.PUBLISHED:
        held |= Q(withdrawn_at=None, basis=None)
    return dataset.offers.filter(held)


def versions_in(offer: Offer) -> list[PolicyVersion]:
    ids = [term.version for term in offer.terms.terms]
    versions = PolicyVersion.objects.select_related("policy").in_bulk(ids)
    return [versions[id] for id in ids]


def drafted(
    dataset: Dataset, versions: Sequence[PolicyVersion], name: str = "", basis: Offer | None = None
) -> Offer:
    """Not yet stored. With a `basis` it is a counter-offer."""
    if not 0 < len(versions) <= MAX_POLICIES:
        raise ValidationError({"policies": f"Choose from 1 to {MAX_POLICIES} policies."})
    ordered = sorted(dict.fromkeys(versions), key=lambda each: Kind.values.index(each.policy.kind))
    name = "Negotiated terms" if basis else name or ordered[0].policy.name
    offer = Offer(dataset=dataset, name=name, basis=basis)
    terms = Terms.offered(ordered, offer=offer.iri, dataset=dataset.iri, owner=dataset.owner.iri)
    if objections := offerability.objections(terms, ordered, dataset):
        raise ValidationError({"policies": objections})
    offer.policies, offer.is_open = terms.to_json(), terms.is_open and not basis
    offer.full_clean()
    return offer


def store(offer: Offer) -> None:
    offer.created_at = timezone.now()
    offer.save()
    offer.policy_versions.set(versions_in(offer))


def publish_offer(
    dataset: Dataset,
    policies: Sequence[Policy],
    *,
    actor: Account,
    name: str = "",
    parties: Mapping[UUID, str] | None = None,
) -> Offer:
    """Offers each policy's newest version. A draft dataset is published with it."""
    require_owner(actor, dataset)
    if any(policy.owner_id != dataset.owner_id for policy in policies):
        raise Http404
    offer = _vetted(dataset, policies, actor, name, parties or {})
    _publish(offer, actor)
    return offer


def _vetted(
    dataset: Dataset,
    policies: Sequence[Policy],
    actor: Account,
    name: str,
    parties: Mapping[UUID, str],
) -> Offer:
    """Outside the write lock: this runs the reasoner, and tries the terms on the data."""
    offer = drafted(dataset, [policy.current for policy in policies], name)
    roles = assembled(dataset, actor, offer.roles, parties)
    del roles[dataset.owner_id]
    if PartyRole.CONSUMER in roles.values():
        raise ValidationError({"parties": "An offer names joint owners and third parties only."})
    if roles and offer.is_open:
        raise ValidationError({"parties": "Open data needs no agreement for them to accept."})
    offer.parties = parties_to_json(roles)
    consistency.require_consistent(offer)
    offer.warnings = offerability.warnings_on(offer)
    return offer


@serialised()
def _publish(offer: Offer, actor: Account) -> None:
    dataset, terms = offer.dataset, offer.terms
    dataset.refresh_from_db()
    if dataset.status == Status.WITHDRAWN:
        raise Conflict("This dataset is withdrawn. List it again before making an offer.")
    if offer.is_open and (clash := consistency.exclusivity_clash(dataset, terms, None, {})):
        raise Conflict(f"It cannot be open to all. {clash}")
    require_cleared(offer)
    publish_dataset(dataset, actor=actor)
    store(offer)
    advertise(dataset)
    data = {"offer": offer.iri, "sha256": offer.sha256, "policies": terms.digests()}
    sealed = {"name": offer.name}
    log("offer.published", dataset, actor, data=data | {"open": offer.is_open}, sealed=sealed)


def republish(offer: Offer, *, actor: Account) -> Offer:
    """Replaces it by an offer of the newest version of each of its policies."""
    require_owner(actor, offer.dataset)
    _require_on_offer(offer)
    versions = offer.policy_versions.select_related("policy__newest").in_bulk()
    policies = [versions[term.version].policy for term in offer.terms.terms]
    if all(policy.newest_id in versions for policy in policies):
        return offer
    newer = _vetted(offer.dataset, policies, actor, offer.name, offer.roles)
    with serialised():
        _require_on_offer(offer)
        withdraw_offer(offer, actor=actor)
        _publish(newer, actor)
    return newer


def _require_on_offer(offer: Offer) -> None:
    offer.refresh_from_db()
    if offer.withdrawn_at:
        raise Conflict("This offer has been withdrawn.")


@serialised()
def withdraw_offer(offer: Offer, *, actor: Account) -> None:
    """Agreements already made stay in force. Requests still waiting are denied."""
    require_owner(actor, offer.dataset)
    offer.refresh_from_db()
    if offer.withdrawn_at:
        return
    offer.withdrawn_at = timezone.now()
    offer.save(update_fields=["withdrawn_at"])
    advertise(offer.dataset)
    log("offer.withdrawn", offer.dataset, actor, data={"offer": offer.iri})
    for request in offer.requests.filter(status=RequestStatus.PENDING, replaces=None):
        proposals.close(request, RequestStatus.DENIED, "The offer was withdrawn.", actor)
