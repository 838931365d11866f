from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from catalog.datasets import forms
from catalog.datasets.models import Distribution
from catalog.datasets.services import datasets, distributions, tables, versions
from catalog.datasets.views.datasets import owned_dataset
from core.accounts.actors import actor_of
from core.forms import ReasonForm, errors_on, posted
from core.pagination import page_of


def _owned_distribution(request: HttpRequest, id: UUID) -> Distribution:
    distribution = get_object_or_404(distributions.visible_distributions(actor_of(request)), id=id)
    datasets.require_owner(actor_of(request), distribution.dataset)
    return distribution


@login_required
def distribution_create(request: HttpRequest, id: UUID) -> HttpResponse:
    dataset = owned_dataset(request, id)
    by_address = request.GET.get("from") == "address"
    form = posted(forms.SourceForm if by_address else forms.FileDistributionForm, request)
    if form.is_valid():
        with errors_on(form):
            added = distributions.add_distribution(
                dataset, actor=actor_of(request), **form.cleaned_data
            )
            messages.success(request, f"“{added}” is added.")
            return redirect(dataset)
    context = {"form": form, "dataset": dataset, "by_address": by_address}
    return render(request, "datasets/distribution_form.html", context)


@login_required
def distribution_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    distribution = _owned_distribution(request, id)
    form = posted(forms.UploadForm, request)
    if form.is_valid():
        with errors_on(form):
            version, new = versions.upload_version(
                distribution, form.cleaned_data["file"], actor=actor_of(request)
            )
            if new:
                messages.success(request, f"Version {version.number} is stored.")
            else:
                messages.info(request, f"That is version {version.number} again, not an update.")
            return redirect("distribution-detail", id)
    context = {
        "form": form,
        "dataset": distribution.dataset,
        "distribution": distribution,
        "page": page_of(request, distribution.versions.all()),
    }
    return render(request, "datasets/distribution.html", context)


@login_required
def distribution_edit(request: HttpRequest, id: UUID) -> HttpResponse:
    distribution = _owned_distribution(request, id)
    initial = model_to_dict(distribution, ["title", "description", "download_url"])
    by_address = bool(distribution.download_url) or not distribution.versions.exists()
    form = (
        posted(
            forms.SourceForm,
            request,
            initial=initial,
            has_credentials=bool(distribution.credentials),
        )
        if by_address
        else posted(forms.TitleForm, request, initial=initial)
    )
    if form.is_valid():
        with errors_on(form):
            distributions.update_distribution(
                distribution, actor=actor_of(request), **form.cleaned_data
            )
            if form.cleaned_data.get("credentials", {}) is None and not distribution.credentials:
                messages.warning(request, "The host changed, so the old credentials were dropped.")
            messages.success(request, "The distribution is saved.")
            return redirect("distribution-detail", id)
    context = {
        "form": form,
        "dataset": distribution.dataset,
        "distribution": distribution,
        "by_address": by_address,
    }
    return render(request, "datasets/distribution_form.html", context)


@require_POST
@login_required
def distribution_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    distribution = _owned_distribution(request, id)
    distributions.remove_distribution(distribution, actor=actor_of(request))
    messages.success(request, "The distribution is removed.")
    return redirect(distribution.dataset)


@login_required
def version_purge(request: HttpRequest, id: UUID, number: int) -> HttpResponse:
    distribution = _owned_distribution(request, id)
    version = get_object_or_404(distribution.versions, number=number)
    form = posted(ReasonForm, request)
    if form.is_valid():
        versions.purge_version(version, actor=actor_of(request), **form.cleaned_data)
        messages.success(request, f"Version {number} is purged.")
        return redirect("distribution-detail", id)
    context = {"form": form, "dataset": distribution.dataset, "version": version}
    return render(request, "datasets/purge.html", context)


@login_required
def distribution_schema(request: HttpRequest, id: UUID) -> HttpResponse:
    distribution = _owned_distribution(request, id)
    schema, newest = distribution.schema, tables.newest_of(distribution)
    if (
        newest
        and (not schema or "from-file" in request.GET)
        and (suggested := tables.suggested_schema(newest))
    ):
        known = {column["name"]: column for column in (schema or {}).get("fields", ())}
        columns = [known.get(each["name"], each) for each in suggested["fields"]]
        schema = {**(schema or {}), "fields": columns}
    form = posted(forms.SchemaForm, request, schema=schema)
    if form.is_valid():
        with errors_on(form):
            distributions.update_distribution(
                distribution, actor=actor_of(request), **form.cleaned_data
            )
            messages.success(request, "The columns are saved.")
            return redirect(distribution.dataset)
    context = {"form": form, "dataset": distribution.dataset, "distribution": distribution}
    return render(request, "datasets/schema_form.html", context | {"has_file": bool(newest)})
