from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_POST

from catalog.access import declarations
from catalog.access.forms.requests import AcceptanceForm
from catalog.access.services.agreements import visible_agreements
from catalog.datasets.services.datasets import visible_datasets
from catalog.delivery.views import is_unasked
from catalog.peers import forms
from catalog.peers.consumer import agreements, downloads, records, requests, transfers, wording
from catalog.peers.dsp import states
from catalog.peers.models import KeptReceipt, RemoteAgreement, RemoteRequest
from core.accounts.actors import actor_of, viewer_of
from core.forms import errors_on, posted
from core.pagination import page_of
from ledger.views import TEXT


def offer(request: HttpRequest, id: UUID) -> HttpResponse:
    viewer = viewer_of(request)
    dataset = get_object_or_404(visible_datasets(viewer), id=id)
    offers = wording.offers_on(dataset)
    if not (chosen := next((o for o in offers if o.id == request.GET.get("id", o.id)), None)):
        raise Http404
    form = posted(forms.RemoteRequestForm, request, terms=chosen.terms)
    if form.is_valid():
        with errors_on(form):
            actor, said = actor_of(request), form.cleaned_data
            return redirect(requests.request_access(dataset, chosen.id, actor=actor, **said))
    context = {"dataset": dataset, "offer": chosen, "renderings": chosen.renderings, "form": form}
    return render(request, "peers/offer.html", context | {"peer": requests.peer_of(dataset)})


def _request(request: HttpRequest, id: UUID) -> RemoteRequest:
    return get_object_or_404(requests.visible_requests(actor_of(request)), id=id)


@login_required
def request_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, requests.visible_requests(actor_of(request)))
    return render(request, "peers/requests.html", {"page": page})


@login_required
def request_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    asked, form = _request(request, id), posted(AcceptanceForm, request)
    if form.is_valid():
        with errors_on(form):
            requests.accept(asked, actor=actor_of(request), **form.cleaned_data)
            return redirect(asked)
    context = {
        "asked": asked,
        "form": form,
        "progress": wording.progress_of(asked),
        "renderings": wording.RemoteOffer(asked.offer).renderings,
        "declared": declarations.labelled(asked.declared),
    }
    return render(request, "peers/request.html", context)


@login_required
def counter(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, asked = actor_of(request), _request(request, id)
    given = {"terms": wording.RemoteOffer(asked.offer).terms, "declared": asked.declared}
    initial = {"version": asked.version}
    form = posted(forms.RemoteCounterForm, request, actor=actor, initial=initial, **given)
    if form.is_valid():
        with errors_on(form):
            requests.counter(asked, actor=actor, **form.cleaned_data)
            return redirect(asked)
    return render(request, "peers/counter.html", {"asked": asked, "form": form})


@require_POST
@login_required
def withdraw(request: HttpRequest, id: UUID) -> HttpResponse:
    requests.withdraw(asked := _request(request, id), actor=actor_of(request))
    return redirect(asked)


def _agreement(request: HttpRequest, id: UUID) -> RemoteAgreement:
    return get_object_or_404(agreements.visible_agreements(actor_of(request)), id=id)


@login_required
def agreement_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, agreements.visible_agreements(actor_of(request)))
    return render(request, "peers/agreements.html", {"page": page})


@login_required
def agreement_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    agreement = _agreement(request, id)
    transfer, dataset = transfers.current(agreement), agreement.dataset
    asked = agreement.requests.first()
    context = {
        "agreement": agreement,
        "renderings": wording.RemoteOffer(agreement.document).renderings,
        "declared": declarations.labelled(asked.declared) if asked else [],
        "distributions": dataset.distributions.current() if dataset and agreement.peer.log else [],
        "suspension": transfer.reason if transfer and transfer.state == states.SUSPENDED else "",
        "compliance": records.compliance_of(agreement),
        "receipts": agreement.receipts.filter(kind__startswith="agreement.").order_by("index"),
    }
    return render(request, "peers/agreement.html", context)


@require_GET
@login_required
def data(request: HttpRequest, id: UUID) -> HttpResponseBase:
    agreement = _agreement(request, id)
    if is_unasked(request):
        return redirect(agreement)
    return downloads.download(request, agreement, actor_of(request))


@login_required
def receipt(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    own = Q(remote_agreement__in=agreements.visible_agreements(actor))
    kept = get_object_or_404(KeptReceipt, own | Q(agreement__in=visible_agreements(actor)), id=id)
    name = {"Content-Disposition": f'attachment; filename="entry-{kept.index}.tlog-proof"'}
    return HttpResponse(kept.text, content_type=TEXT, headers=name)
