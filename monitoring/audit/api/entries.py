from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access import contracts
from catalog.access.models import Agreement
from core.accounts.actors import actor_of
from core.api.views import FileViewSet
from core.pagination import Counted
from ledger.models import Entry
from monitoring.audit import activity, downloads, replay, sentences, serializers, stories
from monitoring.audit.entries import EntryFilter, entry_filter
from monitoring.timeline.visibility import visible_entries

RECEIPT = {(200, "text/plain"): OpenApiTypes.STR}
LINES = {(200, downloads.JSON_LINES): OpenApiTypes.BINARY}


def _page(view: FileViewSet[Any], entries: QuerySet[Entry] | Counted[Entry]) -> Response:
    readings = sentences.read(view.paginate_queryset(entries) or [], actor_of(view.request))
    return view.get_paginated_response(view.get_serializer(readings, many=True).data)


class Entries(FileViewSet[Entry]):
    """The entries that your organisation is in, newest first; for an auditor, all."""

    model = Entry
    serializer_class = serializers.EntrySerializer
    filterset_class = EntryFilter
    lookup_field = "index"
    lookup_value_converter = "int"
    filtered_actions = ("list", "decisions")

    def visible(self) -> QuerySet[Entry]:
        return visible_entries(actor_of(self.request))

    def list(self, request: Request) -> Response:
        return _page(self, entry_filter(request).selection().counted())

    def retrieve(self, request: Request, index: int) -> Response:
        return self.answer(sentences.read([self.get_object()], actor_of(request))[0])

    @extend_schema(parameters=[serializers.ReceiptQuerySerializer], responses=RECEIPT)
    @action(["GET"], detail=True)
    def receipt(self, request: Request, index: int) -> HttpResponseBase:
        """A C2SP tlog-proof that carries the entry. Signs a checkpoint if none covers it."""
        return downloads.receipt(
            self.get_object(), **self.query(serializers.ReceiptQuerySerializer)
        )

    @extend_schema(request=None, responses=serializers.ReplaySerializer)
    @action(["POST"], detail=True)
    def replay(self, request: Request, index: int) -> Response:
        """Decide a decision again from its entry, and compare."""
        return self.answer(replay.replay(self.get_object()), shape=serializers.ReplaySerializer)

    @extend_schema(
        parameters=[OpenApiParameter("as", str, enum=downloads.FORMATS)],
        responses={**LINES, (200, "text/csv"): OpenApiTypes.BINARY},
        filters=True,
    )
    @action(["GET"], detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        """All that pass the filters, oldest first, as CSV or JSON Lines."""
        return downloads.filtered_entries(request)

    @extend_schema(
        parameters=[serializers.StepSerializer],
        responses=serializers.ActivitySerializer,
        filters=True,
    )
    @action(["GET"], detail=False)
    def decisions(self, request: Request) -> Response:
        """How many decisions had each outcome, by hour, day or month."""
        step = self.query(serializers.StepSerializer)["step"]
        buckets = activity.decisions_by(step, entry_filter(request).selection())
        return self.answer({"step": step, "buckets": buckets}, shape=serializers.ActivitySerializer)


class AgreementEvidence(FileViewSet[Agreement]):
    """For an agreement's parties, and for auditors."""

    model = Agreement
    serializer_class = serializers.EntrySerializer

    def visible(self) -> QuerySet[Agreement]:
        return stories.auditable_agreements(actor_of(self.request))

    @extend_schema(responses=serializers.EntrySerializer(many=True))
    @action(["GET"], detail=True)
    def story(self, request: Request, pk: UUID) -> Response:
        """Its entries from the request on, oldest first."""
        return _page(self, stories.story_of(self.get_object(), actor_of(request)))

    @extend_schema(responses=RECEIPT)
    @action(["GET"], detail=True)
    def receipt(self, request: Request, pk: UUID) -> HttpResponseBase:
        """That of the entry which holds its hash."""
        return downloads.receipt(contracts.entry_of(self.get_object()))

    @extend_schema(responses=LINES)
    @action(["GET"], detail=True)
    def evidence(self, request: Request, pk: UUID) -> HttpResponseBase:
        """Its terms and its story with every proof, as one file that verifies offline."""
        return downloads.evidence(self.get_object(), actor_of(request))
