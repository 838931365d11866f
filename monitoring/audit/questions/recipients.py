"""Who received a version that was found faulty."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from uuid import UUID

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from catalog.datasets.services.datasets import among, visible_datasets
from core.accounts.models import Organisation
from monitoring.audit.questions.asking import Asking, Named, Rows, organisations
from monitoring.timeline import seeks
from monitoring.timeline.columns import number, value_in
from monitoring.timeline.facts.model import moment
from monitoring.timeline.models import StoredFact
from monitoring.timeline.visibility import is_in

FAULTS = {
    "breach": "It broke a promise about its content",
    "purged": "Its owner purged it",
    "corrupt": "A stored file of it did not match its hash",
}


@dataclass(frozen=True)
class Fault:
    kind: str
    found_at: datetime
    entry: int | None

    def __str__(self) -> str:
        return FAULTS[self.kind]


@dataclass(frozen=True)
class FaultyDelivery:
    """`party` is None for someone without an account. The earliest fault comes first."""

    party: Organisation | None
    dataset: Named
    distribution: UUID
    version: int
    delivered_at: datetime
    outcome: str
    entry: int
    faults: list[Fault]

    @property
    def was_known(self) -> bool:
        return self.faults[0].found_at < self.delivered_at


def faulty_deliveries(asking: Asking, dataset: UUID | None) -> Rows[FaultyDelivery]:
    """Newest first."""
    if not (viewer := asking.viewer):
        return Rows([], partial(_described, asking))
    of_it = StoredFact.objects.filter(subject=OuterRef("subject"))
    found = StoredFact.objects.filter(
        ~Exists(of_it.filter(predicate="size", object=number(0))),
        predicate="version",
        object__in=_faults(asking).values("subject"),
        entry__kind="delivery",
    )
    if dataset:
        found = found.filter(entry__dataset=dataset)
    if not asking.oversees:
        party = viewer.organisation_id
        joint = StoredFact.objects.filter(predicate="jointOwner", object=party.urn)
        own = Q(predicate="consumer", object=party.urn)
        own |= Q(predicate="under", object__in=joint.values("subject"))
        owned = among(viewer.organisation.datasets.all(), "entry__dataset")
        found = found.filter(is_in(party), owned | Exists(of_it.filter(own)))
    return Rows(found.order_by("-time"), partial(_described, asking))


def _faults(asking: Asking) -> QuerySet[StoredFact]:
    """Whoever can see a dataset can see its purges and breaches, if not their entries."""
    faults = StoredFact.objects.filter(predicate="fault")
    if not (viewer := asking.viewer) or asking.oversees:
        return faults
    is_public = among(visible_datasets(viewer), "entry__dataset")
    return faults.filter(is_in(viewer.organisation_id) | is_public)


def _described(asking: Asking, facts: list[StoredFact]) -> list[FaultyDelivery]:
    faults: dict[str, list[Fault]] = {fact.object: [] for fact in facts}
    kinds = _faults(asking).filter(subject__in=list(faults)).values_list("subject", "object")
    for version, kind, time, entry in kinds.annotate(first=Min("time"), index=Min("entry")):
        faults[version].append(Fault(value_in(kind), moment(time), asking.link(entry)))
    consumers = {fact.subject: seeks.value(fact.subject, "consumer") for fact in facts}
    parties = organisations(consumers.values())
    belongs = {version: UUID(seeks.value(version, "dataset")) for version in faults}
    datasets = asking.titled(belongs.values())
    return [
        FaultyDelivery(
            party=parties.get(consumers[fact.subject]),
            dataset=datasets[belongs[fact.object]],
            distribution=UUID(seeks.value(fact.object, "distribution")),
            version=seeks.value(fact.object, "number"),
            delivered_at=moment(fact.time),
            outcome=seeks.value(fact.subject, "outcome"),
            entry=fact.entry_id,
            faults=sorted(faults[fact.object], key=lambda each: each.found_at),
        )
        for fact in facts
    ]
