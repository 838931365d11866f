"""Tells an agreement's parties when a period or region that it names has been redefined."""

from typing import Any
from uuid import UUID

from catalog.access.models import Agreement, Offer
from core.notifications.services import notify
from policies import definitions
from policies.extents.services import extents_of
from policies.models import PolicyVersion


def is_behind(contract: Offer | Agreement) -> bool:
    """Whether it holds a definition that the policy's author has since changed."""
    versions = PolicyVersion.objects.filter(id__in=[term.version for term in contract.terms.terms])
    defining = versions.filter(document__regex=definitions.DEFINES_EXTENTS)
    return any(
        definitions.difference(*each) for each in defining.values_list("document", "policy__owner")
    )


def on_extents_changed(*, organisation: UUID, **signal: Any) -> None:
    """Each agreement keeps what it holds. It is told once for each way in which that differs."""
    versions = PolicyVersion.objects.filter(
        policy__owner=organisation,
        document__regex=definitions.DEFINES_EXTENTS,
        offers__agreements__ended_at=None,
        offers__agreements__isnull=False,
    )
    own = extents_of(organisation)
    for id, document in versions.values_list("id", "document").distinct():
        if not (difference := definitions.difference(document, organisation, own)):
            continue
        for agreement in Agreement.objects.live().filter(offer__policy_versions=id):
            notify(
                agreement.roles,
                "agreement.behind",
                key=f"{agreement.id} {difference}",
                text=f"A period or region that the agreement on “{agreement.title}” names has been "
                "redefined. The agreement keeps the old definition until all accept a change.",
                link=agreement.get_absolute_url(),
                agreement=agreement.id,
                dataset=agreement.dataset_id,
            )
