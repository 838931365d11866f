"""A negotiation is the outside of an access request, made in a guest's name."""

from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

from catalog.access import contracts
from catalog.access.models import AccessRequest, Agreement, AgreementStatus, Offer, RequestStatus
from catalog.access.services import agreements, answers, offers, proposals, requests
from catalog.peers import guests, outbox, proofs
from catalog.peers.dsp import messages, states, terms
from catalog.peers.dsp.messages import Invalid, Json, Message
from catalog.peers.models import Chore, Guest, Peer, Process
from catalog.peers.provider import catalogue
from core.accounts.models import Account
from ledger.tlog.canonical import timestamp

_CHANGED = "The terms have been changed again. A new negotiation will bring them."


def prepare(process: Process, message: Message) -> Callable[[Process], None]:
    if message.step is states.REQUEST:
        sent = terms.read(message.policy)
        if process.request:
            return lambda process: _note_counter(process, message)
        return lambda process: _open(process, message, sent)
    if message.step is states.VERIFY:
        return _verification(process, message)
    return _accept if message.step is states.ACCEPT else ended


def context_in(details: Json) -> Json | None:
    return next(iter(messages.objects(details.get("context"))), None)


def _open(process: Process, message: Message, sent: terms.Kinded) -> None:
    """The terms that came only say which offer is meant. All is decided by our own."""
    agent, policy = guests.agent_of(process.party_id), message.policy
    offer = None
    with suppress(ValueError):
        offer = offers.visible_offers(agent).filter(id=UUID(policy["@id"])).first()
    if not offer or offer.withdrawn_at:
        raise Invalid("unknown-offer", "There is no such offer, or it has been withdrawn.")
    _require_own(process, offer, policy)
    cast = catalogue.cast_of(offer.dataset)
    if terms.gist(sent, cast) != terms.gist(catalogue.policies_of(offer), cast):
        raise Invalid("other-terms", "These are not the terms of that offer.")
    context = context_in(message.details)
    process.request = requests.request_access(
        offer,
        actor=agent,
        context=_implied(offer, agent) if context is None else context,
        message=messages.text(message.details.get("message")),
    )
    process.version = 1
    advance(process)


def _require_own(process: Process, offer: Offer, policy: Json) -> None:
    if policy["target"] != offer.dataset.iri:
        raise Invalid("other-terms", "That offer is on another dataset.")
    own = (None, process.party.iri, _guest(process).remote_id)
    if policy.get("assignee") not in own:
        raise Invalid("other-party", "A peer can ask only for the party that its token names.")


def _guest(process: Process) -> Guest:
    return Guest.objects.get(pk=process.party_id)


def _implied(offer: Offer, agent: Account) -> Json:
    """The protocol has no place for a purpose. Asking for terms that name one declares it."""
    for context in ({}, *({"purpose": each} for each in offer.terms.named_purposes())):
        if requests.prospect_of(offer, agent, context, None).ruling.outcome != "deny":
            return context
    return {}


def _note_counter(process: Process, message: Message) -> None:
    assert process.request is not None
    _require_own(process, process.request.offer, message.policy)
    process.counter = {"offer": message.policy, "details": message.details}
    outbox.wake(process.peer, Chore.DELIVER)


def _accept(process: Process) -> None:
    deny_flagged()
    request = request_of(process)
    if request.state == RequestStatus.PENDING and request.current.number == process.version:
        answers.accept(request, actor=guests.agent_of(process.party_id), version=process.version)
    advance(process)


def _verification(process: Process, message: Message) -> Callable[[Process], None]:
    if not process.peer.log:
        return advance
    agreement, kept = process.agreement, proofs.opened(process.peer, message.details.get("receipt"))
    assert agreement is not None
    if (kept.kind, kept.entry.data.get("sha256")) != ("remote.agreed", agreement.sha256):
        raise Invalid("bad-receipt", "Its receipt is not for this agreement's hash.")

    def keep(process: Process) -> None:
        kept.agreement = agreement
        if not process.peer.receipts.filter(agreement=agreement, index=kept.index).exists():
            kept.save()
        advance(process)

    return keep


def request_of(process: Process) -> AccessRequest:
    """As it now stands."""
    assert process.request_id is not None
    return AccessRequest.objects.select_related("newest__offer__dataset").get(pk=process.request_id)


