from uuid import UUID

from django import forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET

from catalog.access.services import agreements, decisions
from catalog.datasets.services.datasets import visible_datasets
from catalog.datasets.views.datasets import owned_dataset
from catalog.delivery import traces
from catalog.delivery.rehearsal import FEW
from catalog.delivery.responses import download
from core.accounts.actors import actor_of, viewer_of
from core.forms import ReasonForm, errors_on, posted
from core.pagination import page_of


def is_unasked(request: HttpRequest) -> bool:
    """Another site's link, or a browser's guess at the next click, must not spend a use."""
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    return foreign or "prefetch" in request.headers.get("Sec-Purpose", "")


@require_GET
@login_required
def agreement_data(request: HttpRequest, id: UUID) -> HttpResponseBase:
    actor = actor_of(request)
    agreement = get_object_or_404(agreements.visible_agreements(actor), id=id)
    if is_unasked(request):
        return redirect(agreement)
    return download(request, decisions.claim_under(agreement, actor))


@require_GET
def dataset_data(request: HttpRequest, id: UUID) -> HttpResponseBase:
    viewer = viewer_of(request)
    dataset = get_object_or_404(visible_datasets(viewer), id=id)
    return download(request, decisions.claim_on(dataset, viewer))


class TraceForm(forms.Form):
    file = forms.FileField(help_text="CSV, TSV, Parquet, JSON or a workbook.")
    version = forms.IntegerField(
        required=False,
        min_value=1,
        max_value=2**31 - 1,
        help_text=f"Only if it is older than the last {traces.MAX_ORIGINALS} that were delivered.",
    )


class ViolationForm(ReasonForm):
    agreement = forms.UUIDField()


@login_required
def trace_list(request: HttpRequest, id: UUID) -> HttpResponseBase:
    actor, dataset, form = actor_of(request), owned_dataset(request, id), posted(TraceForm, request)
    if form.is_valid():
        with errors_on(form):
            return redirect(traces.trace(dataset, actor=actor, **form.cleaned_data))
    page = page_of(request, traces.visible_traces(actor).filter(dataset=dataset))
    return render(request, "delivery/traces.html", {"form": form, "dataset": dataset, "page": page})


@login_required
def trace_detail(request: HttpRequest, id: UUID) -> HttpResponseBase:
    actor, form = actor_of(request), posted(ViolationForm, request)
    trace = get_object_or_404(traces.visible_traces(actor), id=id)
    if form.is_valid():
        with errors_on(form):
            traces.record_violation(trace, actor=actor, **form.cleaned_data)
            return redirect(trace)
    context = {"form": form, "trace": trace, "dataset": trace.dataset, "few": FEW}
    return render(request, "delivery/trace.html", context)
