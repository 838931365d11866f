"""Reading, saving and removing an organisation's periods and regions."""

from uuid import UUID

from django.db.models import QuerySet

from core.accounts.actors import party_of
from core.accounts.models import Account
from policies.extents.models import Extent
from policies.odrl.extents.model import NamedPeriod, NamedRegion


def visible_extents(viewer: Account | None, kind: str) -> QuerySet[Extent]:
    party = party_of(viewer)
    return Extent.objects.filter(owner=party, kind=kind) if party else Extent.objects.none()


def extents_of(organisation_id: UUID) -> list[NamedPeriod | NamedRegion]:
    """As stated, with nothing inferred."""
    return [each.as_stated() for each in Extent.objects.filter(owner=organisation_id)]
