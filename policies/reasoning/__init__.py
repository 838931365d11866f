"""Reasoning about policies and licences. Pure: no Django, database, network or clock."""

from typing import TYPE_CHECKING

from policies.reasoning.comparison import Comparison, compare
from policies.reasoning.conflicts import find_conflicts
from policies.reasoning.errors import Undecided
from policies.reasoning.findings import Finding
from policies.reasoning.licences.clearance import Clearance, clear
from policies.reasoning.placing import with_extents
from policies.reasoning.witnesses import Witness

if TYPE_CHECKING:
    from policies.reasoning.networks.network import Network

__all__ = [
    "Clearance",
    "Comparison",
    "Finding",
    "Network",
    "Undecided",
    "Witness",
    "clear",
    "compare",
    "find_conflicts",
    "with_extents",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        # It needs NumPy, which would slow the start of every command.
        if name != "Network":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from policies.reasoning.networks.network import Network

        return Network
