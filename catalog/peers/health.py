"""How the dealings with a peer are going."""

from dataclasses import dataclass
from datetime import datetime

from catalog.datasets.models import Import, Status
from catalog.peers.models import Chore, Errand, Outgoing, Peer

STATES = ("waiting", "healthy", "failing", "flagged")


@dataclass(frozen=True)
class Health:
    state: str
    errands: list[Errand]
    harvested_at: datetime | None
    last_import: Import | None
    datasets: int
    queued_messages: int

    @property
    def errors(self) -> list[str]:
        return list(dict.fromkeys(each.error for each in self.errands if each.error))


def health_of(peer: Peer) -> Health:
    errands = list(peer.errands.all())
    harvested_at = next((each.done_at for each in errands if each.chore == Chore.HARVEST), None)
    if peer.is_flagged or any(each.error for each in errands):
        state = "flagged" if peer.is_flagged else "failing"
    else:
        state = "healthy" if all(each.done_at for each in errands) else "waiting"
    return Health(
        state,
        errands,
        harvested_at,
        peer.source.imports.first(),
        peer.source.datasets.filter(status=Status.PUBLISHED).count(),
        Outgoing.objects.filter(process__peer=peer).count(),
    )
