"""The past on a dataset's page, and what the audit questions' pages share."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

from django import template
from django.urls import reverse
from django.utils.html import format_html

from catalog.datasets.models import Dataset
from core.accounts.actors import viewer_of
from monitoring.audit.questions.asking import Asking, Named
from monitoring.audit.questions.forms import AsOfForm
from monitoring.audit.questions.state import dataset_as_of
from monitoring.compliance import terms

register = template.Library()


@register.inclusion_tag("timeline/picker.html", takes_context=True)
def as_of_picker(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    return {"dataset": dataset, "form": AsOfForm(), "user": viewer_of(context["request"])}


@register.inclusion_tag("timeline/dataset_then.html", takes_context=True)
def dataset_then(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    viewer, form = viewer_of(context["request"]), AsOfForm(context["request"].GET)
    found: dict[str, Any] = {"dataset": dataset, "form": form, "user": viewer}
    if form.is_valid():
        found["past"] = dataset_as_of(dataset, Asking.about(form.cleaned_data["as_of"], viewer))
    return found


@register.filter
def entry_link(index: int | None) -> str:
    if index is None:
        return ""
    return format_html(
        '<a href="{}">Entry&nbsp;{}</a>', reverse("entry-detail", args=[index]), index
    )


@register.filter
def dataset_link(dataset: Named) -> str:
    if not dataset.title:
        return str(dataset)
    return format_html('<a href="{}">{}</a>', reverse("dataset-detail", args=[dataset.id]), dataset)


@register.filter
def lasting(duration: timedelta) -> str:
    return terms.shown("elapsedTime", Decimal(round(duration.total_seconds())))
