"""Where a dataset's promises stand, and what the parties can do about them."""

from dataclasses import dataclass
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet, When
from django.utils import timezone
from django.utils.duration import duration_iso_string

from catalog.access.models import Agreement, Offer, Signatory
from catalog.access.services.agreements import visible_agreements
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import among, owns, seen_by, visible_datasets
from core.accounts.actors import party_of
from core.accounts.models import Account, Organisation
from core.db import serialised
from ledger.services import append
from monitoring.compliance import schedule
from monitoring.compliance.models import Breach, Compensation, Promise, State
from monitoring.compliance.obligations import Obligation, obligations_of


@dataclass(frozen=True)
class Compliance:
    obligation: Obligation
    promise: Promise | None

    @property
    def state(self) -> str:
        return self.promise.present_state if self.promise else State.UNKNOWN

    @property
    def explanation(self) -> str:
        return self.promise.present_explanation if self.promise else "Not checked yet."

    @property
    def rule(self) -> str:
        return self.obligation.rule.uid or self.obligation.rule.key

    @property
    def text(self) -> str:
        return self.promise.text if self.promise else self.obligation.text


def compliance_of(dataset: Dataset, offer: Offer | None = None) -> list[Compliance]:
    promises = {(p.policy_version_id, p.rule): p for p in dataset.promises.filter(ended_at=None)}
    return [
        Compliance(each, promises.get(each.key))
        for each in obligations_of(dataset)
        if not offer or offer in each.offers
    ]


def measurements_of(dataset: Dataset) -> dict[str, Any]:
    """`elapsedTime` is the time since the content last changed, as an ISO 8601 duration."""
    found: dict[str, Any] = {
        term: int(text) if term == "rowCount" else float(text)
        for term, text in dataset.measurements.items()
    }
    if dataset.content_changed_at:
        found["elapsedTime"] = duration_iso_string(timezone.now() - dataset.content_changed_at)
    return found


def visible_promises(viewer: Account | None) -> QuerySet[Promise]:
    """Whoever can see a dataset can see how its owner keeps its promises."""
    return Promise.objects.filter(among(visible_datasets(viewer))).select_related("dataset")


def promises_of(organisation: Organisation, viewer: Account | None) -> QuerySet[Promise]:
    """Those that it made and, for its own members, those that it was made."""
    made = Q(dataset__owner=organisation)
    owned = Dataset.objects.filter(owner=organisation).order_by().values("id")
    if party_of(viewer) != organisation.id:
        visible = owned.filter(seen_by(party_of(viewer)))
        return Promise.objects.filter(dataset__among=visible).select_related("dataset")
    signed = Agreement.objects.live().signed_by(organisation.id).order_by()
    under = {"dataset": OuterRef("dataset"), "offer__policy_versions": OuterRef("policy_version")}
    # Naming the datasets first spares the database a look at every promise.
    agreed = Signatory.objects.filter(organisation=organisation).order_by().values("dataset")
    near = visible_promises(viewer).filter(dataset__among=owned.union(agreed))
    return near.filter(made | Exists(signed.filter(**under)))


def overview_of(organisation: Organisation, viewer: Account) -> QuerySet[Promise]:
    """Those that bind now, the worst first."""
    rank = Case(
        When(state=State.BREACHED, then=State.values.index(State.BREACHED)),
        When(known_until__lt=timezone.now(), then=State.values.index(State.UNKNOWN)),
        *(When(state=state, then=rank) for rank, state in enumerate(State.values)),
    )
    binding = promises_of(organisation, viewer).filter(ended_at=None).annotate(rank=rank)
    return binding.order_by("-rank", "dataset__title", "created_at", "id")


def counts_by_state(overview: QuerySet[Any]) -> list[tuple[str, int]]:
    counted = overview.order_by("-rank").values_list("rank").annotate(count=Count("id"))
    return [(State.values[rank], count) for rank, count in counted]


def visible_breaches(viewer: Account | None) -> QuerySet[Breach]:
    breaches = Breach.objects.filter(among(visible_datasets(viewer), "promise__dataset"))
    return breaches.select_related("promise__dataset")


def open_breaches_for(viewer: Account) -> QuerySet[Breach]:
    concerned = Exists(promises_of(viewer.organisation, viewer).filter(pk=OuterRef("promise")))
    return visible_breaches(viewer).filter(concerned, closed_at=None)


def visible_compensations(viewer: Account) -> QuerySet[Compensation]:
    signed = Exists(visible_agreements(viewer).filter(pk=OuterRef("agreement")))
    return Compensation.objects.filter(signed).select_related("agreement", "breach__promise")


@serialised()
def settle(compensation: Compensation, *, actor: Account) -> None:
    """Only whoever is owed can say that it was paid."""
    compensation.refresh_from_db()
    agreement = compensation.agreement
    if party_of(actor) not in agreement.consumers:
        raise PermissionDenied("Only a consumer can confirm that it was compensated.")
    if not compensation.settled_at:
        data = {"breach": compensation.breach_id.urn, "compensation": compensation.iri}
        compensation.settled_at = append(
            "compensation.settled",
            actor=actor,
            parties=agreement.roles,
            dataset=agreement.dataset_id,
            agreements=[agreement.id],
            data=data | {"consumer": actor.organisation.iri},
        ).time
        compensation.save(update_fields=["settled_at"])


def may_ask_for_check(viewer: Account | None, dataset: Dataset) -> bool:
    party = party_of(viewer)
    held = dataset.agreements.live().signed_by(party, dataset.id)
    return party is not None and (owns(viewer, dataset) or held.exists())


@serialised()
def ask_for_check(dataset: Dataset, *, actor: Account) -> None:
    if not may_ask_for_check(actor, dataset):
        raise PermissionDenied("Only the owner, or a party with an agreement, can ask for a check.")
    schedule.wake(dataset.id, by_owner=owns(actor, dataset))
