from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from catalog.datasets.services.distributions import update_distribution
from catalog.datasets.views.datasets import owned_dataset
from core.accounts.actors import actor_of
from core.forms import errors_on, posted
from monitoring.compliance import risk
from monitoring.compliance.forms import MappingForm, ObservationSourceForm, RiskForm
from monitoring.compliance.services import measurements, observations, risks
from monitoring.compliance.terms import shown

_SHARES = ("completeness", "uniqueness", "validity")
_FAULTS = {
    "blank-label": "Column {place} has no name.",
    "duplicate-label": "Column {place} is also called “{column}”.",
    "blank-row": "The row is empty, and is not counted.",
    "missing-cell": "There is no cell for column {place}.",
    "extra-cell": "Cell {place} has no column.",
    "type-error": "“{cell}” in “{column}” is not of the type {rule}.",
    "constraint-error": "“{cell}” in “{column}” breaks the rule “{rule}”.",
    "unique-error": "It repeats an earlier row where it must be unique.",
    "primary-key": "Its key is missing, or repeats an earlier row's.",
}


@login_required
def quality(request: HttpRequest, id: UUID) -> HttpResponse:
    dataset = owned_dataset(request, id)
    found = measurements.current(dataset)
    if request.method == "POST":
        if found and found.inferred and request.POST.get("measurement") == str(found.id):
            try:
                file = found.version.distribution
                update_distribution(file, actor=actor_of(request), schema=found.inferred)
                messages.success(request, "The columns are confirmed.")
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
        else:
            messages.error(request, "There is a newer version. Look at its columns first.")
        return redirect("dataset-quality", id)
    figures = found and found.figures
    columns = [
        (column, [shown(term, values[term]) for term in _SHARES])
        for column in (figures.columns if figures else ())
        for values in [figures.of_column(column.name) if figures else {}]
    ]
    faults = [
        (each, _FAULTS[each["kind"]].format(**each)) for each in (found.faults if found else ())
    ]
    context = {"dataset": dataset, "measurement": found, "columns": columns, "faults": faults}
    return render(request, "compliance/quality.html", context)


@login_required
def risk_table(request: HttpRequest, id: UUID) -> HttpResponse:
    dataset = owned_dataset(request, id)
    table = risk.read(risks.rows_of(dataset))
    form = posted(RiskForm, request, initial=RiskForm.initial_of(table))
    if form.is_valid():
        with errors_on(form):
            risks.save_table(dataset, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The risk table is saved.")
            return redirect("risk-table", id)
    context = {"dataset": dataset, "form": form, "table": table, "flaws": risk.flaws(table)}
    return render(request, "compliance/risk.html", context)


@login_required
def source_create(request: HttpRequest, id: UUID) -> HttpResponse:
    dataset = owned_dataset(request, id)
    form = posted(ObservationSourceForm, request, initial={"party": dataset.owner_id})
    if form.is_valid():
        with errors_on(form):
            named = {name: form.cleaned_data[name] for name in ("name", "party")}
            source = observations.add_source(
                dataset, actor=actor_of(request), mapping=form.mapping, **named
            )
            return redirect("observation-source-detail", source.id)
    return render(request, "compliance/source.html", {"dataset": dataset, "form": form})


@login_required
def source_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    source = get_object_or_404(observations.visible_sources(actor), id=id)
    mapping = observations.visible_mapping(actor, source)
    form = posted(MappingForm, request, initial=MappingForm.initial_of(mapping))
    if form.is_valid():
        with errors_on(form):
            observations.update_source(source, actor=actor, mapping=form.mapping)
            messages.success(request, "The mapping is saved.")
            return redirect("observation-source-detail", id)
    address = request.build_absolute_uri(reverse("api:observation-source-observations", args=[id]))
    context = {"dataset": source.dataset, "source": source, "form": form, "address": address}
    return render(request, "compliance/source.html", context)
