"""Who can be made a party to an offer or a proposal, and by whom."""

from collections.abc import Mapping
from uuid import UUID

from django.core.exceptions import ValidationError

from catalog.access.models import PartyRole
from catalog.access.models.parties import Parties
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns
from core.accounts.models import Account, Organisation

MAX_PARTIES = 20
ADDABLE = (PartyRole.CONSUMER, PartyRole.JOINT_OWNER, PartyRole.THIRD_PARTY)


def assembled(
    dataset: Dataset,
    actor: Account,
    fixed: Parties,
    further: Mapping[UUID, str],
    before: Mapping[UUID, str] | None = None,
) -> Parties:
    """`fixed` keep their roles. Those who had theirs `before` are not vetted again."""
    organisations = Organisation.objects.in_bulk(list(further)[: MAX_PARTIES + 1])
    if len(fixed.keys() | further.keys()) > MAX_PARTIES:
        raise ValidationError({"parties": f"There can be {MAX_PARTIES} parties."})
    for id, role in further.items():
        if cause := _objection(dataset, actor, organisations.get(id), role, fixed, before or {}):
            raise ValidationError({"parties": cause})
    return {**fixed, **further}


def _objection(
    dataset: Dataset,
    actor: Account,
    party: Organisation | None,
    role: str,
    fixed: Parties,
    before: Mapping[UUID, str],
) -> str:
    if party is None:
        return "One of them is no organisation here."
    if party.id in fixed:
        label = PartyRole(fixed[party.id]).label.lower()
        return "" if fixed[party.id] == role else f"{party} is the {label} here, and stays that."
    if party.is_remote:
        return f"{party} is at a peer, and can be a party only to what it asks for itself."
    if role not in ADDABLE:
        return f"A further party is one of: {', '.join(ADDABLE)}."
    if before.get(party.id) == role or owns(actor, dataset):
        return ""
    if role == PartyRole.JOINT_OWNER:
        return f"Only {dataset.owner} can name a joint owner."
    # Whom it is shared with is for the owner to know, so the answer must not depend on that.
    if party.id not in before and not dataset.is_public:
        return f"This dataset is not public, so only {dataset.owner} can bring in another party."
    return ""
