"""The requests and agreements through which a declared value is handed on."""

from dataclasses import dataclass
from functools import cached_property
from uuid import UUID

from django.db.models import Q

from catalog.access.models import AccessRequest, Agreement, Proposal
from monitoring.erasure.vocabulary import Vocabulary


@dataclass
class Dealing:
    """A request, its agreement, and all that renewed, replaced or repeated them."""

    requests: list[AccessRequest]
    agreements: list[Agreement]

    @classmethod
    def around(cls, id: UUID) -> "Dealing":
        """`id` is that of a request or of an agreement."""
        ids = {id}
        while True:
            linked = Q(id__in=ids) | Q(replaces__in=ids)
            requests = list(AccessRequest.objects.filter(linked | Q(agreement__in=ids)))
            agreements = list(Agreement.objects.filter(linked))
            links = [
                *(each for r in requests for each in (r.id, r.replaces_id, r.agreement_id)),
                *(each for a in agreements for each in (a.id, a.replaces_id)),
            ]
            if (found := set(filter(None, links))) <= ids:
                return cls(requests, agreements)
            ids |= found

    @property
    def ids(self) -> list[UUID]:
        return [*(r.id for r in self.requests), *(a.id for a in self.agreements)]

    @cached_property
    def proposals(self) -> list[Proposal]:
        """Oldest first."""
        found = Proposal.objects.filter(request__in=self.requests)
        return list(found.select_related("entry", "offer").order_by("entry_id"))

    @cached_property
    def vocabulary(self) -> Vocabulary:
        offered = (proposal.offer.terms for proposal in self.proposals)
        return Vocabulary([*offered, *(each.terms for each in self.agreements)])
