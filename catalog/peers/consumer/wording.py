"""A peer's terms, in the same English as our own."""

from dataclasses import dataclass

from catalog.access.terms import Terms
from catalog.datasets.models import Dataset
from catalog.peers.dsp.messages import Json, text
from catalog.peers.dsp.terms import TITLE
from catalog.peers.harvesting import terms_of
from catalog.peers.models import RemoteRequest
from policies import documents
from policies.documents import Rendering
from policies.summary import Summary, summarise


@dataclass(frozen=True)
class RemoteOffer:
    policy: Json

    @property
    def id(self) -> str:
        return text(self.policy.get("@id"))

    @property
    def name(self) -> str:
        return text(self.policy.get(TITLE), 200) or "Unnamed"

    @property
    def terms(self) -> Terms:
        return terms_of(self.policy)

    @property
    def renderings(self) -> list[Rendering]:
        return [Rendering(term.kind, term.document, self._names) for term in self.terms.terms]

    @property
    def summary(self) -> Summary:
        bound = ((t.kind, documents.as_if_bound(t.document, t.kind)) for t in self.terms.terms)
        return summarise(bound, self._names)

    @property
    def _names(self) -> dict[str, str]:
        roles = {"target": "the dataset", "assigner": "the owner", "assignee": "the consumer"}
        return {iri: name for part, name in roles.items() if (iri := text(self.policy.get(part)))}


def offers_on(dataset: Dataset) -> list[RemoteOffer]:
    offers = dataset.remote.get("offers", ()) if dataset.is_public else ()
    return [RemoteOffer(each | {"target": dataset.source_iri}) for each in offers]


def progress_of(request: RemoteRequest) -> list[str]:
    """Why it ended, or what it waits for."""
    process = request.process
    if request.status != "pending":
        return list(filter(None, [process.reason]))
    if queued := process.outbox.first():
        trouble = f"It is tried again until it is taken. {queued.error}" * bool(queued.error)
        return list(filter(None, [f"Our message is on its way to {process.peer}.", trouble]))
    waits = "your answer" if request.awaits_us else f"an answer from {process.peer}"
    return [f"It waits for {waits}."]
