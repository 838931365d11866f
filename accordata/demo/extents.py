"""The demo's named periods and regions."""

from datetime import timedelta
from importlib.resources import files
from string import Template

from django.utils import timezone

from core.accounts.models import Account
from policies.extents.models import Extent
from policies.extents.services import save_period, save_region
from policies.models import Policy
from policies.services import create_policy


def embargo_terms(actor: Account) -> Policy:
    """A usage policy that speaks of periods without dates, and of a region of its owner's."""
    document = Template(files(__package__).joinpath("embargo-terms.ttl").read_text("utf-8"))
    iris = define(actor)
    text = document.substitute(
        embargo=iris["the embargo"],
        release=iris["the public release"],
        states=iris["the North Sea states"],
    )
    return create_policy(actor=actor, name="Embargo and review", kind="usage", document=text)


def define(actor: Account) -> dict[str, str]:
    """Each one's IRI, by its name."""
    today = timezone.now().date()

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
