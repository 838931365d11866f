"""Reads a catalogue from its address, following its pages."""

import io
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urljoin

from catalog.datasets.dcat.reading import MAX_SIZE, read_catalogue
from catalog.datasets.dcat.records import BadCatalogue, Catalogue
from core import outbound

MAX_PAGES, MAX_TOTAL_SIZE, MAX_SECONDS = 5000, 5 * MAX_SIZE, 7200
_ACCEPT = "text/turtle, application/ld+json;q=0.9, application/rdf+xml;q=0.8, */*;q=0.5"
# Parameters that ask for a part of a catalogue, in lower case and without their punctuation.
_FIRST = {"page": 1, "pagenumber": 1, "start": 0, "offset": 0, "skip": 0, "startindex": 1}
_PARTS = {*_FIRST, "p", "cursor", "rows", "limit", "size", "top", "pagesize", "perpage"}
# RFC 8288: an address in angle brackets, then parameters whose quoted values may hold anything.
_LINK = re.compile(r'<([^<>]*)>((?:"[^"]*"|[^",<])*)')
_PARAMETER = re.compile(r';\s*([\w*-]+)\s*=\s*(?:"([^"]*)"|([^\s;]*))')


class Stalled(BadCatalogue):
    """The server did not answer in time."""


@dataclass(frozen=True)
class Page:
    url: str
    catalogue: Catalogue
    size: int


def fetch_catalogue(first: Page, on_page: Callable[[int], None]) -> Catalogue:
    """If a later page fails, the catalogue keeps its `next_page`, and so counts as partial."""
    url, whole, size = first.url, first.catalogue, first.size
    deadline = time.monotonic() + MAX_SECONDS
    visited, seen = {url}, {record.digest for record in whole.records}
    whole.next_page = _following(url, whole)
    _note_part(url, whole)
    while (url := whole.next_page) and url not in visited:
        on_page(len(whole.records))
        visited.add(url)
        try:
            if len(visited) > MAX_PAGES or size > MAX_TOTAL_SIZE:
                raise BadCatalogue("too-large", "The catalogue has too many pages.")
            if time.monotonic() > deadline:
                raise BadCatalogue("too-slow", "The catalogue takes too long to read.")
            fetched = fetch_page(url)
        except BadCatalogue as error:
            whole.report.error(error.code, f"Page {len(visited)} was not read. {error}")
            break
        page = fetched.catalogue
        # A server that ignores the paging sends the same page for ever.
        if page.records and seen.issuperset(record.digest for record in page.records):
            break
        if not page.records and not whole.is_counted:
            whole.doubt = f"Page {len(visited)} has no datasets."
        for record in page.records:
            record.place += f" of page {len(visited)}"
            seen.add(record.digest)
        size += fetched.size
        whole.records += page.records
        whole.report.include(page.report)
        whole.next_page = _following(url, page)
    return whole


def _note_part(url: str, first: Catalogue) -> None:
    """A page need not say that it is one, but the address that asks for it does."""
    for parameter, value in outbound.parse_url(url).params.multi_items():
        name = re.sub("[^a-z]", "", parameter.lower())
        if name in _FIRST and value.isdecimal() and int(value[:12]) > _FIRST[name]:
            first.is_continuation = True
        elif name in _PARTS and not first.is_counted:
            first.doubt = f"The address asks for a part (“{name}”), and the answer gives no total."


def fetch_page(url: str) -> Page:
    body = io.BytesIO()
    try:
        headers = outbound.Client(max_size=MAX_SIZE, accept=_ACCEPT).download(url, body)
    except outbound.FetchError as error:
        kind = Stalled if isinstance(error, outbound.TimedOut) else BadCatalogue
        raise kind("fetch-failed", str(error)) from None
    catalogue, links = read_catalogue(body.getvalue()), links_in(headers.get("link", ""))
    catalogue.next_page = catalogue.next_page or links.get("next", "")
    catalogue.is_continuation |= "prev" in links or "previous" in links
    return Page(url, catalogue, body.tell())


def links_in(header: str) -> dict[str, str]:
    """A Link header's addresses, by their relations."""
    links: dict[str, str] = {}
    for address, parameters in _LINK.findall(header):
        for name, quoted, bare in _PARAMETER.findall(parameters):
            for relation in (quoted or bare).lower().split() if name.lower() == "rel" else ():
                links.setdefault(relation, address.strip())
    return links


def _following(url: str, page: Catalogue) -> str:
    address = outbound.parse_url(url)
    if page.format != "CKAN" or page.next_page:
        try:
            return page.next_page and urljoin(url, page.next_page)
        except ValueError:
            # Fetching it fails, and says why.
            return page.next_page
    start = address.params.get("start", "0")
    end = (int(start[:12]) if start.isdecimal() else 0) + len(page.records)
    more = page.records and end < (page.total or 0)
    return str(address.copy_set_param("start", end)) if more else ""
