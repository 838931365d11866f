"""Hands out each peer's chores, so that one which is slow or down holds up nothing else."""

import logging
import uuid
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db.models import F, Q
from django.utils import timezone

from catalog.peers import courier, harvesting, proofs
from catalog.peers.consumer import records
from catalog.peers.models import Chore, Errand, Outgoing, Peer
from catalog.peers.portals import doubles
from core.errors import Conflict
from core.outbound import FetchError
from ledger import checkpoints
from ledger.models import Checkpoint
from ledger.witnesses import submitting, watching

# Of a worker's 16 threads. Peers that failed last time share the smaller number.
MAX_RUNNING, MAX_FAILING = 6, 2
# They can take hours, and messages must get by.
MAX_HARVESTS = 3
# How long a task may be silent before it is taken for lost.
PATIENCE = {Chore.DELIVER: timedelta(seconds=40), Chore.HARVEST: timedelta(minutes=10)}
USUAL_PATIENCE = timedelta(minutes=2)

logger = logging.getLogger(__name__)


class Overtaken(Exception):
    """Another task has the errand now."""


def _held_until(chore: str) -> datetime:
    return timezone.now() + PATIENCE.get(Chore(chore), USUAL_PATIENCE)


def issue_tickets() -> Iterator[tuple[int, uuid.UUID]]:
    now = timezone.now()
    free = Errand.objects.filter(Q(held_until=None) | Q(held_until__lte=now))
    # One whose task was lost is due again, whatever its time.
    due = free.filter(Q(due_at__lte=now) | Q(held_until__lte=now))
    if not (waiting := list(due.order_by("failures", "due_at"))):
        return
    running = list(Errand.objects.filter(held_until__gt=now))
    for errand in waiting:
        failing = sum(bool(each.failures) for each in running) if errand.failures else 0
        if len(running) >= MAX_RUNNING or failing >= MAX_FAILING:
            return
        if sum(each.chore == errand.chore == Chore.HARVEST for each in running) >= MAX_HARVESTS:
            continue
        held = {"ticket": uuid.uuid4(), "held_until": _held_until(errand.chore), "due_at": None}
        if due.filter(pk=errand.pk).update(**held):
            running.append(errand)
            yield errand.pk, held["ticket"]  # type: ignore[misc]


def run(id: int, ticket: uuid.UUID) -> None:
    """Spends the ticket first, so that a task delivered twice runs once."""
    if not Errand.objects.filter(pk=id, ticket=ticket).update(ticket=(ticket := uuid.uuid4())):
        return
    held = Errand.objects.filter(pk=id, ticket=ticket)
    if not (errand := held.select_related("peer__log", "peer__source__owner").first()):
        return

    def hold() -> None:
        if not held.update(held_until=_held_until(errand.chore)):
            raise Overtaken

    try:
        due_at = _CHORES[errand.chore](errand.peer, hold)
        held.update(done_at=timezone.now(), failures=0, error="")
    except Overtaken:
        return
    except Exception as error:
        if not isinstance(error, FetchError | Conflict | watching.Inconsistent):
            logger.exception("An errand for a peer failed.")
            error = FetchError("The server failed. The operator can find the cause in its log.")
        due_at = timezone.now() + courier.wait_after(errand.failures + 1)
        held.update(failures=F("failures") + 1, error=str(error)[:500])
    # It may have been woken while it ran.
    held.filter(due_at=None).update(due_at=due_at)
    held.update(ticket=None, held_until=None)


def note_contact(peer: Peer) -> None:
    """A peer that calls is up, so what failed need not wait out its time."""
    now = timezone.now()
    if peer.heard_at and now - peer.heard_at < min(_round(), timedelta(seconds=10)):
        return
    Peer.objects.filter(pk=peer.pk).update(heard_at=now)
    if peer.errands.filter(failures__gt=0, held_until=None).update(due_at=now):
        Outgoing.objects.filter(process__peer=peer, due_at__gt=now).update(due_at=now)


def _round() -> timedelta:
    return timedelta(seconds=settings.ACCORDATA_PEER_SECONDS)


def _round_began() -> datetime:
    now = timezone.now()
    return now - (now - datetime.fromtimestamp(0, UTC)) % _round()


def _harvest(peer: Peer, hold: Callable[[], None]) -> datetime:
    began = timezone.now()
    harvesting.harvest(peer, hold)
    doubles.give_way_to(peer, hold)
    # A large catalogue is read less often.
    return timezone.now() + max(10 * _round(), 20 * (timezone.now() - began))


def _audit(peer: Peer, hold: Callable[[], None]) -> datetime:
    assert peer.log is not None
    watching.audit(peer.log, peer.url)
    proofs.compare_kept(peer, hold)
    has_more = records.follow(peer, hold)
    # Between rounds, or it would show the peer's newer checkpoint just before each is submitted.
    return timezone.now() if has_more else _round_began() + 1.5 * _round()


def _submit(peer: Peer, hold: Callable[[], None]) -> datetime:
    """Each peer gets the round's first checkpoint, so that their cosignatures meet on it."""
    assert peer.log is not None
    began, recent = _round_began(), Checkpoint.objects.order_by("-size")[:100]
    sizes = [each.size for each in recent if each.signed_at >= began]
    size = min(sizes) if sizes else checkpoints.covering().size
    # A peer has no cause to speak of an unchanged log, but it may since have flagged ours.
    is_stale = not peer.log.witnessed_at or peer.log.witnessed_at < began - 20 * _round()
    if size > peer.log.witnessed_size or is_stale:
        submitting.submit(peer.log, peer.url, size)
    return began + _round()


_CHORES: dict[str, Callable[[Peer, Callable[[], None]], datetime | None]] = {
    Chore.DELIVER: courier.deliver,
    Chore.HARVEST: _harvest,
    Chore.AUDIT: _audit,
    Chore.SUBMIT: _submit,
}
