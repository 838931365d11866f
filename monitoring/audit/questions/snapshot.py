"""What the timeline holds of one dataset at one time. It is not yet scoped to a viewer."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any
from uuid import UUID

from catalog.access.models import Agreement, Offer
from catalog.datasets.models import Dataset, Status, Visibility
from monitoring.audit.questions.asking import Asking
from monitoring.timeline import seeks
from monitoring.timeline.columns import word
from monitoring.timeline.seeks import Held
from monitoring.timeline.vocabulary import MEASUREMENTS
from policies.odrl.iris import short
from policies.odrl.provision import SUSPEND

_IDS_A_QUERY = 900


class Snapshot:
    def __init__(self, dataset: Dataset, asking: Asking) -> None:
        self.dataset, self.at, self.time = dataset, asking.at, asking.time
        self.status = self.held(dataset.iri, "status")
        self.visibility = self.value(dataset.iri, "visibility")

    def held(self, subject: str, predicate: str) -> Held | None:
        return seeks.held(subject, predicate, self.time)

    def value(self, subject: str, predicate: str) -> Any:
        return seeks.value(subject, predicate, self.time)

    def members(self, predicate: str) -> list[Held]:
        return seeks.members(self.dataset.iri, predicate, self.time)

    @property
    def is_published(self) -> bool:
        return self.status is not None and self.status.value == Status.PUBLISHED

    @cached_property
    def shared_with(self) -> list[str]:
        return [each.object for each in self.members("sharedWith")]

    def is_listed_for(self, party: UUID | None) -> bool:
        return self.is_published and (
            self.visibility == Visibility.PUBLIC or bool(party and party.urn in self.shared_with)
        )

    @cached_property
    def offers(self) -> list[tuple[Offer, Held]]:
        held = self.members("hasOffer")
        rows = Offer.objects.in_bulk([UUID(each.object) for each in held])
        for offer in rows.values():
            offer.dataset = self.dataset
        return [(rows[UUID(each.object)], each) for each in held]

    @cached_property
    def agreements(self) -> dict[UUID, Held]:
        """The live ones, oldest first. One expires on the dot, and is logged a little later."""
        held = {UUID(each.object): each for each in self.members("hasAgreement")}
        for ids in in_parts(list(held)):
            over = Agreement.objects.filter(id__in=ids, expires_at__lte=self.at).order_by()
            for id in over.values_list("id", flat=True):
                del held[id]
        return held

    @cached_property
    def measurements(self) -> dict[str, Held]:
        found = {name: self.held(self.dataset.iri, name) for name in MEASUREMENTS}
        return {name: each for name, each in found.items() if each}

    @cached_property
    def promises(self) -> list[Held]:
        """No check is logged once the last promise has lapsed, so the terms then tell."""
        held = self.members("hasPromise")
        return [each for each in held if self._binds(self.value(each.object, "policyVersion"))]

    def _binds(self, version: str) -> bool:
        offered = (term.version.urn for offer, _ in self.offers for term in offer.terms.terms)
        agreed = Agreement.objects.filter(offer__policy_versions=UUID(version))
        return (self.is_published and version in offered) or any(
            agreed.filter(id__in=ids).exists() for ids in in_parts(list(self.agreements))
        )

    @cached_property
    def breaches(self) -> list[Held]:
        return self.members("hasOpenBreach")

    @cached_property
    def suspended(self) -> list[str]:
        """The policy versions under which a breach had stopped deliveries."""
        return [
            self.value(breach.object, "policyVersion")
            for breach in self.breaches
            for consequence in seeks.newest(breach.object, "consequence")
            if consequence.object == word(short(SUSPEND))
        ]

    def versions(self, limit: int) -> list[Held]:
        return seeks.newest(self.dataset.iri, "hasVersion", self.time, limit)


def in_parts(ids: Sequence[UUID]) -> Iterator[Sequence[UUID]]:
    return (ids[start : start + _IDS_A_QUERY] for start in range(0, len(ids), _IDS_A_QUERY))
