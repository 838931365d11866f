from collections.abc import Callable
from typing import Any, NamedTuple
from uuid import UUID

from django import forms as django_forms
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from catalog.access.models import Offer, Signatory
from core.accounts.actors import actor_of, party_of
from core.accounts.models import Account
from core.forms import errors_on
from monitoring.audit import sentences
from monitoring.audit.questions import access, breaches, deadlines, forms, knowledge, recipients
from monitoring.audit.questions.asking import Asking, Named, auditable_datasets
from monitoring.timeline.visibility import listed_entries, visible_entries

_DATASET_CHOICES = 300
Answer = dict[str, Any]


def _access(viewer: Account, dataset: UUID, at: Any) -> Answer:
    found = get_object_or_404(auditable_datasets(viewer), id=dataset)
    asking = Asking.about(at, viewer)
    named = asking.titled([dataset])[dataset]
    return {"asking": asking, "dataset": named, "rows": access.who_could_read(found, asking)}


def _decision(viewer: Account, entry: int) -> Answer:
    if not (found := visible_entries(viewer).filter(index=entry).first()):
        raise ValidationError({"entry": "There is no such entry among those that you can read."})
    known = knowledge.known_at(found, viewer)
    return {"known": known, "past": known.past}


def _breaches(viewer: Account, dataset: UUID | None, since: Any, until: Any) -> Answer:
    asking = Asking.about(until, viewer)
    return {"asking": asking, "rows": breaches.breaches_open(asking, since, dataset)}


def _recipients(viewer: Account, dataset: UUID | None) -> Answer:
    asking = Asking.about(None, viewer)
    return {"asking": asking, "rows": recipients.faulty_deliveries(asking, dataset)}


def _deadlines(viewer: Account, dataset: UUID | None) -> Answer:
    asking = Asking.about(None, viewer)
    return {"asking": asking, "rows": deadlines.nearest_deadlines(asking, dataset)}


class Question(NamedTuple):
    text: str
    form: type[django_forms.Form]
    answer: Callable[..., Answer]
    # The field without which there is nothing to answer yet.
    needs: str = ""


QUESTIONS = {
    "access": Question("Who could access a dataset?", forms.AccessForm, _access, "dataset"),
    "decision": Question("What was known at a decision?", forms.DecisionForm, _decision, "entry"),
    "breaches": Question("Which breaches were open?", forms.BreachesForm, _breaches),
    "recipients": Question("Who received a faulty version?", forms.DatasetForm, _recipients),
    "deadlines": Question("Which deadline is nearest?", forms.DatasetForm, _deadlines),
}


@login_required
def questions(request: HttpRequest) -> HttpResponse:
    viewer, name = actor_of(request), request.GET.get("question", "access")
    if not (question := QUESTIONS.get(name)):
        raise Http404
    form = question.form(
        request.GET if not question.needs or question.needs in request.GET else None
    )
    context: Answer = {"questions": QUESTIONS, "name": name, "question": question, "form": form}
    if form.is_valid():
        with errors_on(form):
            context |= question.answer(viewer, **form.cleaned_data)
            context["answer"] = f"timeline/answers/{name}.html"
    if "rows" in context:
        context["page"] = Paginator(context["rows"], 25).get_page(request.GET.get("page"))
    if isinstance(form, forms.DatasetForm):
        form.offer(_choices(viewer, getattr(form, "cleaned_data", {}).get("dataset")))
    elif "answer" not in context:
        recent = listed_entries(viewer).filter(kind="decision")[:8]
        context["recent"] = sentences.read(recent, viewer)
    return render(request, "timeline/questions.html", context)


def _choices(viewer: Account, chosen: UUID | None) -> list[tuple[UUID, str]]:
    """Those last offered, and those last agreed on. Each dataset's page links here."""
    offers = Offer.objects.filter(basis=None).reverse()
    if not viewer.oversees:
        offers = offers.filter(dataset__owner=viewer.organisation_id)
    signed = Signatory.objects.filter(organisation=party_of(viewer)).reverse()
    ids = {
        *offers.values_list("dataset", flat=True)[:_DATASET_CHOICES],
        *signed.values_list("dataset", flat=True)[:_DATASET_CHOICES],
        *filter(None, [chosen]),
    }
    titles = sentences.dataset_titles(ids, viewer)
    named = ((id, str(Named(id, titles.get(id)))) for id in ids)
    return sorted(named, key=lambda choice: choice[1].casefold())
