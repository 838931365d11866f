"""Reads a peer's catalogue over the protocol, page by page, and imports it."""

import hashlib
import uuid
from collections.abc import Callable
from datetime import timedelta
from urllib.parse import urljoin

from django.db.models import QuerySet
from django.utils import timezone

from catalog.access.advertising import search_terms
from catalog.access.terms import Term, Terms, is_for_anyone
from catalog.datasets.dcat.records import Catalogue, Record
from catalog.datasets.dcat.report import Report
from catalog.datasets.importing import jobs
from catalog.datasets.importing.fetching import MAX_PAGES, MAX_TOTAL_SIZE, links_in
from catalog.datasets.models import Access, Dataset, ImportStatus, Source, Status
from catalog.datasets.search import index
from catalog.peers import client
from catalog.peers.dsp import catalogues, messages, terms
from catalog.peers.dsp.messages import Invalid, Json
from catalog.peers.models import Peer
from core.accounts.models import Account
from core.db import serialised
from core.outbound import Answer, FetchError
from ledger.services import append_each
from policies import documents, odrl

PAGE_SECONDS, PAGE_SIZE, HOURS = 120, 50_000_000, 2


def harvest(peer: Peer, hold: Callable[[], None]) -> None:
    """Raises FetchError, and then has changed nothing."""
    catalogue = _fetch(peer, hold)
    digests = sorted(record.digest for record in catalogue.records)
    if (digest := hashlib.sha256(" ".join(digests).encode()).hexdigest()) == peer.catalogue_digest:
        return
    stored = set(
        peer.source.datasets.filter(vanished=False).values_list("source_digest", flat=True)
    )
    for number, record in enumerate(catalogue.records):
        if not record.fault and record.digest not in stored:
            _appraise(record, catalogue.report)
        if number % 100 == 0:
            hold()
    hold()
    job = jobs.import_now(peer.source, catalogue)
    if job.status != ImportStatus.DONE:
        raise FetchError(next((each["message"] for each in job.problems), "It was interrupted."))
    Peer.objects.filter(pk=peer.pk, removed_at=None).update(catalogue_digest=digest)


@serialised()
def withdraw(datasets: QuerySet[Dataset], source: Source, *, actor: Account | None) -> None:
    """As if the source had dropped them, so that an import which finds them lists them again."""
    listed = datasets.filter(status=Status.PUBLISHED)
    gone: dict[uuid.UUID, Json] = {id: {} for id in listed.values_list("id", flat=True)}
    listed.update(status=Status.WITHDRAWN, vanished=True)
    index.refresh(gone)
    append_each("dataset.withdrawn", actor=actor, party=source.owner_id, data=gone)


def _fetch(peer: Peer, hold: Callable[[], None]) -> Catalogue:
    url, visited, size = f"{client.discover(peer)}/catalog/request", set[str](), 0
    whole = Catalogue("Dataspace Protocol", is_whole=True)
    deadline = timezone.now() + timedelta(hours=HOURS)
    while url:
        if timezone.now() > deadline:
            raise FetchError(f"The peer's catalogue could not be read in {HOURS} hours.")
        if url in visited or len(visited) >= MAX_PAGES or size > MAX_TOTAL_SIZE:
            raise FetchError("The peer's catalogue has too many pages, or they lead in a circle.")
        if not client.is_at(peer, url):
            raise FetchError("The next page of the peer's catalogue is at another host.")
        hold()
        answer = _page(peer, url)
        try:
            page = catalogues.read(client.content(answer))
        except Invalid as fault:
            raise client.unreadable(fault) from None
        whole.records += page.records
        whole.report.include(page.report)
        visited.add(url)
        size += len(answer.body)
        following = links_in(answer.headers.get("link", "")).get("next")
        try:
            url = urljoin(url, following) if following else ""
        except ValueError as fault:
            raise client.unreadable(fault) from None
    return whole


def _page(peer: Peer, url: str) -> Answer:
    def ask(anonymous: bool) -> Answer:
        asked = messages.envelope("CatalogRequestMessage")
        return client.call(
            peer, url, asked, anonymous=anonymous, seconds=PAGE_SECONDS, max_size=PAGE_SIZE
        )

    answer = ask(False)
    # An instance's catalogue is public, so this works before its operator has added us.
    return ask(True) if answer.status == 401 and peer.log else answer


def _appraise(record: Record, report: Report) -> None:
    """Keeps the offers that can be read, and notes what searches need to know of them."""
    remote, readable, found = record.fields["remote"], list[Json](), list[list[str]]()
    is_open = False
    for offer in remote["offers"]:
        try:
            offered = terms_of(offer)
            found.append(search_terms(offered, documents.DATASET, timezone.now()))
            is_open |= any(map(is_for_anyone, offered.reading_permissions()))
            readable.append(offer)
        except (Invalid, odrl.PolicyError) as fault:
            report.warn("bad-offer", f"An offer was left out. {fault}", record)
    record.fields |= {"remote": remote | {"offers": readable}, "terms": found}
    record.fields["access"] = str(Access.OPEN if is_open else Access.RESTRICTED)


def terms_of(policy: Json) -> Terms:
    """To be shown and searched. Only the provider decides by them."""
    written = ((kind, odrl.write_policy(each)) for kind, each in terms.read(policy))
    return Terms(tuple(Term(kind, uuid.UUID(int=0), document) for kind, document in written))
