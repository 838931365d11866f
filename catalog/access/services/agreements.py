import secrets
from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.http import Http404
from django.utils import timezone

from catalog.access import wording
from catalog.access.consistency import is_exclusive
from catalog.access.evaluation import expiry
from catalog.access.lineage.clearance import tell_of_ending
from catalog.access.models import (
    AccessRequest,
    Agreement,
    Agreements,
    AgreementStatus,
    Declaration,
    PartyRole,
    RequestStatus,
    Signatory,
    Standing,
)
from catalog.access.models.parties import OWNERS, in_role, parties_to_json
from catalog.access.services import proposals
from core.accounts.actors import party_of
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.errors import Conflict
from core.notifications.services import notify
from ledger import tlog
from ledger.services import append
from ledger.tlog.canonical import timestamp
from ledger.tlog.seal import SALT_SIZE


def visible_agreements(viewer: Account) -> Agreements:
    signed = Agreement.objects.signed_by(party_of(viewer))
    return signed.select_related("dataset__owner", "consumer", "offer")


def role_in(agreement: Agreement, actor: Account) -> str:
    if (party := party_of(actor)) not in agreement.roles:
        raise Http404
    return agreement.roles[party]


def require_an_owner(agreement: Agreement, actor: Account) -> None:
    if role_in(agreement, actor) not in OWNERS:
        raise PermissionDenied("Only an owner can do this.")


def make_agreement(
    request: AccessRequest,
    *,
    actor: Account,
    confirmed_duties: Iterable[str],
    replaces: Agreement | None = None,
) -> Agreement:
    """Only for a request whose newest proposal has just been granted, under the same write lock."""
    proposal, dataset, now = request.current, request.offer.dataset, timezone.now()
    signed = [each for each in proposal.parties if each.role != PartyRole.LEAVING]
    roles = {each.organisation_id: each.role for each in signed}
    agreement = Agreement(
        offer=proposal.offer,
        dataset=dataset,
        consumer=request.consumer,
        replaces=replaces,
        created_at=now,
        title=dataset.title[:1000],
        title_salt=_salt(),
        confirmed_duties=sorted(confirmed_duties),
    )
    terms = proposal.offer.terms.agreed(
        agreement=agreement.iri,
        dataset=dataset.iri,
        owners=[id.urn for id in in_role(roles, *OWNERS)],
        consumers=[id.urn for id in in_role(roles, PartyRole.CONSUMER)],
        owed=[id.urn for id in in_role(roles, PartyRole.THIRD_PARTY)],
    )
    stated = [
        Declaration(agreement=agreement, operand=operand, values=values, salt=_salt())
        for operand, values in proposal.declared.items()
    ]
    signatories = [
        Signatory(
            dataset=dataset,
            agreement=agreement,
            organisation=each.organisation,
            role=each.role,
            # An owner that was not asked accepted by publishing the offer.
            accepted_at=each.accepted_at or proposal.offer.created_at,
            name=each.organisation.name,
            salt=_salt(),
        )
        for each in signed
    ]
    consumers = [each.organisation for each in signed if each.role == PartyRole.CONSUMER]
    starts = [_start(agreement, consumer, request.renews) for consumer in consumers]
    ends = [expiry(terms, since=start) for start in starts]
    agreement.policies, agreement.is_exclusive = terms.to_json(), is_exclusive(terms)
    agreement.expires_at = max(filter(None, ends), default=None)
    agreement.text = wording.contract_text(terms, dataset, roles)
    agreement.title_commitment = tlog.commitment(bytes(agreement.title_salt), agreement.title)
    agreement.commitments = {d.operand: tlog.commitment(bytes(d.salt), d.values) for d in stated}
    agreement.parties = [
        {
            "party": each.organisation_id.urn,
            "role": str(each.role),
            "accepted": timestamp(each.accepted_at),
            "name": tlog.commitment(bytes(each.salt), each.name),
        }
        for each in signatories
    ]
    rules = (rule for term in terms.terms for rule in term.policy.rules)
    agreement.remind_at = now if any(r.duties or r.kind == "obligation" for r in rules) else None
    agreement.save()
    Declaration.objects.bulk_create(stated)
    Signatory.objects.bulk_create(signatories)
    dataset.agreed_with.add(*(e.organisation for e in signed if e.role != PartyRole.OWNER))
    if replaces and not replaces.ending:
        _end(replaces, AgreementStatus.SUPERSEDED, actor)
    data: dict[str, Any] = {
        "offer": proposal.offer.iri,
        "request": request.iri,
        "sha256": agreement.sha256,
        "roles": parties_to_json(roles),
        "replaces": replaces and replaces.iri,
        "starts": timestamp(now),
        "expires": agreement.expires_at and timestamp(agreement.expires_at),
    }
    _log("agreement.made", agreement, actor, negotiated=bool(proposal.offer.basis_id), **data)
    _tell(agreement, "agreement.made", f"An agreement on “{dataset}” has taken effect.", actor)
    return agreement


def _salt() -> bytes:
    return secrets.token_bytes(SALT_SIZE)


def _start(agreement: Agreement, consumer: Organisation, afresh: bool) -> datetime:
    """From when this consumer's time runs."""
    standing = Standing.of(agreement.dataset, consumer)
    standing.first_agreed_at = standing.first_agreed_at or agreement.created_at
    standing.save()
    restart = agreement.replaces.restarts.get(consumer.iri) if agreement.replaces else None
    if afresh:
        restart = {"since": timestamp(agreement.created_at), "uses": standing.uses}
    if not restart:
        return standing.first_agreed_at
    agreement.restarts[consumer.iri] = restart
    return datetime.fromisoformat(restart["since"])


