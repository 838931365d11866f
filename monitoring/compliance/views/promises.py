from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_POST

from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns, visible_datasets
from core.accounts.actors import actor_of, viewer_of
from core.accounts.models import Organisation
from core.pagination import page_of
from monitoring.compliance import charts, risk
from monitoring.compliance.models import Compensation, worst_of
from monitoring.compliance.responses import PeriodForm, rdf_response, report_response
from monitoring.compliance.services import history, observations, promises, risks

_BADGES = {
    "met": ("kept", "#17653a"),
    "at-risk": ("at risk", "#7d5200"),
    "breached": ("breached", "#ad2424"),
    "unknown": ("unknown", "#566461"),
    "": ("none", "#566461"),
}


def _dataset(request: HttpRequest, id: UUID) -> Dataset:
    return get_object_or_404(visible_datasets(viewer_of(request)), id=id)


def _period(request: HttpRequest) -> tuple[PeriodForm, history.Period, str]:
    """With the file that is asked for in place of the page, if the period is sound."""
    if (form := PeriodForm(request.GET)).is_valid():
        return form, form.cleaned_data["period"], request.GET.get("as", "")
    return form, history.period(), ""


def monitoring(request: HttpRequest, id: UUID) -> HttpResponse:
    viewer, dataset = viewer_of(request), _dataset(request, id)
    form, period, file = _period(request)
    if file == "csv":
        return report_response(dataset.promises.all(), request.GET)
    if file in ("ttl", "jsonld"):
        seen = observations.visible_observations(viewer, dataset)
        return rdf_response(seen.filter(time__range=period), file)
    rows = promises.compliance_of(dataset)
    watched = [row.promise for row in rows if row.promise]
    spells, checks = history.spells_in(watched, period), charts.checks_in(dataset, period)
    # A young dataset's strip shows its own life, and not a month of nothing.
    began = min((each.created_at for each in watched), default=period[0])
    shown = (min(max(period[0], began), period[1]), period[1])
    drawn: list[dict[str, Any]] = [{"row": row} for row in rows]
    for each, row in zip(drawn, rows, strict=True):
        if promise := row.promise:
            each["strip"] = charts.strip(promise, spells[promise.id], shown)
            each["charts"] = charts.of_promise(promise, row.obligation, checks, period[1])
    breaches = promises.visible_breaches(viewer).filter(promise__dataset=dataset)
    owed = promises.visible_compensations(viewer) if viewer else Compensation.objects.none()
    context = {
        "dataset": dataset,
        "form": form,
        "period": shown,
        "promises": drawn,
        "risk": charts.of_risk(dataset, risk.read(risks.rows_of(dataset)), period),
        "charts": charts.of_observations(dataset, period),
        "sources": dataset.observation_sources.select_related("party"),
        "page": page_of(request, breaches.prefetch_related(Prefetch("compensations", owed))),
        "owned": owns(viewer, dataset),
        "may_check": promises.may_ask_for_check(viewer, dataset),
        "badge": request.build_absolute_uri(reverse("badge-export", args=[dataset.id])),
    }
    return render(request, "compliance/monitoring.html", context)


@login_required
def overview(request: HttpRequest, slug: str) -> HttpResponse:
    actor, organisation = actor_of(request), get_object_or_404(Organisation, slug=slug)
    form, period, file = _period(request)
    if file == "csv":
        return report_response(promises.promises_of(organisation, actor), request.GET)
    found = promises.overview_of(organisation, actor)
    page = page_of(request, found)
    spells = history.spells_in(list(page), period)
    context = {
        "organisation": organisation,
        "form": form,
        "period": period,
        "page": page,
        "rows": [(each, charts.strip(each, spells[each.id], period)) for each in page],
        "counts": promises.counts_by_state(found),
    }
    return render(request, "compliance/overview.html", context)


@cache_control(private=True, max_age=60)
def badge(request: HttpRequest, id: UUID) -> HttpResponse:
    states = (row.state for row in promises.compliance_of(_dataset(request, id)))
    text, colour = _BADGES[worst_of(states)]
    context = {"text": text, "colour": colour}
    return render(request, "compliance/badge.svg", context, content_type="image/svg+xml")


@require_POST
@login_required
def check_now(request: HttpRequest, id: UUID) -> HttpResponse:
    promises.ask_for_check(_dataset(request, id), actor=actor_of(request))
    messages.info(request, "A check is on its way. Reload in a moment to see its result.")
    return redirect("dataset-monitoring", id)


@require_POST
@login_required
def settle(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    compensation = get_object_or_404(promises.visible_compensations(actor), id=id)
    promises.settle(compensation, actor=actor)
    messages.success(request, "You have confirmed the compensation.")
    return redirect(compensation.agreement)
