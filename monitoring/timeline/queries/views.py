from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_POST

from core.accounts.actors import actor_of
from core.accounts.models import Account
from core.errors import Refusal
from core.forms import errors_on, posted
from core.pagination import page_of
from monitoring.timeline import vocabulary
from monitoring.timeline.facts.spelling import as_json, spelled
from monitoring.timeline.queries import cells, services
from monitoring.timeline.queries.answers import Result
from monitoring.timeline.queries.asking import facts_for, refusing
from monitoring.timeline.queries.examples import EXAMPLES
from monitoring.timeline.queries.exports import download
from monitoring.timeline.queries.forms import QueryForm, RuleForm

_SHOWN = 500


@contextmanager
def _errors_on(form: forms.Form, context: dict[str, Any]) -> Iterator[None]:
    """A mistake in the query is shown with its line, and a caret below."""
    with errors_on(form):
        try:
            with refusing():
                yield
        except Refusal as refusal:
            if "excerpt" not in refusal.extra:
                raise
            form.add_error("query", str(refusal))
            context["excerpt"] = refusal.extra["excerpt"]


@login_required
def query(request: HttpRequest) -> HttpResponse:
    actor, chosen = actor_of(request), request.GET.get("example", "")
    if request.method == "POST":
        form, chosen = posted(QueryForm, request), ""
    elif chosen in EXAMPLES:
        form = QueryForm(EXAMPLES[chosen]._asdict())
    else:
        form = QueryForm(initial={"query": EXAMPLES["falling"].query})
    context: dict[str, Any] = {
        "form": form,
        "examples": EXAMPLES,
        "chosen": chosen,
        "terms": vocabulary.CLASSES | vocabulary.PROPERTIES,
        "is_clashes": "clashes" in request.POST,
    }
    if form.is_valid():
        with _errors_on(form, context):
            supplied = context["supplied"] = form.cleaned_data["supplied"]
            facts = facts_for(actor, supplied)
            is_clashes = context["is_clashes"]
            result = facts.clashes() if is_clashes else facts.ask(form.cleaned_data["query"])
            context |= {"result": result, "rows": _cells(result, None if supplied else actor)}
    return render(request, "queries/query.html", context)


def _cells(result: Result, viewer: Account | None) -> list[list[cells.Cell]]:
    rows = result.answer.rows[:_SHOWN]
    if viewer:
        return cells.linked([[as_json(each) for each in row] for row in rows], viewer)
    return [[cells.Cell(spelled(each, result.prefixes)) for each in row] for row in rows]


@require_GET
@login_required
def export(request: HttpRequest) -> StreamingHttpResponse:
    return download(actor_of(request))


@login_required
def rule_list(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    if "draft" in request.POST:
        form = RuleForm(initial={"query": request.POST.get("query", "")})
    else:
        form = posted(RuleForm, request)
    context: dict[str, Any] = {"form": form, "rules": services.visible_rules(actor).defer("known")}
    if form.is_valid():
        with _errors_on(form, context):
            rule = services.create_rule(actor=actor, **form.cleaned_data)
            messages.success(request, "Saved. What matches already is not told as news.")
            return redirect("alert-detail", rule.id)
    return render(request, "queries/rules.html", context)


@login_required
def rule_detail(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    rule = get_object_or_404(services.visible_rules(actor), id=id)
    form = posted(RuleForm, request, initial={n: getattr(rule, n) for n in RuleForm.base_fields})
    page = page_of(request, rule.matches.all())
    linked = cells.linked([match.values for match in page], actor)
    matches = [(m, zip(m.columns, row, strict=True)) for m, row in zip(page, linked, strict=True)]
    context = {"rule": rule, "form": form, "page": page, "matches": matches}
    if form.is_valid():
        with _errors_on(form, context):
            services.update_rule(rule, actor=actor, **form.cleaned_data)
            messages.success(request, "Saved.")
            return redirect("alert-detail", rule.id)
    return render(request, "queries/rule.html", context)


@require_POST
@login_required
def rule_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    services.remove_rule(get_object_or_404(services.visible_rules(actor), id=id), actor=actor)
    messages.success(request, "The alert rule is removed.")
    return redirect("alert-list")
