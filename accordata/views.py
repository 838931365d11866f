from functools import cache

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer

from accordata.dashboard import waiting_for
from catalog.datasets.models import Status
from catalog.datasets.search.results import Query, Results
from core.accounts.actors import viewer_of


def home(request: HttpRequest) -> HttpResponse:
    viewer = viewer_of(request)
    results = Results(Query(filters={"status": [Status.PUBLISHED]}), viewer)
    context = {
        "count": len(results),
        "datasets": results[:6],
        "facets": results.facets(limit=12),
        "waiting": sum(group.count for group in waiting_for(viewer) if group.urgent)
        if viewer
        else 0,
    }
    return render(request, "home.html", context)


def api_reference(request: HttpRequest) -> HttpResponse:
    return render(request, "api_reference.html")


@cache
def _schema() -> bytes:
    """Made once: it is the work of a hundred requests, and anyone can ask for it."""
    schema = SchemaGenerator().get_schema(public=True)
    return bytes(OpenApiJsonRenderer().render(schema, renderer_context={}))


@csrf_exempt
@require_safe
def api_schema(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_schema(), content_type=OpenApiJsonRenderer.media_type)
