from typing import Any, TypeVar
from uuid import UUID

from django.db.models import Model, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.models import Dataset
from core.accounts.actors import actor_of, viewer_of
from core.api.views import Shape, ViewSet
from ledger.models import Entry
from monitoring.audit.questions import (
    access,
    breaches,
    deadlines,
    knowledge,
    recipients,
    serializers,
    state,
)
from monitoring.audit.questions.asking import Asking, auditable_datasets
from monitoring.timeline.visibility import visible_entries

Row = TypeVar("Row", bound=Model)


class _Asked(ViewSet[Row]):
    def answer_rows(self, rows: Any, shape: Shape, asking: Asking) -> Response:
        response = self.answer_page(rows, shape)
        response.data["behind"] = asking.behind
        return response


class DatasetPast(_Asked[Dataset]):
    model = Dataset
    serializer_class = serializers.PastDatasetSerializer

    def visible(self) -> QuerySet[Dataset]:
        return auditable_datasets(viewer_of(self.request))

    @extend_schema(parameters=[serializers.AsOfQuerySerializer])
    @action(["GET"], detail=True, permission_classes=[AllowAny])
    def past(self, request: Request, pk: UUID) -> Response:
        """The dataset as it was, as far as you could see it then."""
        dataset, given = self.get_object(), self.query(serializers.AsOfQuerySerializer)
        asking = Asking.about(given.get("as_of"), viewer_of(request))
        return self.answer(state.dataset_as_of(dataset, asking))

    @extend_schema(
        parameters=[serializers.AtQuerySerializer],
        responses=serializers.PastAccessSerializer(many=True),
    )
    @action(["GET"], detail=True)
    def readers(self, request: Request, pk: UUID) -> Response:
        """Who could read it at a time, and under which terms."""
        dataset, given = self.get_object(), self.query(serializers.AtQuerySerializer)
        asking = Asking.about(given.get("at"), actor_of(request))
        rows = access.who_could_read(dataset, asking)
        return self.answer_rows(rows, serializers.PastAccessSerializer, asking)


class EntryPast(ViewSet[Entry]):
    model = Entry
    serializer_class = serializers.KnowledgeSerializer
    lookup_field = "index"
    lookup_value_converter = "int"

    def visible(self) -> QuerySet[Entry]:
        return visible_entries(actor_of(self.request))

    @action(["GET"], detail=True)
    def known(self, request: Request, index: int) -> Response:
        """What was known when this decision was taken."""
        return self.answer(knowledge.known_at(self.get_object(), actor_of(request)))


class Questions(_Asked[Entry]):
    model = Entry
    serializer_class = serializers.DeadlineSerializer

    @extend_schema(
        parameters=[serializers.SpanQuerySerializer],
        responses=serializers.PastBreachSerializer(many=True),
    )
    @action(["GET"], detail=False)
    def breaches(self, request: Request) -> Response:
        """Those open at a time or during a span, and how long each took to close."""
        given = self.query(serializers.SpanQuerySerializer)
        asking = Asking.about(given.get("until"), actor_of(request))
        rows = breaches.breaches_open(asking, given.get("since"), given.get("dataset"))
        return self.answer_rows(rows, serializers.PastBreachSerializer, asking)

    @extend_schema(
        parameters=[serializers.DatasetQuerySerializer],
        responses=serializers.FaultyDeliverySerializer(many=True),
    )
    @action(["GET"], detail=False, url_path="faulty-deliveries")
    def faulty_deliveries(self, request: Request) -> Response:
        """Who received a version that was found faulty."""
        dataset = self.query(serializers.DatasetQuerySerializer).get("dataset")
        asking = Asking.about(None, actor_of(request))
        rows = recipients.faulty_deliveries(asking, dataset)
        return self.answer_rows(rows, serializers.FaultyDeliverySerializer, asking)

    @extend_schema(
        parameters=[serializers.DatasetQuerySerializer],
        responses=serializers.DeadlineSerializer(many=True),
    )
    @action(["GET"], detail=False)
    def deadlines(self, request: Request) -> Response:
        """The nearest to come, of promises, duties and agreements."""
        dataset = self.query(serializers.DatasetQuerySerializer).get("dataset")
        asking = Asking.about(None, actor_of(request))
        rows = deadlines.nearest_deadlines(asking, dataset)
        return self.answer_rows(rows, serializers.DeadlineSerializer, asking)
