"""Proposing other terms: a counter to a request, or a renewal or change of an agreement."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from catalog.access.forms.agreements import RenewalForm
from catalog.access.forms.requests import OtherTermsForm
from catalog.access.models import AccessRequest
from catalog.access.services import answers, negotiation, renewals
from catalog.access.services.negotiation import Position
from catalog.access.views.agreements import visible_agreement
from catalog.access.views.requests import visible_request
from core.accounts.actors import actor_of
from core.forms import errors_on, posted
from policies.composer import drafts
from policies.models import Kind


@login_required
def counter(request: HttpRequest, id: UUID) -> HttpResponse:
    asked = visible_request(request, id)
    answers.require_pending(asked)

    def send(version: int | None, **changes: Any) -> AccessRequest:
        negotiation.counter(asked, actor=actor_of(request), version=version or 0, **changes)
        return asked

    return _other_terms(request, asked, Position.of(asked), send, asked.current.number)


@login_required
def supersede(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, agreement = actor_of(request), visible_agreement(request, id)

    def send(version: int | None, **changes: Any) -> AccessRequest:
        return negotiation.supersede(agreement, actor=actor, **changes)

    asked = negotiation.replacement(agreement, actor)
    return _other_terms(request, asked, Position.of(agreement), send, None)


def _other_terms(
    request: HttpRequest,
    asked: AccessRequest,
    position: Position,
    send: Callable[..., AccessRequest],
    version: int | None,
) -> HttpResponse:
    # On the way back from the composer, the address holds what had been filled in.
    initial: dict[str, Any] = {"version": version, **request.GET.dict()}
    if "policies" in request.GET:
        initial["policies"] = request.GET.getlist("policies")
    given = {"request": asked, "position": position, "actor": actor_of(request)}
    form = OtherTermsForm(data=request.POST or None, initial=initial, **given)  # type: ignore[arg-type]
    if "compose" in request.POST:
        return _compose(request, form)
    if form.is_valid():
        with errors_on(form):
            return redirect(send(**form.cleaned_data))
    context = {"form": form, "asked": asked, "back": asked.replaces if version is None else asked}
    return render(request, "access/other_terms.html", context)


def _compose(request: HttpRequest, form: OtherTermsForm) -> HttpResponse:
    """Opens a term in the composer, or the choice of a new one of some kind."""
    actor, wanted, filled = actor_of(request), request.POST["compose"], request.POST.copy()
    for name in ("compose", "csrfmiddlewaretoken"):
        filled.pop(name, None)
    filled.setlist("policies", [id for id in filled.getlist("policies") if id != wanted])
    back = {"next": f"{request.path}?{filled.urlencode()}"}
    if not (version := form.tabled.get(wanted)):
        kind = wanted if wanted in Kind.values else Kind.ACCESS
        return redirect(f"{reverse('policy-choose')}?{urlencode({'kind': kind, **back})}")
    kind = version.policy.kind
    name = f"{Kind(kind).label} terms for {form.dataset}"[:200]
    draft = drafts.begin(
        actor=actor, name=name, kind=kind, document=version.document, dataset=form.dataset.id
    )
    drafts.save(draft, actor=actor, revision=0)
    return redirect(f"{draft.get_absolute_url()}?{urlencode(back)}")


@login_required
def renew(request: HttpRequest, id: UUID) -> HttpResponse:
    agreement, form = visible_agreement(request, id), posted(RenewalForm, request)
    if form.is_valid():
        with errors_on(form):
            return redirect(renewals.renew(agreement, actor=actor_of(request), **form.cleaned_data))
    return render(request, "access/renew.html", {"form": form, "agreement": agreement})
