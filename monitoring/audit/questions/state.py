"""A dataset as it was, as far as the viewer could see it then."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from uuid import UUID

from catalog.access import wording
from catalog.access.models import Agreement, Offer
from catalog.datasets.models import Dataset, Version
from core.accounts.actors import party_of
from core.accounts.models import Organisation
from monitoring.audit.questions.asking import Asking, organisations
from monitoring.audit.questions.snapshot import Snapshot
from monitoring.compliance import terms
from monitoring.compliance.models import Promise, State
from monitoring.timeline.facts.model import moment
from monitoring.timeline.seeks import Held
from policies.odrl.operands import words
from policies.summary import Summary

MAX_VERSIONS, MAX_AGREEMENTS = 8, 50


@dataclass(frozen=True)
class PastVersion:
    distribution: UUID
    number: int
    filename: str
    size: int
    is_purged: bool
    stored_at: datetime
    entry: int | None


@dataclass(frozen=True)
class PastOffer:
    offer: Offer
    entry: int | None

    @cached_property
    def summary(self) -> Summary:
        return wording.summary_of(self.offer)


@dataclass(frozen=True)
class PastMeasurement:
    term: str
    value: float
    measured_at: datetime
    entry: int | None

    @property
    def label(self) -> str:
        return words(self.term)

    @property
    def shown(self) -> str:
        return terms.shown(self.term, Decimal(str(self.value)))


@dataclass(frozen=True)
class PastPromise:
    id: UUID
    text: str
    state: str
    deadline: datetime | None
    entry: int | None


@dataclass(frozen=True)
class PastAgreement:
    agreement: Agreement
    consumers: list[Organisation]
    entry: int | None


@dataclass(frozen=True)
class Past:
    """Without a `status`, it did not exist or the viewer could not see it: that is not told."""

    dataset: UUID
    at: datetime
    behind: int
    status: str | None = None
    visibility: str | None = None
    entry: int | None = None
    shared_with: list[Organisation] = field(default_factory=list)
    versions: list[PastVersion] = field(default_factory=list)
    offers: list[PastOffer] = field(default_factory=list)
    measurements: list[PastMeasurement] = field(default_factory=list)
    promises: list[PastPromise] = field(default_factory=list)
    agreements: list[PastAgreement] = field(default_factory=list)
    agreement_count: int = 0


def dataset_as_of(dataset: Dataset, asking: Asking) -> Past:
    """The dataset must be one of `auditable_datasets`."""
    then, sees_all = Snapshot(dataset, asking), asking.sees_all_of(dataset)
    agreed = agreements_for(then, asking)
    is_listed = sees_all or then.is_listed_for(party_of(asking.viewer))
    if then.status is None or not (is_listed or agreed):
        return Past(dataset.id, asking.at, asking.behind)
    newest = Agreement.objects.select_related("offer").in_bulk(agreed[-MAX_AGREEMENTS:])
    signed = {each.published_offer for each in newest.values()}
    consumers = organisations(id.urn for each in newest.values() for id in each.consumers)
    return Past(
        dataset.id,
        asking.at,
        asking.behind,
        status=then.status.value,
        visibility=then.visibility,
        entry=asking.link(then.status.entry),
        shared_with=list(organisations(then.shared_with).values()) if sees_all else [],
        versions=list(_versions(then, asking)),
        offers=[
            PastOffer(offer, asking.link(held.entry))
            for offer, held in then.offers
            if is_listed or offer.id in signed
        ],
        measurements=[
            PastMeasurement(name, held.value, moment(held.time), asking.link(held.entry))
            for name, held in then.measurements.items()
        ],
        promises=list(_promises(then, asking)),
        agreements=[
            PastAgreement(
                newest[id],
                [consumers[each.urn] for each in newest[id].consumers],
                asking.link(then.agreements[id].entry),
            )
            for id in reversed(agreed[-MAX_AGREEMENTS:])
        ],
        agreement_count=len(agreed),
    )


def agreements_for(then: Snapshot, asking: Asking) -> list[UUID]:
    """The live ones that the viewer may know of, oldest first."""
    if asking.sees_all_of(then.dataset):
        return list(then.agreements)
    signed = then.dataset.agreements.signed_by(party_of(asking.viewer), then.dataset.id).order_by()
    own = set(signed.values_list("id", flat=True))
    return [id for id in then.agreements if id in own] if own else []


def _versions(then: Snapshot, asking: Asking) -> Iterator[PastVersion]:
    for held in then.versions(MAX_VERSIONS):
        distribution = UUID(then.value(held.object, "distribution"))
        number = then.value(held.object, "number")
        row = Version.objects.filter(distribution=distribution, number=number)
        yield PastVersion(
            distribution,
            number,
            row.values_list("filename", flat=True).first() or "",
            then.value(held.object, "size"),
            then.value(held.object, "status") == "purged",
            moment(held.time),
            asking.link(held.entry),
        )


def _promises(then: Snapshot, asking: Asking) -> Iterator[PastPromise]:
    texts = promise_texts([each.object for each in then.promises])
    for promise in (each.object for each in then.promises):
        if held := then.held(promise, "state"):
            yield PastPromise(
                UUID(promise),
                texts.get(promise, ""),
                _state(then, promise, held),
                then.value(promise, "deadline"),
                asking.link(held.entry),
            )


def _state(then: Snapshot, promise: str, held: Held) -> str:
    """As on the present page, no state but a breach outlasts its check."""
    is_stale = then.value(promise, "knownUntil") < then.at and held.value != State.BREACHED
    return State.UNKNOWN.value if is_stale else str(held.value)


def promise_texts(iris: list[str]) -> dict[str, str]:
    rows = Promise.objects.filter(id__in=map(UUID, iris)).values_list("id", "text")
    return {id.urn: text for id, text in rows}
