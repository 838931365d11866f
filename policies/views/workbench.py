"""Everything the engine can say about a policy that need not be saved."""

from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from core.accounts.actors import actor_of
from core.forms import posted
from policies import checking, definitions, documents, odrl, reasoning
from policies.answers import Answers
from policies.forms import WorkbenchForm
from policies.services import visible_policies


@login_required
def workbench(request: HttpRequest, id: UUID | None = None) -> HttpResponse:
    actor, initial = actor_of(request), {}
    if id:
        policy = get_object_or_404(visible_policies(actor), id=id)
        bound = documents.as_if_bound(policy.current.document, policy.kind)
        initial = {
            "policy": odrl.write_policy(bound),
            "assignee": documents.CONSUMER,
            "target": documents.DATASET,
        }
    form = posted(WorkbenchForm, request, initial=initial)
    results: dict[str, Any] = {}
    if form.is_valid():
        asked = form.cleaned_data
        document, answers = definitions.self_contained(asked["policy"], actor), Answers()
        results["validity"] = answers.validate(document)
        field = "policy"
        try:
            results["text"] = answers.explain(document)["text"].splitlines()
            results["rendering"] = documents.Rendering("", document, {})
            results["findings"] = reasoning.find_conflicts(
                odrl.read_policies(document), names=documents.ROLE_NAMES, timeout=checking.TIMEOUT
            )
            field = "other"
            if asked["other"].strip():
                other = definitions.self_contained(asked["other"], actor)
                results["comparison"] = answers.compare(document, other)
            field = "context"
            if asked["action"]:
                question = {
                    name: asked[name] for name in ("assignee", "action", "target", "context")
                }
                results["decision"] = answers.evaluate([document], question, duties=asked["duties"])
            field = "log"
            if asked["log"]:
                results["audit"] = answers.audit(document, asked["log"].read())
        except odrl.PolicyError as error:
            # A policy that cannot be read is among the problems already.
            if field != "policy":
                form.add_error(field, error.message)
    return render(request, "policies/workbench.html", {"form": form, **results})
