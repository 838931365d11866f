from typing import Any

from django import template
from django.db.models import F, QuerySet

from catalog.access import wording
from catalog.access.lineage.graph import graph_of
from catalog.access.models import AccessRequest
from catalog.access.services import offers, requests
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns
from core.accounts.actors import party_of, viewer_of
from core.accounts.models import Account
from policies.models import Policy

register = template.Library()


@register.simple_tag
def waiting_requests(viewer: Account) -> QuerySet[AccessRequest]:
    return requests.waiting_for(viewer)


@register.inclusion_tag("access/offers_panel.html", takes_context=True)
def offers_panel(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    viewer = viewer_of(context["request"])
    party = party_of(viewer)
    on_offer = offers.visible_offers(viewer).filter(dataset=dataset, withdrawn_at=None)
    waiting = AccessRequest.objects.waiting().filter(offer__dataset=dataset)
    return {
        "dataset": dataset,
        "stated": context.get("stated_terms"),
        "owned": owns(viewer, dataset),
        "offers": [(offer, wording.summary_of(offer)) for offer in on_offer],
        "agreements": dataset.agreements.live()
        .signed_by(party, dataset.id)
        .exclude(dataset__owner=party),
        "waiting": waiting.filter(consumer=party) if party else [],
    }


@register.inclusion_tag("access/lineage_panel.html", takes_context=True)
def lineage_panel(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    viewer = viewer_of(context["request"])
    return {"dataset": dataset, "graph": graph_of(dataset, viewer), "owned": owns(viewer, dataset)}


@register.inclusion_tag("access/offers_using.html", takes_context=True)
def offers_using(context: dict[str, Any], policy: Policy, plain: bool = False) -> dict[str, Any]:
    using = offers.visible_offers(viewer_of(context["request"])).filter(
        withdrawn_at=None, policy_versions__policy=policy
    )
    numbered = using.annotate(number=F("policy_versions__number")).order_by("number", "created_at")
    return {
        "policy": policy,
        "offers": numbered[:50],
        "csrf_token": context.get("csrf_token"),
        "plain": plain,
    }
