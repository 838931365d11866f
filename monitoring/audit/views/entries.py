import json
from itertools import islice
from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from core.accounts.actors import actor_of
from core.accounts.models import Account, Organisation
from core.errors import Conflict
from core.pagination import page_of
from ledger import checkpoints
from ledger.anchors import services as anchors
from ledger.models import Entry
from ledger.tlog.notes import encode
from monitoring.audit import downloads, explanations, replay, sentences, stories
from monitoring.audit.entries import entry_filter
from monitoring.timeline.visibility import listed_entries, visible_entries

# So many datasets are offered, of those in so many of the newest entries.
_DATASET_CHOICES, _RECENT = 300, 3000


@login_required
def entry_list(request: HttpRequest) -> HttpResponse:
    viewer = actor_of(request)
    entries, filters = listed_entries(viewer), entry_filter(request)
    found = filters.selection().counted() if filters.is_valid() else entries.none()
    chosen = filters.form.cleaned_data
    filters.offer_choices(
        dataset=_dataset_choices(entries, viewer, chosen.get("dataset")),
        party=list(Organisation.objects.values_list("id", "name")),
    )
    page = page_of(request, found, 50)
    context = {
        "form": filters.form,
        "filtered": any(chosen.values()) or bool(filters.errors),
        "page": page,
        "readings": sentences.read(page, viewer),
    }
    return render(request, "audit/list.html", context)


def _dataset_choices(
    entries: QuerySet[Entry], viewer: Account, chosen: UUID | None
) -> list[tuple[UUID, str]]:
    """Those most recently logged. Each dataset's page links to its own entries."""
    recent = dict.fromkeys(filter(None, entries.values_list("dataset", flat=True)[:_RECENT]))
    ids = {id for id in (chosen, *islice(recent, _DATASET_CHOICES)) if id}
    titles = sentences.dataset_titles(ids, viewer)
    choices = [(id, titles.get(id) or sentences.unlisted(id).capitalize()) for id in ids]
    return sorted(choices, key=lambda choice: choice[1].casefold())


@login_required
def entry_export(request: HttpRequest) -> HttpResponseBase:
    return downloads.filtered_entries(request)


@login_required
def entry_detail(request: HttpRequest, index: int) -> HttpResponse:
    viewer = actor_of(request)
    entry = get_object_or_404(visible_entries(viewer), index=index)
    [reading] = sentences.read([entry], viewer)
    text = bytes(entry.bytes).decode(errors="replace")
    context: dict[str, Any] = {
        "entry": entry,
        "reading": reading,
        "text": text,
        "indented": text,
        "anchor": anchors.covering(index),
        "anchoring": anchors.status(),
        "replay": replay.replay(entry) if request.method == "POST" else None,
    }
    if reading.readable:
        named = stories.auditable_agreements(viewer).filter(id__in=entry.mentions.values("subject"))
        context |= {
            "indented": json.dumps(json.loads(text), indent=2),
            "inputs": explanations.inputs_of(reading),
            "agreements": named[:20],
        }
    try:
        receipt = checkpoints.receipt(entry)
        context |= {"checkpoint": receipt.checkpoint, "proof": list(map(encode, receipt.proof))}
    except Conflict as refusal:
        context["unproven"] = str(refusal)
    return render(request, "audit/entry.html", context)


@login_required
def receipt(request: HttpRequest, index: int) -> HttpResponse:
    return downloads.receipt(get_object_or_404(visible_entries(actor_of(request)), index=index))
