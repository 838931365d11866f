"""A consumer's counter becomes a proposal of the guest's, which the owner must accept."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from uuid import UUID

from django.core.exceptions import ValidationError

from catalog.access.models import AccessRequest, RequestStatus
from catalog.access.services import answers, negotiation
from catalog.peers import guests, outbox
from catalog.peers.dsp import messages, states, terms
from catalog.peers.dsp.messages import Json
from catalog.peers.models import Chore, Peer, Process
from catalog.peers.provider import catalogue, negotiations
from core.accounts.models import Account
from core.db import serialised
from core.errors import Refusal
from policies import odrl
from policies.services import create_policy

BATCH = 20


def take_up(peer: Peer, hold: Callable[[], None]) -> None:
    """The reasoner takes its time, so this is a worker's job and outside the write lock."""
    waiting = peer.processes.filter(state=states.REQUESTED, counter__isnull=False)
    for process in waiting[:BATCH]:
        hold()
        try:
            _propose(process, process.counter or {})
            fault = ""
        except ValidationError as error:
            fault = " ".join(error.messages)
        except (Refusal, odrl.PolicyError) as refusal:
            fault = str(refusal)
        _finish(process, fault)
    if waiting.exists():
        outbox.wake(peer, Chore.DELIVER)


def _propose(process: Process, counter: Json) -> None:
    request, agent = negotiations.request_of(process), guests.agent_of(process.party_id)
    # Also after a worker died between proposing and finishing.
    if request.state != RequestStatus.PENDING or request.current.number != process.version:
        return
    sent, details = terms.read(counter["offer"]), counter["details"]
    try:
        negotiation.counter(
            request,
            actor=agent,
            version=process.version,
            message=messages.text(details.get("message")),
            policies=list(_versions(request, sent, agent)),
            context=negotiations.context_in(details),
        )
    except negotiation.Unchanged:
        answers.accept(request, actor=agent, version=process.version)


def _versions(request: AccessRequest, sent: terms.Kinded, agent: Account) -> Iterator[UUID]:
    """Our own, wherever what was sent says the same as some that have been on the table."""
    cast = catalogue.cast_of(request.offer.dataset)
    tabled = [each.offer for each in request.proposals.order_by("-number")]
    for offer in tabled:
        if terms.gist(catalogue.policies_of(offer), cast) == terms.gist(sent, cast):
            yield from (term.version for term in offer.terms.terms)
            return
    for kind, policy in sent:
        wanted = terms.gist([(kind, policy)], cast)
        groups = ([t for t in offer.terms.terms if t.kind == kind] for offer in tabled)
        same = (g for g in groups if terms.gist([(kind, t.policy) for t in g], cast) == wanted)
        if group := next(same, None):
            yield from (term.version for term in group)
        else:
            document = odrl.write_policy(replace(policy, extras=()))
            yield create_policy(actor=agent, name="Proposed", kind=kind, document=document).id


@serialised()
def _finish(process: Process, fault: str) -> None:
    process.refresh_from_db()
    if process.state != states.REQUESTED or not process.counter:
        return
    process.counter, request = None, negotiations.request_of(process)
    own = request.proposals.filter(number=process.version + 1, proposer=process.party_id)
    process.version += own.exists()
    process.save()
    if fault:
        outbox.terminate(process, "unacceptable", f"These terms cannot be proposed. {fault}")
        # The owner's offer still stands.
        negotiations.invite(request)
    else:
        negotiations.advance(process)
