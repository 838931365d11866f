"""The second instance of the demo of two."""

from collections.abc import Mapping

from django.utils import timezone

from accordata.demo import tables
from accordata.demo.cast import Cast, Part
from accordata.demo.story import dataset_of, policy_from
from catalog.access.services import offers
from core.accounts.models import Account, Role

_OFFICE, _BOARD = "demo-inland-office", "demo-upstream-water-board"
CAST = Cast(
    {
        _OFFICE: ("Inland Data Office", "DE", "government", "Runs this instance."),
        _BOARD: ("Upstream Water Board", "DE", "environment", "Manages the river's middle reach."),
    },
    (
        Part("board", "Hydrologist", _BOARD, Role.ADMIN, "can request Coast's datasets"),
        Part("operator", "Operator", _OFFICE, Role.OPERATOR, "watches the peer"),
    ),
)


def tell(cast: Mapping[str, Account]) -> None:
    actor = cast["board"]
    gauges = dataset_of(
        actor,
        "river-gauges.csv",
        tables.river_gauges(timezone.now().date()),
        title="River discharge upstream",
        description="Daily mean discharge at two gauges above the estuary.",
        keywords=["river", "discharge", "flood"],
        themes=["ENVI"],
        spatial="The river's middle reach",
    )
    terms = [policy_from(actor, template) for template in ("approval", "attribution")]
    offers.publish_offer(gauges, terms, actor=actor)
