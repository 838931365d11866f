from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from core.accounts.actors import actor_of
from core.forms import errors_on, posted
from core.pagination import page_of
from policies import checking, definitions, documents, services
from policies.composer.drafts import visible_drafts
from policies.forms import TemplateForm
from policies.models import Policy


def _visible(request: HttpRequest, id: UUID) -> Policy:
    return get_object_or_404(services.visible_policies(actor_of(request)), id=id)


@login_required
def policy_list(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    page = page_of(request, services.visible_policies(actor))
    rows = [(policy, documents.render_version(policy.current)) for policy in page]
    context = {"page": page, "rows": rows, "drafts": visible_drafts(actor).defer("form")}
    return render(request, "policies/list.html", context)


@login_required
def policy_detail(request: HttpRequest, id: UUID, number: int | None = None) -> HttpResponse:
    policy = _visible(request, id)
    version = get_object_or_404(policy.versions, number=number) if number else policy.current
    context = {
        "policy": policy,
        "version": version,
        "versions": policy.versions.defer("source", "document")[:50],
        "rendering": documents.render_version(version),
        "problems": documents.problems_of(version.document, policy.kind),
        "findings": checking.findings_of(version.document, policy.kind),
        "change": checking.change_in(version),
        "is_behind": version == policy.newest
        and definitions.difference(version.document, policy.owner_id),
    }
    return render(request, "policies/detail.html", context)


@require_POST
@login_required
def policy_refresh(request: HttpRequest, id: UUID) -> HttpResponse:
    services.refresh_policy(policy := _visible(request, id), actor=actor_of(request))
    messages.success(request, "It is up to date. Offers and agreements keep their versions.")
    return redirect(policy)


@login_required
def template_save(request: HttpRequest, id: UUID) -> HttpResponse:
    policy = _visible(request, id)
    form = posted(TemplateForm, request, initial={"title": policy.name})
    if form.is_valid():
        with errors_on(form):
            template = services.save_template(policy, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, f"“{template}” is now among your organisation's templates.")
            return redirect("policy-choose")
    return render(request, "policies/template_form.html", {"form": form, "policy": policy})


@require_POST
@login_required
def template_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    services.remove_template(id, actor=actor_of(request))
    messages.success(request, "The template is removed. Policies made from it stay as they are.")
    return redirect("policy-choose")
