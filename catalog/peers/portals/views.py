from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from catalog.datasets.models import Status
from catalog.peers.portals import services
from catalog.peers.portals.forms import HarvestForm, RemovalForm
from catalog.peers.portals.models import Harvest
from core.accounts.actors import actor_of, require_trader
from core.forms import errors_on, posted
from core.pagination import page_of


def _harvest(request: HttpRequest, id: UUID) -> Harvest:
    return get_object_or_404(services.visible_harvests(actor_of(request)), id=id)


@login_required
def harvest_list(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    require_trader(actor)
    form = posted(HarvestForm, request)
    if form.is_valid():
        with errors_on(form):
            return redirect(services.add_harvest(actor=actor, **form.cleaned_data))
    context = {"form": form, "harvests": services.visible_harvests(actor)}
    return render(request, "portals/list.html", context)


@never_cache
@login_required
def harvest_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    harvest = _harvest(request, id)
    context = {
        "harvest": harvest,
        "listed": harvest.source.datasets.exclude(status=Status.WITHDRAWN).count(),
        "page": page_of(request, services.reports_of(harvest).defer("problems", "changes"), 10),
    }
    return render(request, "portals/detail.html", context)


@login_required
def harvest_edit(request: HttpRequest, id: UUID) -> HttpResponse:
    harvest = _harvest(request, id)
    form = posted(HarvestForm, request, initial=vars(harvest) | {"name": str(harvest)})
    form.fields["name"].help_text = ""
    if form.is_valid():
        with errors_on(form):
            services.update_harvest(harvest, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The harvest is saved.")
            return redirect(harvest)
    return render(request, "portals/edit.html", {"form": form, "harvest": harvest})


@require_POST
@login_required
def harvest_run(request: HttpRequest, id: UUID) -> HttpResponse:
    services.run_now(_harvest(request, id), actor=actor_of(request))
    return redirect("harvest-detail", id)


@require_POST
@login_required
def harvest_pause(request: HttpRequest, id: UUID, paused: bool) -> HttpResponse:
    services.update_harvest(_harvest(request, id), actor=actor_of(request), paused=paused)
    return redirect("harvest-detail", id)


@login_required
def harvest_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    harvest, form = _harvest(request, id), posted(RemovalForm, request)
    if form.is_valid():
        job = services.remove_harvest(harvest, actor=actor_of(request), **form.cleaned_data)
        messages.success(request, "The harvest is removed.")
        return redirect(job or "harvest-list")
    return render(request, "portals/remove.html", {"form": form, "harvest": harvest})
