"""Delivers a peer's queued messages. One is forgotten only when the peer has answered it."""

from collections.abc import Callable
from datetime import datetime, timedelta
from urllib.parse import quote

from django.db.models import Exists, Min, OuterRef, QuerySet
from django.utils import timezone

from catalog.peers import client, exchange
from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import Invalid, Json
from catalog.peers.models import Outgoing, Peer
from catalog.peers.provider import counters
from core.db import serialised
from core.outbound import Answer, FetchError
from ledger import checkpoints
from ledger.models import Entry

BATCH = 100
LONGEST_WAIT, GIVE_UP = timedelta(minutes=10), timedelta(days=30)
# These say nothing about the message itself.
_PASSING = (401, 403, 408, 425, 429)
# A proxy can answer 404 for a peer that is down, so an answer not in the protocol is tried again.
_ODD_REFUSALS = 10


def wait_after(failures: int) -> timedelta:
    return min(timedelta(seconds=2 ** min(failures - 1, 20)), LONGEST_WAIT)


def _heads(peer: Peer) -> QuerySet[Outgoing]:
    earlier = Outgoing.objects.filter(process=OuterRef("process"), id__lt=OuterRef("id"))
    return Outgoing.objects.filter(~Exists(earlier), process__peer=peer)


def deliver(peer: Peer, hold: Callable[[], None]) -> datetime | None:
    """Returns when it is next due. Raises FetchError if a message was not taken."""
    counters.take_up(peer, hold)
    _give_up(peer)
    failure = None
    for _ in range(BATCH):
        due = _heads(peer).filter(due_at__lte=timezone.now()).select_related("process__party")
        # Those that have failed wait behind the others, which they might hold up for ever.
        if not (message := due.order_by("attempts", "id").first()):
            break
        hold()
        try:
            answer = _post(peer, message)
        except FetchError as error:
            _postpone(message, error)
            raise
        try:
            _settle(message, answer)
        except FetchError as error:
            _postpone(message, failure := error)
    if failure:
        raise failure
    next_due: datetime | None = _heads(peer).aggregate(at=Min("due_at"))["at"]
    return next_due


def _post(peer: Peer, message: Outgoing) -> Answer:
    process, step, details = message.process, states.STEPS[message.step], dict(message.details)
    if "entry" in details:
        details["receipt"] = str(checkpoints.receipt(Entry.objects.get(pk=details.pop("entry"))))
    pids = {process.role: process.iri} if message.is_first else process.pids
    body = messages.with_details(messages.write(step, pids, message.content), details)
    which = "" if message.is_first else f"/{quote(process.remote_pid, safe=':')}"
    url = f"{process.address or client.endpoint_of(peer)}/{step.protocol}s{which}/{step.path}"
    party = process.party if process.role == states.CONSUMER else None
    return client.call(peer, url, body, party=party)


def _settle(message: Outgoing, answer: Answer) -> None:
    if 200 <= answer.status < 300:
        return _acknowledge(message, client.content(answer) if message.is_first else {})
    said, complaint = client.refusal_in(answer.body), client.complaint(answer.status, answer.body)
    is_refusal = 400 <= answer.status < 500 and answer.status not in _PASSING
    if not is_refusal or not (messages.is_error(said) or message.attempts >= _ODD_REFUSALS):
        raise FetchError(complaint)
    _fail(message, messages.text(said.get("reason")) or complaint)


@serialised()
def _acknowledge(message: Outgoing, answer: Json) -> None:
    process = message.process
    process.refresh_from_db()
    if message.is_first and not process.remote_pid:
        try:
            exchange.adopt(process, messages.identifier(answer, f"{states.other(process.role)}Pid"))
        except Invalid as fault:
            raise client.unreadable(fault) from None
        process.save(update_fields=["remote_pid"])
    Outgoing.objects.filter(pk=message.pk).delete()


@serialised()
def _fail(message: Outgoing, reason: str) -> None:
    # The peer's next message may have answered it meanwhile.
    if Outgoing.objects.filter(pk=message.pk).exists():
        message.process.refresh_from_db()
        exchange.end(message.process, reason)


def _postpone(message: Outgoing, error: FetchError) -> None:
    attempts = message.attempts + 1
    Outgoing.objects.filter(pk=message.pk).update(
        attempts=attempts, error=str(error)[:500], due_at=timezone.now() + wait_after(attempts)
    )


def _give_up(peer: Peer) -> None:
    for message in _heads(peer).filter(created_at__lt=timezone.now() - GIVE_UP)[:BATCH]:
        _fail(message, f"The peer did not take a message for {GIVE_UP.days} days.")
