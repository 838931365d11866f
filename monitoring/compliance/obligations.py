"""What a dataset's owner is held to, by its offers and the agreements made on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any
from uuid import UUID

from django.utils import timezone

from catalog.access import wording
from catalog.access.models import Agreement, Offer
from catalog.access.services.offers import held_offers
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from policies import odrl
from policies.models import Kind
from policies.odrl.definitions import Definitions
from policies.odrl.provision import Provision, applies_in, is_regional, provision_of


@dataclass
class Obligation:
    """One rule of one policy version, however many offers carry it."""

    policy_version: UUID
    policy: odrl.Policy
    rule: odrl.Rule
    offers: list[Offer] = field(default_factory=list)

    @property
    def key(self) -> tuple[UUID, str]:
        return self.policy_version, self.rule.key

    @cached_property
    def text(self) -> str:
        return wording.sentence_for(self.policy, self.rule, self.offers[0])

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions(self.policy.about)

    @cached_property
    def provisions(self) -> list[Provision]:
        """Empty if it cannot be monitored."""
        return _provisions(self.rule)

    @property
    def schema(self) -> dict[str, Any] | None:
        """Its own, or that of another promise in the same policy."""
        rules = (self.rule, *self.policy.obligations)
        return next((each.schema for r in rules for each in _provisions(r) if each.schema), None)

    def owed_under(self, agreements: Sequence[Agreement]) -> list[Agreement]:
        """Those that carry it, and have a consumer in the region to which it applies."""
        carrying = {offer.id for offer in self.offers}
        held = [each for each in agreements if each.offer_id in carrying]
        if not is_regional(self.rule):
            return held
        consumers = {id for each in held for id in each.consumers}
        countries = Organisation.objects.filter(id__in=consumers).values_list("id", "country")
        now = timezone.now()
        within = {id for id, at in countries if applies_in(self.rule, self.definitions, at, now)}
        return [each for each in held if not within.isdisjoint(each.consumers)]

    @property
    def since(self) -> datetime:
        return min(map(_binding_since, self.offers))


def _provisions(rule: odrl.Rule) -> list[Provision]:
    found = [each for action in rule.actions if (each := provision_of(action))]
    return found if len(found) == len(rule.actions) else []


def _binding_since(offer: Offer) -> datetime:
    """A counter-offer binds nobody until it is agreed."""
    agreed = offer.agreements.order_by("created_at").first() if offer.basis_id else None
    return (agreed or offer).created_at


def obligations_of(dataset: Dataset, offers: Sequence[Offer] | None = None) -> list[Obligation]:
    found: dict[tuple[UUID, str], Obligation] = {}
    for offer in held_offers(dataset) if offers is None else offers:
        for term in offer.terms.of_kind(Kind.PROVISION):
            for rule in term.policy.obligations:
                obligation = Obligation(term.version, term.policy, rule)
                found.setdefault(obligation.key, obligation).offers.append(offer)
    return list(found.values())
