"""What members do with their organisation's harvests."""

import re
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.http import Http404
from django.utils import timezone

from catalog.datasets.importing import jobs
from catalog.datasets.importing.discovery import is_front_page
from catalog.datasets.models import Import, Source
from catalog.datasets.services.origins import origin_of
from catalog.peers.portals import known
from catalog.peers.portals.models import Every, Harvest
from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account, Organisation
from core.db import serialised
from core.errors import Conflict
from ledger.services import append

MAX_HARVESTS, MAX_NAME = 50, 500
# With room for the path and the paging that finding a catalogue adds.
MAX_URL, MAX_ORIGIN = 1900, 260
FIRST_RETRY, LONGEST_RETRY = timedelta(minutes=15), timedelta(days=1)
IS_A_PEER = "This portal is a peer of this instance, so its datasets are listed here already."
_SCHEME = re.compile(r"[A-Za-z][\w+.-]*:(?!\d)")


def visible_harvests(viewer: Account) -> QuerySet[Harvest]:
    return Harvest.objects.filter(source__owner=party_of(viewer)).select_related("source")


def reports_of(harvest: Harvest) -> QuerySet[Import]:
    return harvest.source.imports.all()


@serialised()
def add_harvest(
    *, actor: Account, url: str, name: str = "", every: str = Every.DAY, drafts: bool = False
) -> Harvest:
    """Its first run is due at once."""
    require_trader(actor)
    ours = visible_harvests(actor)
    if ours.count() >= MAX_HARVESTS:
        raise Conflict(f"An organisation can have {MAX_HARVESTS} harvests. Remove one first.")
    url = _portal_address(url, ours)
    source = _source_for(actor.organisation, url, _tidied(name))
    harvest = Harvest(source=source, url=url, every=every, drafts=drafts)
    _save(harvest)
    log("harvest.added", harvest, actor)
    return harvest


@serialised()
def update_harvest(
    harvest: Harvest,
    *,
    actor: Account,
    url: str | None = None,
    name: str | None = None,
    every: str | None = None,
    drafts: bool | None = None,
    paused: bool | None = None,
) -> None:
    _reload(harvest, actor)
    changed = []
    if name in (None, str(harvest)) and str(harvest) == _name_of(harvest.url):
        # It was given no name, so it goes by whatever its address is.
        name = ""
    if url is not None and url != harvest.url:
        url = _portal_address(url, visible_harvests(actor).exclude(pk=harvest.pk))
    given = {"url": url, "every": every, "drafts": drafts, "paused": paused}
    for field, value in given.items():
        if value is not None and value != getattr(harvest, field):
            setattr(harvest, field, value)
            changed.append(field)
    if name is not None and (name := _tidied(name) or _name_of(harvest.url)) != str(harvest):
        if actor.organisation.sources.filter(name=name).exists():
            raise ValidationError({"name": "Another of your sources has this name."})
        harvest.source.name = name
        changed.append("name")
    if not changed:
        return
    if "url" in changed:
        # What was learnt of the old address says nothing of the new.
        harvest.run = harvest.last_run_at = harvest.failing_since = None
        harvest.catalogue_url, harvest.error, harvest.failures = "", "", 0
    _save(harvest)
    if not harvest.run_id and {"url", "every", "paused"}.intersection(changed):
        harvest.next_run_at = next_run_of(harvest)
        harvest.save()
    log("harvest.updated", harvest, actor, fields=changed)


@serialised()
def run_now(harvest: Harvest, *, actor: Account) -> None:
    """Makes it due, unless it is due or running. One that is paused runs once, and stays so."""
    _reload(harvest, actor)
    if not harvest.is_busy:
        harvest.next_run_at = timezone.now()
        harvest.save()


@serialised()
def remove_harvest(harvest: Harvest, *, actor: Account, withdraw: bool = False) -> Import | None:
    """Its datasets keep their origin. Returns the job that withdraws them, if that is asked."""
    _reload(harvest, actor)
    log("harvest.removed", harvest, actor, withdraw=withdraw)
    harvest.delete()
    return harvest.source.imports.create(actor=actor, clears=True) if withdraw else None


def next_run_of(harvest: Harvest) -> datetime | None:
    if harvest.paused:
        return None
    wait = harvest.interval
    if harvest.failures:
        wait = min(FIRST_RETRY * 4 ** min(harvest.failures - 1, 8), max(wait, LONGEST_RETRY))
    now = timezone.now()
    return max(now, harvest.last_run_at + wait) if harvest.last_run_at else now


def log(kind: str, harvest: Harvest, actor: Account | None, **more: Any) -> None:
    data = {"every": str(harvest.every), "drafts": harvest.drafts, "paused": harvest.paused}
    append(
        kind,
        actor=actor,
        parties=[harvest.source.owner_id],
        data={"harvest": harvest.iri, **data, **more},
        sealed={"source": harvest.source.name, "origin": harvest.source.origin},
    )


def _reload(harvest: Harvest, actor: Account) -> None:
    if not visible_harvests(actor).contains(harvest):
        raise Http404
    harvest.refresh_from_db()
    harvest.source.refresh_from_db()


def _save(harvest: Harvest) -> None:
    if harvest.every not in Every.values:
        raise ValidationError({"every": f"Give one of: {', '.join(Every.values)}."})
    harvest.source.origin = origin_of(harvest.url)
    harvest.source.save()
    harvest.save()


def _portal_address(text: str, others: QuerySet[Harvest]) -> str:
    """A browser's address bar hides the scheme, so people leave it out."""
    url = text.strip().partition("#")[0]
    url = jobs.checked_address(url if _SCHEME.match(url) else f"https://{url}")
    origin, refusal = origin_of(url), ""
    if len(url) > MAX_URL or len(origin) > MAX_ORIGIN:
        refusal = f"Give an address of up to {MAX_URL:,} characters, with a real host's name."
    elif known.is_this_instance(url):
        refusal = "This is the address of this instance, which cannot harvest itself."
    elif known.is_peer(url):
        refusal = IS_A_PEER
    for other in others.filter(source__origin=origin):
        # A front page stands for the whole portal, of which any other address is a part.
        if url in (other.url, other.catalogue_url) or any(map(is_front_page, (url, other.url))):
            refusal = f"Your organisation harvests this portal already, as “{other}”."
    if refusal:
        raise ValidationError({"url": refusal})
    return url


def _source_for(owner: Organisation, url: str, name: str) -> Source:
    """One that was imported or harvested before carries on, so that nothing is listed twice."""
    source = owner.sources.filter(name=name or _name_of(url)).first()
    if source and Harvest.objects.filter(source=source).exists():
        raise ValidationError({"name": "Another of your harvests has this name. Give a new one."})
    same = Q(name=_name_of(url)) | Q(imports__url=url)
    if is_front_page(url):
        same |= Q(origin=origin_of(url))
    source = source or owner.sources.filter(same, harvest=None).first()
    source = source or Source(owner=owner, name=_name_of(url))
    source.name = name or source.name
    return source


def _name_of(url: str) -> str:
    return jobs.source_name(url)[:MAX_NAME]


def _tidied(name: str) -> str:
    return " ".join(name.split())[:MAX_NAME]
