"""The composer's page, which saves as it is filled in, and the review before publishing."""

import secrets
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from core.accounts.actors import actor_of
from core.errors import Conflict
from core.forms import errors_on, posted
from policies import checking, services
from policies.composer import drafts, posting
from policies.composer.appraisal import Appraisal, tables_of, vocabulary_for
from policies.composer.form import BadForm, Form
from policies.composer.layout import Layout
from policies.composer.trial import Panel
from policies.forms import ReviewForm
from policies.models import KIND_SUMMARIES, Draft, Policy


def carried(request: HttpRequest) -> str:
    """The query that says where to return to, and whose columns to offer."""
    kept = {name: request.GET[name] for name in ("next", "dataset") if name in request.GET}
    return f"?{urlencode(kept)}" if kept else ""


def dataset_in(data: QueryDict) -> UUID | None:
    with suppress(ValueError):
        return UUID(data.get("dataset", ""))
    return None


def show(
    request: HttpRequest, draft: Draft, appraisal: Appraisal | None = None, **context: Any
) -> HttpResponse:
    actor, data = actor_of(request), request.POST
    appraisal = appraisal or drafts.appraise(draft, actor)
    form, vocabulary = appraisal.form, appraisal.vocabulary
    blocks = Layout(form, vocabulary, appraisal.faults).rules()
    can_try = not appraisal.is_empty and not any(p.severity == "error" for p in appraisal.problems)
    tables = tables_of(actor)
    if draft.dataset and all(each.dataset != draft.dataset for each in tables):
        tables += tables_of(actor, draft.dataset)
    context = {
        "draft": draft,
        "revision": draft.revision,
        "editor": data.get("editor") or secrets.token_hex(12),
        "appraisal": appraisal,
        "rules": list(zip(blocks, appraisal.sentences, strict=True)),
        "has_both": {"permission", "prohibition"} <= {rule.kind for rule in form.rules},
        "kinds": KIND_SUMMARIES,
        "tables": tables,
        "trial": Panel(appraisal.document, vocabulary, data) if can_try else None,
        "carried": carried(request),
        "strict": "strict" in data,
        **context,
    }
    return render(request, "composer/page.html", context, status=409 if "clash" in context else 200)


@login_required
def detail(request: HttpRequest, id: UUID) -> HttpResponse:
    actor, data = actor_of(request), request.POST
    if request.method != "POST":
        return show(request, get_object_or_404(drafts.visible_drafts(actor), id=id))
    commands, revision = data.getlist("do"), posting.number_in(data.get("revision")) or 0
    stored = None if "fork" in commands else drafts.visible_drafts(actor).filter(id=id).first()
    draft = stored or _unstored(request, None if "fork" in commands else id)
    draft.name = data.get("name", "").strip()[:200]
    # The page does not always have this picker.
    draft.dataset = dataset_in(data) if "dataset" in data else draft.dataset
    vocabulary = vocabulary_for(actor, draft.kind, posting.source_in(data), draft.dataset)
    try:
        form = posting.posted_form(data, vocabulary)
        focus = posting.carry_out(form, commands, vocabulary)
    except BadForm as error:
        raise ValidationError(str(error)) from None
    appraisal, draft.form = Appraisal(form, vocabulary, actor), form.to_json()
    try:
        if not stored and revision and "fork" not in commands:
            raise Conflict("This draft has been published or discarded meanwhile.")
        drafts.save(draft, actor=actor, revision=revision, editor=data.get("editor", ""))
    except Conflict as clash:
        return show(request, draft, appraisal, clash=clash, revision=revision, focus=focus)
    onward = {
        "fork": draft.get_absolute_url() + carried(request),
        "odrl": f"{reverse('policy-paste')}{carried(request) or '?'}&draft={draft.id}",
        "review": reverse("draft-review", args=[draft.id]) + carried(request),
    }
    wanted = next((command for command in commands if command in onward), "")
    unfinished = appraisal.faults if wanted == "odrl" else appraisal.obstacles or not draft.name
    if wanted and (wanted == "fork" or not unfinished):
        return redirect(onward[wanted])
    return show(
        request,
        draft,
        appraisal,
        focus=focus,
        **({"strict": True, "stopped": True} if wanted else {}),
    )


def _unstored(request: HttpRequest, id: UUID | None) -> Draft:
    """The page named the draft beforehand, so that saving twice makes one."""
    actor, data = actor_of(request), request.POST
    if id and Draft.objects.filter(id=id).exists():
        raise Http404
    own = services.visible_policies(actor)
    policy = get_object_or_404(own, id=data["policy"]) if data.get("policy") else None
    draft = drafts.begin(actor=actor, kind=data.get("kind", ""), policy=policy, form=Form())
    draft.id, draft.based_on = (
        id or draft.id,
        posting.number_in(data.get("based_on")) or draft.based_on,
    )
    return draft


@login_required
def review(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    draft = get_object_or_404(drafts.visible_drafts(actor), id=id)
    newest = draft.policy.current if draft.policy else None
    form = posted(ReviewForm, request)
    if form.is_valid():
        with errors_on(form):
            policy = drafts.publish(draft, actor=actor, **form.cleaned_data)
            messages.success(
                request, f"“{policy}” is published as version {policy.current.number}."
            )
            return redirect(_return_address(request, policy))
    appraisal = drafts.appraise(draft, actor)
    context = {
        "form": form,
        "draft": draft,
        "newest": newest,
        "appraisal": appraisal,
        "rules": list(zip(appraisal.form.rules, appraisal.sentences, strict=True)),
        "back": draft.get_absolute_url() + carried(request),
    }
    if newest and draft.policy and not appraisal.obstacles:
        context["change"] = checking.change_of(newest.document, appraisal.document, draft.kind)
        if newest.number != draft.based_on:
            then = get_object_or_404(draft.policy.versions, number=draft.based_on)
            context["meanwhile"] = checking.change_of(then.document, newest.document, draft.kind)
    return render(request, "composer/review.html", context)


@require_POST
@login_required
def discard(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    drafts.discard(get_object_or_404(drafts.visible_drafts(actor), id=id), actor=actor)
    messages.success(request, "The draft is discarded.")
    return redirect("policy-list")


def _return_address(request: HttpRequest, policy: Policy) -> str:
    """Someone who came from a form goes back to it, with the new policy ticked."""
    address = request.GET.get("next", "")
    if not (address.startswith("/") and url_has_allowed_host_and_scheme(address, None)):
        return policy.get_absolute_url()
    return f"{address}{'&' if '?' in address else '?'}{urlencode({'policies': policy.id})}"
