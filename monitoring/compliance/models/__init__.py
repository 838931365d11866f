from monitoring.compliance.models.measurements import (
    Measurement,
    Observation,
    ObservationSource,
    RiskTable,
)
from monitoring.compliance.models.promises import (
    Breach,
    Check,
    Compensation,
    Promise,
    Spell,
    State,
    worst_of,
)
from monitoring.compliance.models.schedule import Bookmark, Watch

__all__ = [
    "Bookmark",
    "Breach",
    "Check",
    "Compensation",
    "Measurement",
    "Observation",
    "ObservationSource",
    "Promise",
    "RiskTable",
    "Spell",
    "State",
    "Watch",
    "worst_of",
]