def others_of(agreement: Agreement) -> Agreements:
    """Those on the dataset that any of its consumers holds, and that have not been ended."""
    shared = Signatory.objects.filter(organisation__in=agreement.consumers, role=PartyRole.CONSUMER)
    others = agreement.dataset.agreements.filter(id__in=shared.values("agreement"), ended_at=None)
    return others.exclude(id=agreement.id)


def on_same_offer(agreement: Agreement) -> Q:
    published = agreement.published_offer
    return Q(offer=published) | Q(offer__basis=published)


@serialised()
def revoke(agreement: Agreement, *, actor: Account, reason: str, others: bool = False) -> None:
    """Its consumers' other agreements on the offer go too, or asking twice would outlast this.

    With `others`, so do those on the dataset's other offers. Each is one that the actor owns.
    """
    require_an_owner(agreement, actor)
    agreement.refresh_from_db()
    if agreement.ending == AgreementStatus.SUPERSEDED:
        raise Conflict("A newer agreement has replaced this one. Revoke that.")
    if agreement.ending and not others:
        return
    more = others_of(agreement) if others else others_of(agreement).filter(on_same_offer(agreement))
    owned = [each for each in more if each.roles.get(actor.organisation_id) in OWNERS]
    for each in owned if agreement.ending else [agreement, *owned]:
        _end(each, AgreementStatus.REVOKED, actor, reason)
    for request in _accepted_requests(agreement, actor, others):
        reason = f"{actor.organisation} took back its acceptance."
        proposals.close(request, RequestStatus.DENIED, reason, actor)
    for consumer in Organisation.objects.filter(id__in=agreement.consumers):
        standing = Standing.of(agreement.dataset, consumer)
        standing.was_revoked = True
        standing.save()


def abandon(agreement: Agreement, *, actor: Account, reason: str) -> None:
    """For a peer that never takes it up. Unlike a revocation, it is not held against anyone."""
    role_in(agreement, actor)
    if not agreement.ending:
        _end(agreement, AgreementStatus.REVOKED, actor, reason)


def _accepted_requests(agreement: Agreement, actor: Account, others: bool) -> list[AccessRequest]:
    """Those by which its consumers could get a new agreement without this owner's being asked."""
    waiting = AccessRequest.objects.waiting().filter(
        offer__dataset=agreement.dataset,
        newest__signatures__organisation=actor.organisation_id,
        newest__signatures__role__in=OWNERS,
        newest__signatures__accepted_at__isnull=False,
    )
    return [
        request
        for request in (waiting if others else waiting.filter(offer=agreement.published_offer))
        if set(in_role(request.current.roles, PartyRole.CONSUMER)) & set(agreement.consumers)
    ]


def note_expiries() -> None:
    """The engine ends access on the dot. This puts it on record, and tells those concerned."""
    due = Agreement.objects.filter(
        expires_at__lte=timezone.now(), expiry_noted=False, ended_at=None
    )
    for id in list(due.values_list("id", flat=True)[:500]):
        with serialised():
            if due.filter(id=id).update(expiry_noted=True):
                agreement = Agreement.objects.get(id=id)
                _log("agreement.expired", agreement, None)
                text = f"The agreement on “{agreement.title}” has expired. It can be renewed."
                _tell(agreement, "agreement.expired", text, None)
                tell_of_ending(agreement, agreement.consumers)


def _end(agreement: Agreement, ending: AgreementStatus, actor: Account, reason: str = "") -> None:
    agreement.ended_at, agreement.ending, agreement.end_reason = timezone.now(), ending, reason
    agreement.save(update_fields=["ended_at", "ending", "end_reason"])
    _log(f"agreement.{ending}", agreement, actor, reason=reason)
    dataset = agreement.dataset
    in_force = dataset.agreements.filter(ended_at=None)
    gone = [id for id in agreement.roles if not in_force.signed_by(id).exists()]
    dataset.agreed_with.remove(*Organisation.objects.filter(id__in=gone))
    successor = agreement.successor if ending == AgreementStatus.SUPERSEDED else None
    staying = successor.consumers if successor else []
    tell_of_ending(agreement, [id for id in agreement.consumers if id not in staying])
    if successor:
        text = f"The agreement on “{agreement.title}” has been replaced by one without you."
        _tell(agreement, "agreement.superseded", text, actor, but=successor.roles)
    else:
        text = f"{actor.organisation} revoked the agreement on “{agreement.title}”: {reason}"
        _tell(agreement, "agreement.revoked", text, actor)
    for request in agreement.changes.filter(status=RequestStatus.PENDING):
        proposals.close(request, RequestStatus.DENIED, f"The agreement was {ending}.", actor)


def _tell(
    agreement: Agreement, kind: str, text: str, actor: Account | None, but: Collection[UUID] = ()
) -> None:
    others = (id for id in agreement.roles if id != party_of(actor) and id not in but)
    ids = {"agreement": agreement.id, "dataset": agreement.dataset_id}
    notify(others, kind, key=agreement.id, text=text, link=agreement.get_absolute_url(), **ids)


def _log(
    kind: str, agreement: Agreement, actor: Account | None, reason: str = "", **data: Any
) -> None:
    owner, consumer = agreement.dataset.owner_id, agreement.consumer_id
    append(
        kind,
        actor=actor,
        parties=agreement.roles,
        dataset=agreement.dataset_id,
        agreements=[agreement.id],
        data={"owner": owner.urn, "consumer": consumer.urn, **data},
        sealed={"reason": reason} if reason else {},
    )
