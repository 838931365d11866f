"""The catalogue and its datasets for machines. They show what anyone may see, whoever asks."""

import json
from collections.abc import Iterable, Iterator
from uuid import UUID

from django import forms
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.paginator import InvalidPage, Page, Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_safe
from django.views.decorators.vary import vary_on_headers

from catalog.datasets.dcat import datajson, describing, rdf
from catalog.datasets.models import Dataset
from catalog.datasets.services.exports import all_of, exported_datasets, listing_of, public_datasets

PAGE_SIZE, MAX_PAGE_SIZE = 500, 1000
MEDIA_TYPES = {
    "ttl": "text/turtle",
    "jsonld": "application/ld+json",
    "rdf": "application/rdf+xml",
    "json": "application/json",
}
_SYNTAXES = {"ttl": "turtle", "jsonld": "jsonld", "rdf": "rdfxml"}


def negotiated(request: HttpRequest) -> str | None:
    """The suffix of the format that the client would rather have than a page."""
    preferred = request.get_preferred_type(["text/html", *MEDIA_TYPES.values()])
    return next((suffix for suffix, name in MEDIA_TYPES.items() if name == preferred), None)


def _headers(suffix: str) -> dict[str, str]:
    kind = f"{MEDIA_TYPES[suffix]}; charset=utf-8"
    return {"Content-Type": kind, "Access-Control-Allow-Origin": "*"}


@require_safe
def dataset_export(request: HttpRequest, id: UUID, suffix: str) -> HttpResponse:
    if suffix not in MEDIA_TYPES:
        raise Http404
    dataset = get_object_or_404(public_datasets(), id=id)
    if suffix == "json":
        return HttpResponse(_data_json([dataset]), headers=_headers(suffix))
    said = list(describing.descriptions(listing_of(dataset)))
    return HttpResponse(rdf.write(said, _SYNTAXES[suffix]), headers=_headers(suffix))


@vary_on_headers("Accept")
def catalogue(request: HttpRequest) -> HttpResponseBase:
    suffix = negotiated(request)
    return catalogue_export(request, suffix) if suffix else redirect("dataset-list")


@require_safe
def catalogue_export(request: HttpRequest, suffix: str) -> HttpResponseBase:
    datasets = exported_datasets()
    if owner := request.GET.get("owner"):
        datasets = datasets.filter(owner__slug=owner)
    if suffix == "json" and not request.GET.keys() & {"page", "page_size"}:
        # Its schema has no paging, so its readers expect all of it.
        return StreamingHttpResponse(_data_json(all_of(datasets)), headers=_headers(suffix))
    page, headers = _page(request, datasets), _headers(suffix)
    links = _links(request, page, suffix)
    headers["Link"] = ", ".join(
        f'<{address}>; rel="{name.removesuffix("ious")}"' for name, address in links.items()
    )
    if suffix == "json":
        paging = {"total": page.paginator.count, **links}
        return HttpResponse(_data_json(page, paging=paging), headers=headers)
    listings = [listing_of(dataset) for dataset in page]
    said = describing.catalogue_page(
        listings, settings.ACCORDATA_URL, settings.ACCORDATA_NAME, page.paginator.count, links
    )
    return HttpResponse(rdf.write(said, _SYNTAXES[suffix]), headers=headers)


def _page(request: HttpRequest, datasets: QuerySet[Dataset]) -> "Page[Dataset]":
    field = forms.IntegerField(required=False, min_value=1)
    try:
        size = min(field.clean(request.GET.get("page_size")) or PAGE_SIZE, MAX_PAGE_SIZE)
        return Paginator(datasets, size).page(request.GET.get("page") or 1)
    except ValidationError:
        raise ValidationError(f"page_size is a number from 1 to {MAX_PAGE_SIZE:,}.") from None
    except InvalidPage:
        raise Http404 from None


def _links(request: HttpRequest, page: "Page[Dataset]", suffix: str) -> dict[str, str]:
    last, parameters = page.paginator.num_pages, request.GET.copy()
    numbers = {"self": page.number, "first": 1, "last": last}
    numbers |= {"previous": page.number - 1, "next": page.number + 1}
    path, links = "/data.json" if suffix == "json" else f"/catalog.{suffix}", {}
    for name, number in numbers.items():
        if 1 <= number <= last:
            parameters["page"] = str(number)
            links[name] = f"{settings.ACCORDATA_URL}{path}?{parameters.urlencode()}"
    return links


def _data_json(datasets: Iterable[Dataset], **more: object) -> Iterator[str]:
    yield json.dumps(datajson.HEADER | more).removesuffix("}") + ', "dataset": ['
    for number, dataset in enumerate(datasets):
        text = json.dumps(datajson.dataset_json(listing_of(dataset)), ensure_ascii=False)
        yield f"{',' if number else ''}\n{text}"
    yield "\n]}\n"
