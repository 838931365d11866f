from typing import Any

from django import template

from catalog.datasets.models import Dataset
from core.accounts.actors import viewer_of
from monitoring.audit import sentences
from monitoring.timeline.visibility import visible_entries

register = template.Library()


@register.inclusion_tag("audit/history.html", takes_context=True)
def history_panel(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    if not (viewer := viewer_of(context["request"])):
        return {}
    entries = visible_entries(viewer).filter(dataset=dataset.id).exclude(kind="check")[:6]
    return {"dataset": dataset, "readings": sentences.read(entries, viewer)}
