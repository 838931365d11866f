import re
from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from catalog.access.lineage.clearance import verdicts_on
from catalog.access.lineage.graph import graph_of
from catalog.datasets.models import Dataset
from catalog.datasets.services import derivations
from catalog.datasets.services.datasets import visible_datasets
from catalog.datasets.views.datasets import owned_dataset
from core.accounts.actors import actor_of
from core.accounts.models import Account
from core.forms import errors_on, posted
from policies import licences

_OFFERED = 200


class DerivationForm(forms.Form):
    origin = forms.ChoiceField(label="A dataset that you hold or own", required=False)
    url = forms.CharField(
        label="Or the address of any dataset",
        required=False,
        widget=forms.URLInput,
        help_text="For a dataset in this catalogue, its page's address is all that is needed.",
    )
    title = forms.CharField(label="Its title", required=False)
    creator = forms.CharField(label="Who made it", required=False)
    licence = forms.ChoiceField(
        label="Its licence",
        required=False,
        choices={"": "Another, or not known"} | licences.CHOICES,
    )

    def __init__(self, *, actor: Account, dataset: Dataset, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._visible, party = visible_datasets(actor), actor.organisation
        others = self._visible.exclude(id=dataset.id)
        groups = {"Held by agreement": Q(agreed_with=party), "Your own": Q(owner=party)}
        field: Any = self.fields["origin"]
        field.choices = [("", "Choose one")] + [
            (name, list(others.filter(which).values_list("id", "title")[:_OFFERED]))
            for name, which in groups.items()
        ]

    def clean(self) -> dict[str, Any]:
        answers = dict(self.cleaned_data)
        page = (
            re.escape(settings.ACCORDATA_URL)
            + r"/datasets/([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})"
        )
        here = re.match(page, answers.get("url", ""))
        if not (id := answers.pop("origin", "") or (here and here[1])):
            return answers
        if not (origin := self._visible.filter(id=id).first()):
            self.add_error("url", "There is no such dataset here.")
        return {"origin": origin}


@login_required
def lineage(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, dataset = actor_of(request), owned_dataset(request, id)
    form = posted(DerivationForm, request, actor=actor, dataset=dataset)
    if form.is_valid():
        with errors_on(form):
            added = derivations.add_derivation(dataset, actor=actor, **form.cleaned_data)
            messages.success(request, f"“{added}” is declared as a source.")
            return redirect("dataset-lineage", id)
    graph = graph_of(dataset, actor)
    # By the graph's titles, since a source may have gone out of sight since it was declared.
    sources = [
        (each.id, (graph.nodes.get(str(each.origin_id)) or graph.nodes[str(each.id)]).title)
        for each in dataset.derivations.all()
    ]
    context = {
        "form": form,
        "dataset": dataset,
        "derivations": sources,
        "graph": graph,
        "verdicts": verdicts_on(dataset),
    }
    return render(request, "access/lineage.html", context)


@require_POST
@login_required
def remove(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    derivation = get_object_or_404(derivations.visible_derivations(actor), id=id)
    derivations.remove_derivation(derivation, actor=actor)
    messages.success(request, "The source is taken back. The ledger keeps that it was declared.")
    return redirect("dataset-lineage", derivation.dataset_id)
