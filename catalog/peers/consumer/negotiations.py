"""What a provider's messages do to a request of ours."""

from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

from catalog.access import declarations
from catalog.access.models import AgreementStatus
from catalog.peers import outbox
from catalog.peers.consumer import agreements, checking, journal, transfers
from catalog.peers.dsp import messages, states, terms
from catalog.peers.dsp.messages import Invalid, Json, Message
from catalog.peers.models import Chore, Process, RemoteRequest
from core.accounts.models import Organisation


def prepare(process: Process, message: Message) -> Callable[[Process], None]:
    if message.step is states.OFFER:
        return _offered(process, message)
    if message.step is states.AGREE:
        try:
            checked = checking.check(process.remote_request, message)
        except Invalid as fault:
            reason = f"The agreement that was sent is refused. {fault}"
            return lambda process: _refuse(process, reason)
        return lambda process: _agreed(process, checked)
    return _finalised if message.step is states.FINALISE else ended


def _offered(process: Process, message: Message) -> Callable[[Process], None]:
    offer, details = message.policy, message.details
    terms.read(offer)
    declared = next(map(_declared, messages.objects(details.get("context"))), None)
    if process._state.adding:
        process.party = _addressee(process, messages.text(offer.get("assignee")))
    elif offer["target"] != process.remote_request.first_offer["target"]:
        raise Invalid("other-terms", "This negotiation is about another dataset.")

    def note(process: Process) -> None:
        request = _begun(process, message) if process._state.adding else process.remote_request
        request.offer, request.message = offer, messages.text(details.get("message"))
        request.declared = request.declared if declared is None else declared
        request.version += 1
        request.save()
        journal.log_step("remote.offered", request, None)
        text = f"{process.peer} proposes terms for “{request.title}”."
        journal.tell("request.countered", request, text, request.version)

    return note


def _declared(context: Json) -> declarations.Declared:
    """As it stands, since a value outlives the terms that defined its operand."""

    def is_short(value: object) -> bool:
        return isinstance(value, str) and 0 < len(value) <= messages.MAX_TEXT

    for name, values in context.items():
        is_list = isinstance(values, list) and 0 < len(values) <= messages.MAX_ID
        if not (is_list and all(map(is_short, [name, *values]))):
            raise messages.malformed("Its context must give a list of texts for each operand.")
    return context


def _addressee(process: Process, named: str) -> Organisation:
    with suppress(ValueError):
        if found := Organisation.objects.filter(id=UUID(named), is_remote=False).first():
            return found
    if not process.peer.recipient:
        raise Invalid("no-party", "Give the IRI of an organisation here as the offer's assignee.")
    return process.peer.recipient


def _begun(process: Process, message: Message) -> RemoteRequest:
    process.save()
    target = message.policy["target"]
    dataset = process.peer.source.datasets.filter(source_iri=target).first()
    title = dataset.title if dataset else messages.text(message.details.get("title")) or target
    return RemoteRequest(
        process=process, dataset=dataset, title=title[:1000], first_offer=message.policy, version=0
    )


def _refuse(process: Process, reason: str) -> None:
    outbox.terminate(process, "bad-agreement", reason)
    ended(process)


def _agreed(process: Process, checked: checking.Checked) -> None:
    request = process.remote_request
    try:
        request.agreement = agreements.keep(request, checked)
    except Invalid as fault:
        return _refuse(process, str(fault))
    request.save()
    proof = {"entry": request.agreement.entry_id} if process.peer.log_id else {}
    outbox.send(process, states.VERIFY, proof)


def _finalised(process: Process) -> None:
    agreement = process.remote_request.agreement
    assert agreement is not None
    agreement.is_final = True
    agreement.save(update_fields=["is_final"])
    text = f"An agreement on “{agreement.title}” at {process.peer} has taken effect."
    journal.tell("agreement.made", agreement, text)
    if agreement.status == AgreementStatus.LIVE:
        transfers.ensure(agreement)


def ended(process: Process) -> None:
    request = process.remote_request
    journal.log_step("remote.terminated", request, None, reason=process.reason)
    text = f"The request for “{request.title}” has ended. {process.reason}"
    journal.tell("request.refused", request, text)
    if (agreement := request.agreement) and not agreement.is_final:
        if not agreement.requests.exclude(pk=request.pk).filter(process__state__in=states.OPEN):
            agreements.end(agreement, AgreementStatus.REVOKED, process.reason)
    elif not process.remote_pid:
        # It was refused at the door, as it is if our copy of the offer is old.
        outbox.wake(process.peer, Chore.HARVEST)
