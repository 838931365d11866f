from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from catalog.access import contracts
from catalog.access.models import Agreement
from catalog.access.views.agreements import frame
from core.accounts.actors import actor_of
from core.pagination import page_of
from monitoring.audit import downloads, sentences, stories


def _agreement(request: HttpRequest, id: UUID) -> Agreement:
    return get_object_or_404(stories.auditable_agreements(actor_of(request)), id=id)


@login_required
def story(request: HttpRequest, id: UUID) -> HttpResponse:
    viewer, agreement = actor_of(request), _agreement(request, id)
    entries = stories.story_of(agreement, viewer)
    # A dataset can be checked every minute, which would bury all else.
    with_checks = "checks" in request.GET
    page = page_of(request, entries if with_checks else entries.exclude(kind="check"), 100)
    context = {
        **({} if viewer.oversees else frame(request, agreement)),
        "frame": "audit/agreement_frame.html" if viewer.oversees else "access/agreement_frame.html",
        "agreement": agreement,
        "successor": Agreement.objects.filter(replaces=agreement).first(),
        "hidden_checks": 0 if with_checks else entries.filter(kind="check").count(),
        "page": page,
        "readings": sentences.read(page, viewer),
    }
    return render(request, "audit/story.html", context)


@login_required
def receipt(request: HttpRequest, id: UUID) -> HttpResponse:
    return downloads.receipt(contracts.entry_of(_agreement(request, id)))


@login_required
def evidence(request: HttpRequest, id: UUID) -> HttpResponseBase:
    return downloads.evidence(_agreement(request, id), actor_of(request))
