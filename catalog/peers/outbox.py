"""Moves a process on by a message of ours, which is stored in the same transaction."""

from django.conf import settings
from django.utils import timezone

from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import Json
from catalog.peers.dsp.states import Step
from catalog.peers.models import Chore, Errand, Outgoing, Peer, Process
from core.errors import Conflict


def own_endpoint() -> str:
    return settings.ACCORDATA_URL + messages.BASE


def send(process: Process, step: Step, details: Json | None = None, **content: object) -> None:
    """Call it under the write lock. For `entry` among the details, its receipt is sent."""
    if not step.is_legal(process.role, process.state):
        raise Conflict(f"The {process.protocol} is {process.state.lower()}, so it cannot do that.")
    is_first = process.state == states.NEW
    process.state, process.sent = step.result, process.sent + 1
    process.save()
    Outgoing.objects.create(
        process=process,
        step=step.name,
        is_first=is_first,
        content=content | ({"callbackAddress": own_endpoint()} if is_first else {}),
        details={"number": process.sent, **(details or {})},
    )
    wake(process.peer, Chore.DELIVER)


def terminate(process: Process, code: str, reason: str) -> None:
    process.reason = reason
    send(process, states.TERMINATION[process.protocol], code=code, reason=[reason])


def wake(peer: Peer, chore: Chore) -> None:
    Errand.objects.filter(peer=peer, chore=chore).update(due_at=timezone.now())