def advance(process: Process) -> None:
    """Sends whatever the request's state calls for. Call it under the write lock, at any time."""
    if not process.is_open or process.counter:
        return
    request = request_of(process)
    agreement, proposal = request.agreement, request.current
    if agreement and agreement.status != AgreementStatus.LIVE:
        outbox.terminate(process, agreement.status, ending_of(agreement))
    elif agreement and process.state == states.VERIFIED:
        outbox.send(process, states.FINALISE)
    elif agreement and process.state == states.AGREED:
        return
    elif request.status not in (RequestStatus.PENDING, RequestStatus.GRANTED):
        outbox.terminate(process, request.status, " ".join(request.reasons))
    elif proposal.number > process.version and process.state in (states.NEW, states.REQUESTED):
        _offer(process, request)
    elif proposal.number > process.version or (agreement and process.state == states.OFFERED):
        outbox.terminate(process, "changed", _CHANGED)
        invite(request)
    elif agreement:
        _agree(process, request)


def ending_of(agreement: Agreement) -> str:
    return f"The agreement is {agreement.status}. {agreement.end_reason}".strip()


def deny_flagged() -> None:
    """Nothing new is agreed with a flagged peer, whoever asked. Call it under the write lock."""
    for peer in Peer.objects.filter(log__flagged_at__isnull=False):
        reason = f"The ledger of {peer} is flagged, so nothing new is agreed with it."
        for request in AccessRequest.objects.waiting().filter(consumer__guest__peer=peer):
            proposals.close(request, RequestStatus.DENIED, reason, None)


def invite(request: AccessRequest) -> None:
    """Begins a negotiation with a guest whose acceptance is awaited, and who has none open."""
    if request.state != RequestStatus.PENDING:
        return
    guest = Guest.objects.filter(pk=request.consumer_id, peer__removed_at=None).first()
    is_awaited = any(e.organisation_id == request.consumer_id for e in request.current.awaited)
    if guest and is_awaited and not _open_on(request):
        named = {"protocol": states.NEGOTIATION, "role": states.PROVIDER, "request": request}
        _offer(Process(peer=guest.peer, party=guest.organisation, **named), request)


def _open_on(request: AccessRequest) -> bool:
    return Process.objects.filter(request=request, state__in=states.OPEN).exists()


def _parties(process: Process, offer: Offer) -> Json:
    return {"target": offer.dataset.iri, "assignee": _guest(process).remote_id}


def _offer(process: Process, request: AccessRequest) -> None:
    proposal = request.current
    process.version = proposal.number
    details = {"context": proposal.declared, "message": proposal.message}
    offer = catalogue.written(proposal.offer) | _parties(process, proposal.offer)
    outbox.send(
        process, states.OFFER, details | {"title": request.offer.dataset.title}, offer=offer
    )


def _agree(process: Process, request: AccessRequest) -> None:
    agreement = process.agreement = request.agreement
    assert agreement is not None
    named = {
        "@id": agreement.iri,
        "@type": "Agreement",
        "timestamp": timestamp(agreement.created_at),
    }
    document = catalogue.written(agreement.offer) | _parties(process, agreement.offer) | named
    proof = {
        "contract": contracts.contents(agreement),
        "entry": contracts.entry_of(agreement).index,
    }
    outbox.send(process, states.AGREE, proof if process.peer.log else {}, agreement=document)


def ended(process: Process) -> None:
    """The consumer does not want it, so nothing is left waiting or in force on its account."""
    process.counter = None
    process.save()
    request, agent = request_of(process), guests.agent_of(process.party_id)
    if request.agreement:
        # By its request, as one may not have been told of the agreement yet.
        others = Process.objects.filter(request__agreement=request.agreement)
        if not others.exclude(state=states.TERMINATED).exists():
            reason = f"The consumer's connector did not take it up: {process.reason}"
            agreements.abandon(request.agreement, actor=agent, reason=reason)
    elif request.state == RequestStatus.PENDING and not _open_on(request):
        if request.requested_by_id == agent.id:
            answers.withdraw(request, actor=agent)
        else:
            answers.refuse(request, actor=agent, reason=process.reason)
