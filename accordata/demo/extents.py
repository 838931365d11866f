"""The demo's named periods and regions."""

from collections.abc import Mapping
from datetime import timedelta

from django.utils import timezone

from core.accounts.models import Account
from policies.extents.models import Extent
from policies.extents.services import save_period, save_region


def define(cast: Mapping[str, Account]) -> dict[str, str]:
    """Each one's IRI, by its name."""
    actor, today = cast["owner"], timezone.now().date()

    def period(name: str, after: Extent) -> Extent:
        relations = [{"relation": "is after", "other": after.iri}]
        return save_period(actor=actor, name=name, relations=relations)

    def region(name: str, box: list[float], inside: str) -> Extent:
        relations = [{"relation": "lies in", "other": inside}]
        return save_region(actor=actor, name=name, box=box, relations=relations)

    start, end = today - timedelta(days=30), today + timedelta(days=60)
    embargo = save_period(actor=actor, name="the embargo", start=start, end=end)
    review = period("the peer review", after=embargo)
    release = period("the public release", after=review)
    members = ["NL", "DE", "BE", "DK", "GB", "NO"]
    states = save_region(actor=actor, name="the North Sea states", members=members)
    delta = region("the Rhine delta", [3.4, 51.3, 6.2, 52.3], inside="NL")
    estuary = region("the Elbe estuary", [8.5, 53.4, 10.2, 54.1], inside="DE")
    return {each.name: each.iri for each in (embargo, review, release, states, delta, estuary)}
