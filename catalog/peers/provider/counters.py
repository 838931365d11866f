"""A consumer's counter becomes a proposal of the guest's, which the owner must accept."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import OperationalError

from catalog.access.models import AccessRequest, RequestStatus
from catalog.access.services import answers, negotiation
from catalog.access.terms import Term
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

logger = logging.getLogger(__name__)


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
        except OperationalError:
            raise
        except Exception:
            # Tried again, it would hold up the messages to all of the peer's parties.
            logger.exception("A peer's counter could not be proposed.")
            fault = "The server failed."
        _finish(process, fault)
    if waiting.exists():
        outbox.wake(peer, Chore.DELIVER)


def _propose(process: Process, counter: Json) -> None:
    request, agent = negotiations.request_of(process), guests.agent_of(process.party_id)
    # Also after a worker died between proposing and finishing.
    if request.state != RequestStatus.PENDING or request.current.number != process.version:
        return
    sent, details = terms.read(counter["offer"]), counter["details"]
    context = negotiations.context_in(details)
    try:
        negotiation.counter(
            request,
            actor=agent,
            version=process.version,
            message=messages.text(details.get("message")),
            policies=_versions(request, sent, agent, is_exact=bool(process.peer.log_id)),
            # These terms may no longer define each operand of what was declared.
            context=None if context == request.current.declared else context,
        )
    except negotiation.Unchanged:
        answers.accept(request, actor=agent, version=process.version)


def _versions(
    request: AccessRequest, sent: terms.Kinded, agent: Account, is_exact: bool
) -> list[UUID]:
    """Our own, wherever what was sent says the same as some that have been on the table.

    A connector may drop our definitions, but an instance refuses an agreement with other ones.
    """
    cast = catalogue.cast_of(request.offer.dataset)
    compared = terms.meaning if is_exact else terms.gist
    tabled = [each.offer.terms.terms for each in request.proposals.order_by("-number")]

    def policies(group: Sequence[Term]) -> terms.Kinded:
        return [(term.kind, term.policy) for term in group]

    for whole in tabled:
        if compared(policies(whole), cast) == compared(sent, cast):
            return [term.version for term in whole]
    own: dict[str, Sequence[Term]] = {}
    for kind, policy in sent:
        wanted = terms.gist([(kind, policy)], cast)
        groups = ([term for term in whole if term.kind == kind] for whole in tabled)
        own[kind] = next((g for g in groups if terms.gist(policies(g), cast) == wanted), ())
    mixed = [each for part in sent for each in policies(own[part[0]]) or [part]]
    if compared(mixed, cast) != compared(sent, cast):
        own = {}

    def created(kind: str, policy: odrl.Policy) -> list[UUID]:
        document = odrl.write_policy(replace(policy, extras=()))
        return [create_policy(actor=agent, name="Proposed", kind=kind, document=document).id]

    return [
        id
        for kind, policy in sent
        for id in [term.version for term in own.get(kind, ())] or created(kind, policy)
    ]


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
