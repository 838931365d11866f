from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header

from catalog.access import contracts, declarations, notices, wording
from catalog.access.forms.agreements import QuestionForm, RevocationForm
from catalog.access.models import Agreement, PartyRole
from catalog.access.models.parties import OWNERS
from catalog.access.services import agreements, decisions, reports
from catalog.access.terms import READ
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import visible_datasets
from catalog.datasets.services.disclosure import disclosed, with_files
from core.accounts.actors import actor_of
from core.forms import errors_on, posted
from core.pagination import page_of


def visible_agreement(request: HttpRequest, id: UUID) -> Agreement:
    return get_object_or_404(agreements.visible_agreements(actor_of(request)), id=id)


def frame(request: HttpRequest, agreement: Agreement) -> dict[str, Any]:
    """What each of an agreement's pages shows above its own content."""
    role = agreements.role_in(agreement, actor_of(request))
    return {
        "agreement": agreement,
        "signatories": list(agreement.signatories.select_related("organisation")),
        "is_owner": role in OWNERS,
        "is_consumer": role == PartyRole.CONSUMER,
        "negotiation": agreement.changes.waiting().first(),
    }


@login_required
def index(request: HttpRequest) -> HttpResponse:
    signed = agreements.visible_agreements(actor_of(request)).prefetch_related("signatories")
    return render(request, "access/agreements.html", {"page": page_of(request, signed)})


@login_required
def detail(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, agreement = actor_of(request), visible_agreement(request, id)
    dataset, context = agreement.dataset, frame(request, agreement)
    consumer = actor.organisation if context["is_consumer"] else agreement.consumer
    claim = decisions.Claim(dataset, actor, consumer, agreement)
    form = posted(QuestionForm, request, agreement=agreement)
    shown = with_files(Dataset.objects.filter(pk=dataset.pk)).get()
    context |= {
        "form": form,
        "dataset": dataset,
        "is_behind": not agreement.ending and notices.is_behind(agreement),
        "is_listed": visible_datasets(actor).contains(dataset),
        "consumer": consumer,
        "declared": declarations.labelled(agreement.declared),
        "renderings": wording.renderings(agreement),
        "downloads": (reports.situation_of(agreement, consumer).uses or {}).get(READ, 0),
        "distributions": disclosed(shown, actor).files,
        "reading": decisions.rule_on_any_version(claim),
        "owed": [duty for duty in reports.duties_in(agreement, actor) if duty.is_owed],
        "successor": Agreement.objects.signed_by(actor.organisation_id)
        .filter(replaces=agreement)
        .first(),
    }
    if form.is_valid():
        with errors_on(form):
            context["answer"] = decisions.try_action(claim, form.cleaned_data["action"])
    return render(request, "access/agreement.html", context)


@login_required
def contract(request: HttpRequest, id: UUID) -> HttpResponse:
    agreement = visible_agreement(request, id)
    context, titles = frame(request, agreement), wording.titles(agreement.roles)
    context |= {
        "titled": [(titles[each.organisation_id.urn], each) for each in context["signatories"]],
        "declared": declarations.labelled(agreement.declared),
        "sections": contracts.sections(agreement),
        "entry": contracts.entry_of(agreement),
    }
    return render(request, "access/contract.html", context)


@login_required
def odrl(request: HttpRequest, id: UUID) -> HttpResponse:
    document = contracts.as_odrl(visible_agreement(request, id))
    headers = {"Content-Disposition": content_disposition_header(True, f"agreement-{id}.ttl")}
    return HttpResponse(document, content_type="text/turtle; charset=utf-8", headers=headers)


@login_required
def revoke(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, agreement = actor_of(request), visible_agreement(request, id)
    agreements.require_an_owner(agreement, actor)
    others = agreements.others_of(agreement).live().signed_by(actor.organisation_id)
    count = others.exclude(agreements.on_same_offer(agreement)).count()
    form = posted(RevocationForm, request, others=count)
    if form.is_valid():
        with errors_on(form):
            agreements.revoke(agreement, actor=actor, **form.cleaned_data)
            messages.success(request, "The agreement is revoked, with immediate effect.")
            return redirect(agreement)
    return render(request, "access/revoke.html", {"form": form, "agreement": agreement})
