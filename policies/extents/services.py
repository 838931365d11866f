"""Reading, saving and removing an organisation's periods and regions."""

import json
from collections.abc import Mapping
from copy import copy
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404

from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.db import serialised
from core.errors import Conflict
from ledger.services import append
from policies.extents import definitions
from policies.extents.models import Extent, Kind
from policies.extents.signals import extents_changed
from policies.models import digest_of
from policies.odrl.extents.model import NamedPeriod, NamedRegion
from policies.odrl.phrases import capitalised, joined
from policies.reasoning.extents import Undecided, contradiction

MAX_EACH = 100
_ATTEMPTS = 3


class Contradiction(Conflict):
    """`extra["conflict"]` has statements that cannot all hold, and could without any one."""


def visible_extents(viewer: Account | None, kind: str) -> QuerySet[Extent]:
    party = party_of(viewer)
    return Extent.objects.filter(owner=party, kind=kind) if party else Extent.objects.none()


def extents_of(organisation_id: UUID) -> list[NamedPeriod | NamedRegion]:
    """As stated, with nothing inferred."""
    return [each.as_stated() for each in Extent.objects.filter(owner=organisation_id)]


def save_period(period: Extent | None = None, *, actor: Account, **stated: Any) -> Extent:
    """A new one, or changes to `period`: any of `name`, `start`, `end` and `relations`."""
    return save_extent(Kind.PERIOD, period, stated, actor=actor)


def save_region(region: Extent | None = None, *, actor: Account, **stated: Any) -> Extent:
    """A new one, or changes to `region`: any of `name`, `box`, `members` and `relations`."""
    return save_extent(Kind.REGION, region, stated, actor=actor)


def save_extent(
    kind: str, existing: Extent | None, stated: Mapping[str, Any], *, actor: Account
) -> Extent:
    """Reasons outside the write lock, and again if what it reasoned from has changed since."""
    require_trader(actor)
    for _ in range(_ATTEMPTS):
        before = list(visible_extents(actor, kind))
        others = [each for each in before if each != existing]
        if existing is None:
            if len(before) >= MAX_EACH:
                raise ValidationError(f"An organisation can have {MAX_EACH} {kind}s.")
            extent = Extent(owner=actor.organisation, kind=kind)
        elif existing in before:
            extent = copy(before[before.index(existing)])
        else:
            raise Http404
        definitions.state(extent, stated, others)
        if extent.as_stated() in (seen := [each.as_stated() for each in before]):
            return extent
        _require_consistent([*others, extent])
        with serialised():
            if seen == [each.as_stated() for each in visible_extents(actor, kind)]:
                extent.save()
                _announce("saved", extent, actor)
                return extent
    raise Conflict(f"Someone else is changing your {kind}s. Try again.")


@serialised()
def remove_extent(extent: Extent, *, actor: Account) -> None:
    own = list(visible_extents(actor, extent.kind))
    if extent not in own:
        raise Http404
    extent = own[own.index(extent)]
    if users := [each for each in own if extent.iri in each.mentions]:
        names = joined([f"“{each}”" for each in users], "and")
        raise Conflict(
            f"“{extent}” cannot be removed while it is in the definition of {names}.",
            used_by=[each.iri for each in users],
        )
    Extent.objects.filter(pk=extent.pk).delete()
    _announce("removed", extent, actor)


def _require_consistent(extents: list[Extent]) -> None:
    try:
        statements = contradiction([each.as_stated() for each in extents])
    except Undecided:
        raise ValidationError(
            "It takes too long to tell whether these statements can all be true. "
            "Leave fewer alternatives open in their relations."
        ) from None
    if conflict := [{"subject": s.subject, "text": capitalised(s.text)} for s in statements]:
        texts = " ".join(each["text"] for each in conflict)
        raise Contradiction(f"These cannot all be true. {texts}", conflict=conflict)


def _announce(event: str, extent: Extent, actor: Account) -> None:
    names = (name for name in definitions.FIELDS[extent.kind] if name != "name")
    definition = json.dumps({name: getattr(extent, name) for name in names}, sort_keys=True)
    entry = append(
        f"{extent.kind}.{event}",
        actor=actor,
        parties=[extent.owner_id],
        data={str(extent.kind): extent.iri, "sha256": digest_of(definition)},
        sealed={"name": extent.name},
    )
    extents_changed.send(Extent, actor=actor, organisation=extent.owner_id, entry=entry)
