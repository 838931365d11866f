from typing import Any

from django import template
from django.db.models import QuerySet

from catalog.access.models import Agreement
from catalog.datasets.models import Dataset
from catalog.peers.consumer import agreements, requests, wording
from catalog.peers.dsp import states
from catalog.peers.models import KeptReceipt, RemoteAgreement, RemoteRequest
from core.accounts.actors import viewer_of
from core.accounts.models import Account

register = template.Library()
SHOWN = 5


@register.inclusion_tag("peers/offers_panel.html", takes_context=True)
def remote_offers_panel(context: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {"dataset": dataset, "offers": wording.offers_on(dataset)}
    if viewer := viewer_of(context["request"]):
        held = agreements.visible_agreements(viewer).filter(dataset=dataset, ended_at=None)
        asked = requests.visible_requests(viewer).filter(dataset=dataset)
        found["agreements"] = [each for each in held if each.status == "live"]
        found["waiting"] = asked.filter(process__state__in=states.OPEN)
    return found


@register.simple_tag
def remote_requests(viewer: Account) -> list[RemoteRequest]:
    """The newest, after all that wait for an answer."""
    own = requests.visible_requests(viewer)
    waiting = own.filter(process__state=states.OFFERED)
    return list(dict.fromkeys([*waiting[: 5 * SHOWN], *own[:SHOWN]]))


@register.simple_tag
def remote_agreements(viewer: Account) -> QuerySet[RemoteAgreement]:
    return agreements.visible_agreements(viewer)[:SHOWN]


@register.simple_tag
def peer_receipts(agreement: Agreement) -> QuerySet[KeptReceipt]:
    return KeptReceipt.objects.filter(agreement=agreement).select_related("peer")
