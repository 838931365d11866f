"""What a member does in a negotiation with a peer: ask, accept, counter or end it."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404

from catalog.access import declarations
from catalog.datasets.models import Dataset, Status
from catalog.peers import outbox
from catalog.peers.consumer import journal
from catalog.peers.dsp import states, terms
from catalog.peers.dsp.messages import Invalid, Json, text
from catalog.peers.models import Peer, Process, RemoteRequest
from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from policies import documents
from policies.odrl.definitions import Definitions
from policies.services import visible_policies

MAX_OPEN = 100


def visible_requests(viewer: Account) -> QuerySet[RemoteRequest]:
    own = RemoteRequest.objects.filter(process__party=party_of(viewer))
    return own.select_related("process__peer__log", "process__party", "requested_by")


def peer_of(dataset: Dataset) -> Peer | None:
    return (
        Peer.objects.current().filter(source=dataset.source_id).first() if dataset.remote else None
    )


def offer_on(dataset: Dataset, id: str) -> Json:
    if offer := next((o for o in dataset.remote.get("offers", ()) if o["@id"] == id), None):
        return dict(offer)
    raise ValidationError({"offer": "This dataset has no such offer from a peer."})


def _declared(context: Mapping[str, Any], offer: Json) -> declarations.Declared:
    about = (node for _, policy in terms.read(offer) for node in policy.about)
    declared, ignored = declarations.read(context, Definitions(about))
    if ignored:
        raise ValidationError({"context": ignored})
    return declared


def request_access(
    dataset: Dataset,
    offer: str,
    *,
    actor: Account,
    context: Mapping[str, Any] | None = None,
    message: str = "",
) -> RemoteRequest:
    """Asking again while it waits gives the same request."""
    require_trader(actor)
    asked = offer_on(dataset, offer) | {"@type": "Offer", "target": dataset.source_iri}
    declared = _declared(context or {}, asked)
    with serialised():
        dataset.refresh_from_db()
        if not (peer := peer_of(dataset)) or dataset.status != Status.PUBLISHED:
            raise Conflict("This dataset is no longer on offer.")
        _require_unflagged(peer)
        waiting = visible_requests(actor).filter(process__state__in=states.OPEN)
        for each in waiting.filter(dataset=dataset):
            if (each.first_offer, each.declared) == (asked, declared):
                return each
        if waiting.filter(process__peer=peer).count() >= MAX_OPEN:
            raise Conflict(f"{MAX_OPEN} of your requests to {peer} are waiting already.")
        process = Process(
            peer=peer, protocol=states.NEGOTIATION, role=states.CONSUMER, party=actor.organisation
        )
        request = RemoteRequest(
            process=process, requested_by=actor, dataset=dataset, title=dataset.title[:1000]
        )
        request.first_offer = asked
        _propose(request, "remote.requested", actor, asked, declared, message)
    return request


def _require_unflagged(peer: Peer) -> None:
    if peer.is_flagged:
        raise Conflict(f"The ledger of {peer} is flagged, so nothing new is agreed with it.")


def _propose(
    request: RemoteRequest,
    kind: str,
    actor: Account,
    offer: Json,
    declared: declarations.Declared,
    message: str,
) -> None:
    details = {"context": declared, "message": message}
    outbox.send(request.process, states.REQUEST, details, offer=offer)
    request.offer, request.declared, request.message = offer, declared, message
    request.save()
    journal.log_step(kind, request, actor, **{name: said for name, said in details.items() if said})


def _require_turn(request: RemoteRequest, actor: Account, version: int) -> None:
    """Nobody answers terms that they have not seen."""
    _reload(request, actor)
    if not request.awaits_us:
        raise Conflict(f"This request is {request.status}, and does not wait for your answer.")
    _require_unflagged(request.process.peer)
    if version != request.version:
        text = f"The newest version is {request.version}. Read it, and answer that version."
        raise Conflict(text, version=request.version)


def _reload(request: RemoteRequest, actor: Account) -> None:
    request.refresh_from_db()
    if party_of(actor) != request.process.party_id:
        raise Http404


@serialised()
def accept(request: RemoteRequest, *, actor: Account, version: int) -> None:
    _require_turn(request, actor, version)
    outbox.send(request.process, states.ACCEPT)
    journal.log_step("remote.accepted", request, actor)


@serialised()
def counter(
    request: RemoteRequest,
    *,
    actor: Account,
    version: int,
    policies: Sequence[UUID] = (),
    context: Mapping[str, Any] | None = None,
    message: str = "",
) -> None:
    """`policies` replace those of their kinds. Without any, it proposes the first terms again."""
    _require_turn(request, actor, version)
    offer = _with(request.offer, policies, actor) if policies else request.first_offer
    declared = request.declared if context is None else _declared(context, offer)
    request.version += 1
    _propose(request, "remote.countered", actor, offer, declared, message)


def _with(offer: Json, ids: Sequence[UUID], actor: Account) -> Json:
    own = visible_policies(actor).in_bulk(ids)
    if unknown := [id for id in ids if id not in own]:
        raise ValidationError({"policies": f"{unknown[0]} is not a policy of yours."})
    new = [(each.kind, documents.read(each.current.document)) for each in own.values()]
    kept = [each for each in terms.read(offer) if each[0] not in dict(new)]
    cast = terms.Cast(offer["target"], list(filter(None, [text(offer.get("assigner"))])))
    written = terms.write([*kept, *new], cast, offer["@id"]) | {"target": offer["target"]}
    try:
        terms.read(written)
    except Invalid as fault:
        raise ValidationError({"policies": str(fault)}) from None
    return written


@serialised()
def withdraw(request: RemoteRequest, *, actor: Account) -> None:
    _reload(request, actor)
    if request.is_withdrawn:
        return
    # Once we have verified the agreement, the provider may have finalised it.
    if not request.process.is_open or request.agreement_id:
        raise Conflict(f"This request is already {'agreed' if request.agreement_id else 'ended'}.")
    outbox.terminate(request.process, "withdrawn", "The consumer withdrew it.")
    request.is_withdrawn = True
    request.save()
    journal.log_step("remote.withdrawn", request, actor)
