"""Finds a portal's catalogue from whichever of its addresses someone had at hand."""

import re
from collections.abc import Callable

from catalog.datasets.dcat.records import BadCatalogue
from catalog.datasets.importing.fetching import Page, Stalled, fetch_page
from core import outbound

# CKAN sends ten a page unless asked, in an order that each edit changes.
_CKAN_PAGING = {"rows": "500", "sort": "name asc"}
# Those that state a total come first, since a lost page then shows.
_USUAL_PLACES = (
    "api/3/action/package_search",
    "catalog.ttl",
    "data.json",
    "catalog.rdf",
    "catalog.jsonld",
)
# What a browser shows for a portal's front page, or for its list of all datasets.
_FRONT = re.compile(r"(/[a-z]{2}([_-][A-Za-z]{2})?)?(/(datasets?|home|search|index\.\w+))?/*\Z")


def find_catalogue(url: str, on_try: Callable[[], None]) -> Page:
    """The first page of the catalogue that is at this address, or of the portal that is."""
    try:
        return fetch_page(_with_paging(url))
    except Stalled:
        raise
    except BadCatalogue as error:
        failure = error
    places = _places(url, answers=failure.code != "fetch-failed")
    for place in places:
        on_try()
        try:
            page = fetch_page(_with_paging(place))
        except Stalled:
            raise
        except BadCatalogue:
            continue
        # A few words of an error page can pass for a table.
        if page.catalogue.format != "spreadsheet":
            return page
    if not places or failure.code == "fetch-failed":
        raise failure
    raise BadCatalogue(
        "no-catalogue",
        f"There is no catalogue at this address, nor under it at {', '.join(_USUAL_PLACES)}. "
        "Give the address of the portal's DCAT, data.json or CKAN package_search.",
    )


def is_front_page(url: str) -> bool:
    address = outbound.parse_url(url)
    return not address.query and bool(_FRONT.fullmatch(address.path))


def _places(url: str, answers: bool) -> list[str]:
    """None for a file or a search: all of the portal would be more than was asked for."""
    address = outbound.parse_url(url)
    given = address.raw_path.decode().rstrip("/")
    root = _FRONT.sub("", given, count=1)
    if address.query or "." in root.rpartition("/")[2] or (root and not answers):
        return []
    site = f"{address.scheme}://{address.netloc.decode()}"
    return [f"{site}{root}/{place}" for place in _USUAL_PLACES]


def _with_paging(url: str) -> str:
    address = outbound.parse_url(url)
    if not address.path.rstrip("/").endswith("/package_search"):
        return url
    unstated = {name: value for name, value in _CKAN_PAGING.items() if name not in address.params}
    return str(address.copy_merge_params(unstated))
