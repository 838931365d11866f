import copy
import json
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation.trans_real import parse_accept_lang_header
from django.views.decorators.http import require_POST
from django.views.decorators.vary import vary_on_headers

from catalog.datasets import forms, labels
from catalog.datasets.dcat import rdf, schemaorg
from catalog.datasets.dcat.namespaces import HAS_POLICY
from catalog.datasets.models import Dataset, Version
from catalog.datasets.score import score_of
from catalog.datasets.services import datasets
from catalog.datasets.services.disclosure import disclosed, with_files
from catalog.datasets.services.exports import listing_of
from catalog.datasets.views import exports
from core.accounts.actors import actor_of, require_trader, viewer_of
from core.forms import errors_on, posted
from policies import documents, odrl
from policies.models import Kind
from policies.summary import Summary, summarise

_SCRIPT_SAFE = {ord(mark): f"\\u{ord(mark):04x}" for mark in "<>&"}


def owned_dataset(request: HttpRequest, id: UUID) -> Dataset:
    dataset = get_object_or_404(datasets.visible_datasets(actor_of(request)), id=id)
    datasets.require_owner(actor_of(request), dataset)
    return dataset


@vary_on_headers("Accept", "Accept-Language")
def dataset_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    if suffix := exports.negotiated(request):
        return exports.dataset_export(request, id, suffix)
    viewer = viewer_of(request)
    visible = datasets.visible_datasets(viewer).select_related("source")
    dataset = get_object_or_404(with_files(visible), id=id)
    if request.GET.get("as_of"):
        # The timeline lies above, and fills this page through its template tag.
        return render(request, "timeline/dataset.html", {"dataset": dataset})
    context: dict[str, Any] = {"dataset": dataset, "owned": datasets.owns(viewer, dataset)}
    if dataset.is_public:
        markup = schemaorg.markup(listing_of(copy.deepcopy(dataset)))
        context["markup"] = json.dumps(markup).translate(_SCRIPT_SAFE)
    disclosed(dataset, viewer)
    licences = (dataset.licence, *(file.licence for file in dataset.files))
    versions = Version.objects.filter(distribution__dataset=dataset).select_related("distribution")
    context |= {
        **_in_language(request, dataset),
        "score": score_of(dataset) if context["owned"] else None,
        "licences": [(labels.of_licence(each), each) for each in dict.fromkeys(licences) if each],
        "tables": [file for file in dataset.files if file.schema][:10],
        "versions": versions.order_by("-created_at")[:8],
        "statements": list(labels.of_statements(dataset.statements)),
        "stated_terms": _stated_terms(dataset),
    }
    return render(request, "datasets/detail.html", context)


def _in_language(request: HttpRequest, dataset: Dataset) -> dict[str, Any]:
    main = {name: getattr(dataset, name) for name in ("title", "description", "keywords")}
    texts = {dataset.language: main} | dataset.translations
    accepted = parse_accept_lang_header(request.headers.get("Accept-Language", ""))
    wanted = [request.GET.get("lang"), *(t for tag, _ in accepted for t in (tag, tag[:2]))]
    # Texts of no stated language may well be in the reader's, so only a link leads away from them.
    chosen = next(
        (t for t in wanted[: None if dataset.language else 1] if t in texts), dataset.language
    )
    languages = [(tag, labels.of_language(tag)) for tag in texts] if len(texts) > 1 else []
    return {"texts": main | texts[chosen], "language": chosen, "languages": languages}


def _stated_terms(dataset: Dataset) -> Summary | None:
    """The policies that the source attached. They are shown, but only an offer is enforced."""
    stated = [each for each in dataset.statements.get(HAS_POLICY, ()) if isinstance(each, dict)]
    try:
        policies = odrl.read_policies(rdf.write(stated, "turtle")) if stated else []
        bound = [
            (Kind.USAGE, documents.bind(p, Kind.USAGE, **documents.STAND_INS)) for p in policies
        ]
    except odrl.PolicyError:
        return None
    return summarise(bound, {dataset.source_iri: "the dataset"}) if bound else None


@login_required
def dataset_create(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    require_trader(actor)
    form = posted(forms.DatasetForm, request, owner=actor.organisation)
    if form.is_valid():
        with errors_on(form):
            dataset = datasets.create_dataset(actor=actor, **form.cleaned_data)
            messages.success(request, "The draft is saved. Now add its data.")
            return redirect("distribution-create", dataset.id)
    return render(request, "datasets/form.html", {"form": form})


@login_required
def dataset_edit(request: HttpRequest, id: UUID) -> HttpResponse:
    dataset = owned_dataset(request, id)
    form = posted(forms.DatasetForm, request, owner=dataset.owner, initial=model_to_dict(dataset))
    if form.is_valid():
        with errors_on(form):
            datasets.update_dataset(dataset, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The description is saved.")
            return redirect(dataset)
    return render(request, "datasets/form.html", {"form": form, "dataset": dataset})


@require_POST
@login_required
def dataset_publish(request: HttpRequest, id: UUID) -> HttpResponse:
    datasets.publish_dataset(owned_dataset(request, id), actor=actor_of(request))
    messages.success(request, "The dataset is published.")
    return redirect("dataset-detail", id)


@require_POST
@login_required
def dataset_withdraw(request: HttpRequest, id: UUID) -> HttpResponse:
    datasets.withdraw_dataset(owned_dataset(request, id), actor=actor_of(request))
    messages.success(request, "The dataset is withdrawn. Agreements already made stay in force.")
    return redirect("dataset-detail", id)


@require_POST
@login_required
def dataset_delete(request: HttpRequest, id: UUID) -> HttpResponse:
    datasets.delete_draft(owned_dataset(request, id), actor=actor_of(request))
    messages.success(request, "The draft is deleted.")
    return redirect("dataset-list")
