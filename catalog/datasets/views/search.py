from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from catalog.datasets.models import Source
from catalog.datasets.search.coverage_form import PARAMETERS, CoverageForm
from catalog.datasets.search.facets import FACETS
from catalog.datasets.search.highlighting import highlights
from catalog.datasets.search.queries import query_of
from catalog.datasets.search.results import Query, Results
from core.accounts.actors import party_of, viewer_of
from core.accounts.models import Organisation

PAGE_SIZE, SHOWN_VALUES, FOLDED_VALUES = 20, 6, 24


def dataset_list(request: HttpRequest) -> HttpResponse:
    covers = CoverageForm(request.GET, viewer_of(request))
    query = query_of(request.GET, covers.coverage())
    results: Any = Results(query, viewer_of(request))
    page = Paginator(results, PAGE_SIZE).get_page(request.GET.get("page"))
    facets, applied = [], _applied(request, query)
    applied += [(text, _toggled(request.GET, name, value)) for name, value, text in covers.applied]
    for name, counts in results.facets(SHOWN_VALUES + FOLDED_VALUES).items():
        links = [(count, _toggled(request.GET, name, count.value)) for count in counts]
        links.sort(key=lambda link: name != "terms" and not link[0].selected)
        applied += [(count.label, address) for count, address in links if count.selected]
        if links:
            facets.append((FACETS[name].title, links[:SHOWN_VALUES], links[SHOWN_VALUES:]))
    context = {
        "query": query,
        "page": page,
        "rows": [(dataset, highlights(dataset, query.words)) for dataset in page],
        "facets": facets,
        "applied": applied,
        "kept": _given(request.GET, [*query.filters, *PARAMETERS]),
        "covers": covers,
        "covers_open": bool(covers.applied or covers.errors),
        # The form's fields show the last value of each.
        "beside_coverage": [
            *_given(request.GET, ["q", "sort", *query.filters]),
            *_given(request.GET, ["period"])[:-1],
            *_given(request.GET, ["region"])[:-1],
        ],
    }
    return render(request, "datasets/list.html", context)


def _given(parameters: QueryDict, names: list[str]) -> list[tuple[str, str]]:
    return [(name, value) for name in names for value in parameters.getlist(name) if value]


def _applied(request: HttpRequest, query: Query) -> list[tuple[str, str]]:
    """The filters that are no facet, each with the address that takes it away."""
    names: dict[str, str] = {}
    if slugs := request.GET.getlist("owner"):
        names |= dict(Organisation.objects.filter(slug__in=slugs).values_list("slug", "name"))
    if query.filters["source"]:
        sources = Source.objects.filter(owner=party_of(viewer_of(request)))
        names |= {str(source.id): source.name for source in sources}
    return [
        (f"{lead} {names.get(value, value)}", _toggled(request.GET, name, value))
        for name, lead in (("owner", "Owned by"), ("source", "From"), ("status", "Status:"))
        for value in filter(None, request.GET.getlist(name))
    ]


def _toggled(parameters: QueryDict, name: str, value: str) -> str:
    others = {key: values for key, values in parameters.lists() if key != "page"}
    values = others.get(name, [])
    others[name] = [v for v in values if v != value] if value in values else [*values, value]
    return "?" + urlencode(others, doseq=True)
