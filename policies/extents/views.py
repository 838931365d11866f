from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from core.accounts.actors import actor_of, require_trader
from core.errors import Conflict
from core.forms import errors_on, posted
from policies.definitions import policies_behind
from policies.extents import built_in, services, wording
from policies.extents.drawing.axis import axis_of
from policies.extents.drawing.frame import frame_of
from policies.extents.drawing.nesting import nests_of
from policies.extents.forms import PeriodForm, RegionForm
from policies.extents.models import Extent, Kind
from policies.odrl import regions as codes
from policies.reasoning.extents import Contradictory, Undecided, witness_layout


@login_required
def index(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    own = {kind: list(services.visible_extents(actor, kind)) for kind in Kind.values}
    periods = [each.as_period() for each in own[Kind.PERIOD]]
    regions = [each.as_region() for each in own[Kind.REGION]]
    context: dict[str, Any] = {"frame": frame_of(regions), "nests": nests_of(regions)}
    context["behind"] = policies_behind(actor.organisation_id)
    for kind, extents in own.items():
        try:
            context[f"{kind}s"] = wording.with_inferences(extents, timezone.now())
            if kind == Kind.PERIOD:
                context["axis"] = axis_of(periods, witness_layout(periods).spans)
        except (Undecided, Contradictory) as error:
            # The page must still open, since it leads to the forms that can put this right.
            context[f"{kind}s"] = wording.as_stated(extents)
            messages.warning(request, f"What follows from your {kind}s is not shown. {_why(error)}")
    return render(request, "extents/list.html", context)


def _why(error: Exception) -> str:
    return "It takes too long to work out." if isinstance(error, Undecided) else str(error)


@login_required
def edit(request: HttpRequest, kind: str, id: UUID | None = None) -> HttpResponse:
    require_trader(actor := actor_of(request))
    visible = services.visible_extents(actor, kind)
    extent = get_object_or_404(visible, id=id) if id else None
    others = [each for each in visible if each != extent]
    form_class = PeriodForm if kind == Kind.PERIOD else RegionForm
    form, conflict = posted(form_class, request, extent=extent, others=others), []
    if form.is_valid():
        with errors_on(form):
            try:
                saved = services.save_extent(kind, extent, form.cleaned_data, actor=actor)
            except services.Contradiction as refusal:
                conflict = _linked(refusal.extra["conflict"], others)
            else:
                messages.success(request, f"“{saved}” is saved.")
                return redirect("extent-list")
    context = {"form": form, "kind": kind, "extent": extent, "conflict": conflict}
    if kind == Kind.REGION:
        context["built_in"] = [*built_in.unions(), *built_in.countries()]
    return render(request, "extents/form.html", context)


def _linked(statements: list[dict[str, Any]], others: list[Extent]) -> list[tuple[str, Any]]:
    by_iri = {each.iri: each for each in others}
    return [(each["text"], by_iri.get(each["subject"])) for each in statements]


@require_POST
@login_required
def remove(request: HttpRequest, kind: str, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    extent = get_object_or_404(services.visible_extents(actor, kind), id=id)
    try:
        services.remove_extent(extent, actor=actor)
    except Conflict as refusal:
        messages.error(request, str(refusal))
        return redirect(extent)
    messages.success(request, f"“{extent}” is removed.")
    return redirect("extent-list")


def built_in_list(request: HttpRequest) -> HttpResponse:
    context = {"unions": built_in.unions(), "countries": built_in.countries()}
    return render(request, "extents/built_in_list.html", context)


def built_in_detail(request: HttpRequest, code: str) -> HttpResponse:
    if not (region := built_in.find(code)):
        raise Http404
    is_union = region.code in codes.UNIONS
    memberships = [
        (built_in.find(each.country if is_union else each.union), each)
        for each in region.memberships
    ]
    context = {"region": region, "is_union": is_union, "memberships": memberships}
    return render(request, "extents/built_in.html", context)
