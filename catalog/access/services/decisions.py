"""Decides what a party may do with a dataset now, and puts the decision on record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet, Subquery

from catalog.access import declarations
from catalog.access.duties import fulfilled_duties
from catalog.access.evaluation import Ruling, Situation, evaluate, known_action
from catalog.access.models import Agreement, AgreementStatus, PartyRole, Signatory
from catalog.access.terms import READ, Terms, actions_of
from catalog.datasets.models import Dataset, Status, Version, Visibility
from catalog.datasets.services.datasets import seen_by
from catalog.datasets.services.distributions import deliverable
from core.accounts.actors import party_of
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.prepared import Prepared
from ledger.models import Entry
from ledger.services import append
from policies.odrl.definitions import Definitions
from policies.odrl.engine import ENGINE_VERSION
from policies.odrl.provision import SUSPEND, applies_in

NO_AGREEMENT = "The consumer holds no agreement on this dataset, and it is not open."
OWN_DATA = "The owner needs no agreement for its own data."
SUSPENDED = (
    "Deliveries are suspended, as the terms provide, until the owner keeps its promise again."
)


@dataclass(frozen=True)
class Claim:
    """Who wants something, and under which agreement. Without one, only open terms can grant."""

    dataset: Dataset
    actor: Account | None
    consumer: Organisation | None
    agreement: Agreement | None = None

    def reloaded(self) -> "Claim":
        """As the database has it now. Call it under the write lock, before deciding."""
        return replace(
            self,
            dataset=Dataset.objects.get(pk=self.dataset.pk),
            consumer=self.consumer and Organisation.objects.get(pk=self.consumer.pk),
            agreement=self.agreement and Agreement.objects.get(pk=self.agreement.pk),
        )


def claim_on(dataset: Dataset, viewer: Account | None) -> Claim:
    return Claim(dataset, viewer, viewer.organisation if viewer and viewer.trades else None)


def claim_under(agreement: Agreement, actor: Account) -> Claim:
    if party_of(actor) not in agreement.consumers:
        raise PermissionDenied("Only a consumer can download under this agreement.")
    return Claim(agreement.dataset, actor, actor.organisation, agreement)


def askable_by(party: UUID) -> QuerySet[Dataset]:
    """After a revocation the dataset may be out of sight, but the answer is still a denial."""
    agreed = Signatory.objects.filter(
        organisation=party, dataset=OuterRef("pk"), role=PartyRole.CONSUMER
    )
    return Dataset.objects.filter(seen_by(party) | Exists(agreed))


@Prepared
def _newest_numbers(dataset: UUID) -> QuerySet[Version, tuple[int]]:
    first = Subquery(deliverable(dataset).values("id")[:1])
    return Version.objects.filter(distribution=first, purged_at=None).values_list("number")[:1]


def newest_version(dataset: Dataset) -> int:
    """That of the first distribution, which a download gives by default."""
    return (_newest_numbers.first(dataset.id) or (1,))[0]


def rule_on_reading(claim: Claim, version: int, uses: Mapping[str, int] | None = None) -> Ruling:
    return rule_on(claim, READ, {}, version=version, uses=uses)


def candidate_versions(dataset: Dataset, terms: Terms) -> list[int]:
    """Newest first. One will do unless the terms tell versions apart."""
    if not terms.depends_on_version:
        return [newest_version(dataset)]
    kept = Version.objects.filter(distribution__dataset=dataset, purged_at=None)
    return list(kept.values_list("number", flat=True).distinct()) or [1]


def best_of(rulings: Iterable[Ruling]) -> Ruling:
    """The first permit; failing that, the first denial that an approval would lift."""
    denials = []
    for ruling in rulings:
        if ruling.permitted:
            return ruling
        denials.append(ruling)
    return next((denial for denial in denials if denial.unmet), denials[0])


def rule_on_any_version(claim: Claim) -> Ruling:
    assert claim.agreement is not None
    numbers = candidate_versions(claim.dataset, claim.agreement.terms)
    return best_of(rule_on_reading(claim, number) for number in numbers)


def rule_on(
    claim: Claim,
    action: str,
    declared: declarations.Declared,
    *,
    version: int | None = None,
    uses: Mapping[str, int] | None = None,
) -> Ruling:
    """Changes nothing and logs nothing."""
    dataset, consumer, agreement = claim.dataset, claim.consumer, claim.agreement
    if consumer and consumer.id == dataset.owner_id:
        return Ruling("permit", OWN_DATA, action)
    situation = Situation.of(dataset, consumer, declared, version, uses)
    if agreement is None:
        offers = dataset.offers.filter(is_open=True, withdrawn_at=None) if _listed(claim) else []
        rulings = [evaluate(offer, action, situation, open_only=True) for offer in offers]
        return best_of([*map(unless_suspended, rulings), Ruling("deny", NO_AGREEMENT, action)])
    if agreement.ending:
        reason = f"This agreement was {agreement.ending}."
        if agreement.ending == AgreementStatus.REVOKED:
            reason = f"The owner revoked this agreement: {agreement.end_reason}"
        return Ruling("deny", reason, action, contract=agreement)
    situation = replace(situation.under(agreement), declared=agreement.declared | declared)
    if objection := declarations.departure(declared, agreement.declared):
        return Ruling("deny", objection, action, agreement, situation)
    fulfilled = fulfilled_duties(agreement, situation)
    return unless_suspended(evaluate(agreement, action, situation, confirmed=fulfilled))


def unless_suspended(ruling: Ruling) -> Ruling:
    """What was delivered before may still be used."""
    assert ruling.contract is not None
    assert ruling.situation is not None
    situation, terms = ruling.situation, ruling.contract.terms
    country = situation.consumer.country if situation.consumer else ""
    is_stopped = any(
        applies_in(promise, Definitions(term.policy.about), country, situation.now)
        for term in terms.terms
        if term.version.urn in situation.dataset.suspended
        for promise in term.policy.obligations
        if any(SUSPEND in actions_of(each) for each in promise.consequences)
    )
    if not (ruling.permitted and is_stopped):
        return ruling
    if not terms.definitions().includes(READ, ruling.action):
        return ruling
    return replace(ruling, outcome="deny", reason=SUSPENDED, shaping=(), duties=[])


def _listed(claim: Claim) -> bool:
    dataset = claim.dataset
    if dataset.status != Status.PUBLISHED:
        return False
    if dataset.visibility == Visibility.PUBLIC:
        return True
    return claim.consumer is not None and dataset.shared_with.contains(claim.consumer)


def count_use(ruling: Ruling) -> dict[str, int]:
    """Under the write lock in which it was ruled. Returns the uses before this one."""
    if not (situation := ruling.situation) or not (standing := situation.standing):
        return {}
    before = dict(standing.uses)
    standing.uses[ruling.action] = before.get(ruling.action, 0) + 1
    # Open terms are accepted by use, so a trial under them starts here.
    if not standing.first_agreed_at:
        standing.first_agreed_at = situation.now
        standing.save()
    else:
        standing.save_uses()
    return before


def record(
    claim: Claim,
    ruling: Ruling,
    *,
    stage: str,
    data: Mapping[str, Any] | None = None,
    sealed: Mapping[str, Any] | None = None,
) -> Entry:
    """The entry commits to the terms, the inputs and the engine, so that it can be replayed."""
    dataset, consumer, situation = claim.dataset, claim.consumer, ruling.situation
    return append(
        "decision",
        actor=claim.actor,
        outcome=ruling.outcome,
        time=situation.now if situation else None,
        parties=filter(None, [dataset.owner_id, consumer.id if consumer else None]),
        dataset=dataset.id,
        agreements=[claim.agreement.id] if claim.agreement else [],
        data={
            "stage": stage,
            "action": ruling.action,
            "owner": dataset.owner_id.urn,
            "consumer": consumer.iri if consumer else None,
            "terms": ruling.contract
            and {"id": ruling.contract.iri, "sha256": ruling.contract.sha256},
            "engine": ENGINE_VERSION,
            "observed": ruling.observed,
            **ruling.circumstances,
            **(data or {}),
        },
        sealed={"reason": ruling.reason, **ruling.stated, **(sealed or {})},
    )


@serialised()
def try_action(claim: Claim, action: str) -> Ruling:
    """A dry run under one agreement, for either of its parties."""
    claim = claim.reloaded()
    definitions = claim.agreement.terms.definitions() if claim.agreement else Definitions()
    ruling = rule_on(
        claim, known_action(action, definitions), {}, version=newest_version(claim.dataset)
    )
    record(claim, ruling, stage="use", data={"dry_run": True})
    return ruling
