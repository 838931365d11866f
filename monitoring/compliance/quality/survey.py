"""All that one pass over a table finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from catalog.datasets.inference import inferred
from core.scans import Table
from monitoring.compliance.quality.faults import Fault, faults_of
from monitoring.compliance.quality.figures import Figures
from monitoring.compliance.quality.layout import Layout
from monitoring.compliance.quality.measuring import measure


@dataclass(frozen=True)
class Survey:
    figures: Figures
    faults: list[Fault]
    inferred: dict[str, Any]


def survey(table: Table, schema: Mapping[str, Any] | None) -> Survey:
    """Without a schema, against the one that the table itself suggests."""
    suggested = inferred(table)
    layout = Layout(table, schema or suggested)
    figures = measure(layout)
    return Survey(figures, faults_of(layout, figures), suggested)
