"""Takes in a peer's message: once only, only where it is legal, and with all that follows."""

from collections.abc import Callable
from typing import TypeAlias
from uuid import UUID

from catalog.peers import client, guests, outbox
from catalog.peers.consumer import negotiations as our_negotiations
from catalog.peers.consumer import transfers as our_transfers
from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import Invalid, Message
from catalog.peers.dsp.states import CONSUMER, NEGOTIATION, PROVIDER, TRANSFER
from catalog.peers.models import Process
from catalog.peers.provider import negotiations, transfers
from catalog.peers.tokens import Caller
from core.db import serialised

MAX_OPEN, MAX_MESSAGES = 1000, 1000
# Each side has `prepare`, which checks a message outside the write lock and returns what to do
# under it; and `ended`, for when a process is terminated by anything but its own decision.
_SIDES = {
    (PROVIDER, NEGOTIATION): negotiations,
    (PROVIDER, TRANSFER): transfers,
    (CONSUMER, NEGOTIATION): our_negotiations,
    (CONSUMER, TRANSFER): our_transfers,
}
Effect: TypeAlias = Callable[[Process], None]


def find(caller: Caller, protocol: str, pid: str) -> Process:
    try:
        own = caller.peer.processes.filter(protocol=protocol, id=UUID(pid))
    except ValueError:
        own = Process.objects.none()
    process = own.first()
    if process and process.role == PROVIDER:
        is_party = caller.party and guests.id_of(caller.peer, caller.party) == process.party_id
        process = process if is_party else None
    if not process:
        raise Invalid("not-found", f"There is no such {protocol}.", 404)
    process.peer = caller.peer
    return process


def begin(caller: Caller, message: Message) -> tuple[Process, str]:
    """The process, and the state that this message put it in."""
    peer, step, [sender] = caller.peer, message.step, message.step.after
    named = {"protocol": step.protocol, "role": states.other(sender)}
    named["remote_pid"] = message.pid_of(sender)
    if known := _repeated(caller, named, message):
        return known, known.state
    process = Process(peer=peer, address=message.body["callbackAddress"].rstrip("/"), **named)
    if not client.is_at(peer, process.address):
        raise Invalid("bad-callback", f"The callbackAddress must be at {peer.url}, as registered.")
    if step.protocol == NEGOTIATION:
        if peer.is_flagged:
            raise Invalid("flagged", "Your ledger is flagged here, so no negotiation is begun.")
        if peer.processes.filter(protocol=NEGOTIATION, state__in=states.OPEN).count() >= MAX_OPEN:
            raise Invalid("too-many", f"A peer can have {MAX_OPEN:,} open negotiations.")
    if process.role == PROVIDER and not caller.party:
        raise Invalid("no-party", "The token must name, as its sub, the party that asks.")
    effect = _prepared(process, message)
    with serialised():
        if known := _repeated(caller, named, message):
            return known, known.state
        if caller.party and process.role == PROVIDER:
            process.party = guests.receive(peer, caller.party).organisation
        _apply(process, message, effect)
    return process, step.result


def _repeated(caller: Caller, named: dict[str, str], message: Message) -> Process | None:
    if known := caller.peer.processes.filter(**named).first():
        if known.received[:1] != [message.key]:
            raise Invalid("pid-in-use", f"Another {known.protocol} has that pid.")
        return find(caller, known.protocol, known.iri)
    return None


def receive(caller: Caller, process: Process, message: Message) -> None:
    while not _is_repeat(process, message):
        seen = (process.sent, process.received)
        effect = _prepared(process, message)
        with serialised():
            process.refresh_from_db()
            if (process.sent, process.received) == seen and process.is_open:
                if process.role == PROVIDER:
                    update_guest(caller)
                return _apply(process, message, effect)


@serialised()
def update_guest(caller: Caller) -> None:
    """So that each decision rests on what the peer says of its party now."""
    assert caller.party is not None
    guests.receive(caller.peer, caller.party)


def _is_repeat(process: Process, message: Message) -> bool:
    """Raises Invalid unless it is a repeat or a legal next step."""
    sender = states.other(process.role)
    # The answer that would have told us its pid can be overtaken by its next message.
    expected = {sender: message.pid_of(sender)} | process.pids
    if any(message.pid_of(role) != pid for role, pid in expected.items()):
        raise messages.malformed(f"Its pids are not those of this {process.protocol}.")
    is_legal = message.step.is_legal(sender, process.state)
    if message.key in process.received and (message.is_numbered or not is_legal):
        return True
    if not is_legal:
        step = message.step
        what = f"the event {step.result}" if step.is_event else f"a {step.type}"
        reason = f"The {sender} cannot send {what} in the state {process.state}."
        raise Invalid("illegal-transition", reason)
    if len(process.received) >= MAX_MESSAGES and message.step.result not in states.TERMINAL:
        raise Invalid("too-many", f"A {process.protocol} takes {MAX_MESSAGES:,} messages.")
    return False


def _prepared(process: Process, message: Message) -> Effect:
    effect: Effect = _SIDES[process.role, process.protocol].prepare(process, message)
    return effect


def _apply(process: Process, message: Message, effect: Effect) -> None:
    if process.state == states.REQUESTED or process.protocol == NEGOTIATION:
        # Here the sides take turns, so it has had ours, and might refuse a repeat.
        process.outbox.all().delete()
    process.state, process.received = message.step.result, [*process.received, message.key]
    if not process.remote_pid:
        adopt(process, message.pid_of(states.other(process.role)))
    if process.state in (states.TERMINATED, states.SUSPENDED):
        process.reason = message.reason or "No reason was given."
    effect(process)
    process.save()


def adopt(process: Process, pid: str) -> None:
    same = {"protocol": process.protocol, "role": process.role, "remote_pid": pid}
    if process.peer.processes.filter(**same).exists():
        raise Invalid("pid-in-use", f"Another {process.protocol} has that pid.")
    process.remote_pid = pid


def end(process: Process, reason: str) -> None:
    """The two sides can no longer be in one state. Call it under the write lock."""
    process.outbox.all().delete()
    if process.state in (states.TERMINATED, states.COMPLETED):
        return
    # A finalisation that was never acknowledged did not happen.
    process.state = states.VERIFIED if process.state == states.FINALIZED else process.state
    outbox.terminate(process, "out-of-step", reason)
    if not process.remote_pid:
        process.outbox.all().delete()
    _SIDES[process.role, process.protocol].ended(process)
