"""A pull transfer is a way to the gateway, which decides each download as it does any other."""

from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

from django.utils.crypto import constant_time_compare, salted_hmac

from catalog.access.models import Agreement, AgreementStatus
from catalog.access.services import decisions
from catalog.peers import guests, outbox
from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import PULL_FORMAT, Invalid, Message
from catalog.peers.models import Process
from catalog.peers.provider.negotiations import ending_of

MAX_OPEN = 20


def prepare(process: Process, message: Message) -> Callable[[Process], None]:
    if message.step is states.PULL:
        return lambda process: _open(process, message)

    def note(process: Process) -> None:
        process.suspended_by = states.CONSUMER if process.state == states.SUSPENDED else ""
        advance(process)

    return note


def ended(process: Process) -> None:
    """The agreement stands, and another transfer can be asked for."""


def _open(process: Process, message: Message) -> None:
    finalised = None
    with suppress(ValueError):
        own = process.peer.processes.filter(party=process.party, role=states.PROVIDER)
        named = own.filter(agreement=UUID(message.body["agreementId"]))
        finalised = named.filter(state=states.FINALIZED).select_related("agreement").first()
    if not finalised or not (agreement := finalised.agreement):
        raise Invalid("unknown-agreement", "You have finalised no such agreement.")
    if agreement.status != AgreementStatus.LIVE:
        raise Invalid(agreement.status, ending_of(agreement))
    if message.body["format"] != PULL_FORMAT:
        raise Invalid("unknown-format", f"The only format is {PULL_FORMAT}.")
    if named.filter(protocol=states.TRANSFER, state__in=states.OPEN).count() >= MAX_OPEN:
        raise Invalid("too-many", f"An agreement can have {MAX_OPEN} open transfers. Complete one.")
    # It has had the finalisation, and might refuse a repeat.
    finalised.outbox.all().delete()
    process.agreement = agreement
    advance(process)


def advance(process: Process) -> None:
    """Sends whatever the agreement's state calls for. Call it under the write lock, at any time."""
    if not process.is_open:
        return
    claim = claim_of(process)
    assert claim.agreement is not None
    if claim.agreement.status != AgreementStatus.LIVE:
        return outbox.terminate(process, claim.agreement.status, ending_of(claim.agreement))
    is_stopped = bool(claim.dataset.suspended) and (
        decisions.rule_on_any_version(claim).reason == decisions.SUSPENDED
    )
    is_lifted = process.suspended_by == states.PROVIDER and not is_stopped
    if process.state == states.REQUESTED or is_lifted:
        # An instance signs each request, so only a connector needs a token.
        token = "" if process.peer.log_id else token_for(process)
        address = messages.data_address(f"{outbox.own_endpoint()}/data/{process.id}", token)
        process.suspended_by = ""
        outbox.send(process, states.START, dataAddress=address)
    if process.state == states.STARTED and is_stopped:
        process.suspended_by = states.PROVIDER
        outbox.send(process, states.SUSPEND, code="breach", reason=[decisions.SUSPENDED])


def claim_of(process: Process) -> decisions.Claim:
    assert process.agreement_id is not None
    agreement = Agreement.objects.select_related("dataset").get(pk=process.agreement_id)
    return decisions.claim_under(agreement, guests.agent_of(process.party_id))


def token_for(process: Process) -> str:
    return salted_hmac("accordata.transfer", process.iri, algorithm="sha256").hexdigest()


def opened_by(id: UUID, token: str) -> Process | None:
    """A connector's transfer, if this is its token."""
    own = Process.objects.filter(protocol=states.TRANSFER, role=states.PROVIDER, id=id)
    process = own.filter(peer__log=None, peer__removed_at=None).first()
    return process if process and constant_time_compare(token, token_for(process)) else None
