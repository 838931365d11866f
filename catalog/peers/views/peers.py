from datetime import timedelta
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from catalog.peers import forms, outbox, services
from catalog.peers.health import health_of
from catalog.peers.models import Peer, PeerKind
from core.accounts.actors import actor_of, require_operator
from core.forms import errors_on, posted
from core.pagination import page_of
from ledger import keys
from ledger.witnesses.models import Evidence


def _visible(request: HttpRequest, id: UUID) -> Peer:
    return get_object_or_404(services.visible_peers(actor_of(request)), id=id)


@login_required
def index(request: HttpRequest) -> HttpResponse:
    page = page_of(request, services.visible_peers(actor_of(request)))
    rows = [(peer, health_of(peer)) for peer in page]
    return render(request, "peers/list.html", {"page": page, "rows": rows, "key": keys.current()})


@login_required
def edit(request: HttpRequest, id: UUID | None = None, kind: str = "") -> HttpResponse:
    require_operator(actor := actor_of(request))
    peer = _visible(request, id) if id else None
    is_instance = (peer.kind if peer else kind) == PeerKind.INSTANCE
    initial: dict[str, Any] = {}
    if peer:
        initial = vars(peer) | {"credential": "", "recipient": peer.recipient_id}
        initial["key"] = peer.log and str(peer.log.key)
    form = posted(
        forms.InstanceForm if is_instance else forms.ConnectorForm, request, initial=initial
    )
    if form.is_valid():
        with errors_on(form):
            if peer:
                services.update_peer(peer, actor=actor, **form.cleaned_data)
            return redirect(peer or services.add_peer(actor=actor, **form.cleaned_data))
    context = {"form": form, "peer": peer, "is_instance": is_instance}
    return render(request, "peers/form.html", context)


@never_cache
@login_required
def detail(request: HttpRequest, id: UUID) -> HttpResponse:
    peer, form, secret = _visible(request, id), posted(forms.ConnectorTokenForm, request), None
    if form.is_valid():
        days = form.cleaned_data["days"]
        expires_at = timezone.now() + timedelta(days=days) if days else None
        with errors_on(form):
            secret = services.issue_token(peer, actor=actor_of(request), expires_at=expires_at)
    context = {
        "peer": peer,
        "health": health_of(peer),
        "evidence": Evidence.objects.filter(log=peer.log_id)[:20],
        "page": page_of(request, peer.guests.select_related("organisation").order_by("pk")),
        "form": form,
        "secret": secret,
        "endpoint": outbox.own_endpoint(),
    }
    return render(request, "peers/detail.html", context)


@require_POST
@login_required
def refresh(request: HttpRequest, id: UUID) -> HttpResponse:
    services.refresh(peer := _visible(request, id), actor=actor_of(request))
    messages.success(request, "It is being harvested and checked.")
    return redirect(peer)


@require_POST
@login_required
def forgive(request: HttpRequest, id: UUID) -> HttpResponse:
    services.forgive(peer := _visible(request, id), actor=actor_of(request))
    messages.success(request, "Its ledger is taken as it now is. The evidence stays.")
    return redirect(peer)


@require_POST
@login_required
def remove(request: HttpRequest, id: UUID) -> HttpResponse:
    services.remove_peer(peer := _visible(request, id), actor=actor_of(request))
    messages.success(request, f"{peer} is no longer a peer.")
    return redirect("peer-list")


@login_required
def evidence(request: HttpRequest, id: UUID, number: int) -> HttpResponse:
    found = get_object_or_404(Evidence, log=_visible(request, id).log_id, id=number)
    name = {"Content-Disposition": f'attachment; filename="evidence-{number}.json"'}
    return JsonResponse(found.as_json(), headers=name)
