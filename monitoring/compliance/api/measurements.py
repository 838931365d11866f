from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import require_owner, visible_datasets
from core.accounts.actors import actor_of, viewer_of
from core.accounts.models import Organisation
from core.api.views import AnyAccept, ViewSet
from monitoring.compliance import exports, risk
from monitoring.compliance.api.promises import PeriodSerializer
from monitoring.compliance.models import Observation, ObservationSource
from monitoring.compliance.responses import period_in, rdf_response
from monitoring.compliance.services import measurements, observations, risks


class MeasurementSerializer(serializers.Serializer[Any]):
    distribution = serializers.UUIDField(source="version.distribution_id")
    version = serializers.IntegerField(source="version.number")
    error = serializers.CharField(help_text="Why the file is not a table.")
    counts = serializers.DictField(allow_null=True, help_text="`rows`, `columns` and the drift.")
    faults = serializers.ListField(child=serializers.DictField())
    suggested_schema = serializers.DictField(source="inferred", allow_null=True)


class ObservationSerializer(serializers.ModelSerializer[Observation]):
    value = serializers.FloatField()

    class Meta:
        model = Observation
        fields = ["id", "term", "column", "value", "time"]

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # `source` is taken as an attribute's name by DRF itself.
        name = serializers.CharField(allow_null=True, help_text="Null for our own measurements.")
        return {**super().get_fields(), "source": name}


class FlawSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="gap, overlap or empty.")
    rows = serializers.ListField(child=serializers.IntegerField())
    example = serializers.DictField(child=serializers.FloatField())
    text = serializers.CharField()


class LevelSerializer(serializers.Serializer[Any]):
    since = serializers.DateTimeField()
    level = serializers.IntegerField(allow_null=True)
    label = serializers.CharField()  # type: ignore[assignment]


class RiskTableSerializer(serializers.Serializer[Any]):
    rows = serializers.ListField(child=serializers.DictField())
    flaws = FlawSerializer(many=True, read_only=True)
    levels = LevelSerializer(many=True, read_only=True, help_text="Oldest first.")


class DatasetMeasurements(ViewSet[Dataset]):
    model = Dataset
    permission_classes = [IsAuthenticatedOrReadOnly]
    content_negotiation_class = AnyAccept

    def visible(self) -> QuerySet[Dataset]:
        return visible_datasets(viewer_of(self.request))

    @extend_schema(responses=MeasurementSerializer)
    @action(["GET"], detail=True)
    def measurement(self, request: Request, pk: UUID) -> Response:
        """For the owner: the newest table's columns, its failing rows and a suggested schema."""
        dataset = self.get_object()
        require_owner(actor_of(request), dataset)
        if not (found := measurements.current(dataset)):
            raise NotFound("The newest version has not been measured yet.")
        return self.answer(found, shape=MeasurementSerializer)

    @extend_schema(
        parameters=[
            PeriodSerializer,
            OpenApiParameter("as", str, enum=[*exports.SYNTAXES], description="As SOSA and DQV."),
        ],
        responses={
            (200, "application/json"): ObservationSerializer(many=True),
            (200, "text/turtle"): str,
            (200, "application/ld+json"): OpenApiTypes.ANY,
        },
    )
    @action(["GET"], detail=True)
    def observations(self, request: Request, pk: UUID) -> HttpResponse:
        """Our own measurements and those from outside, newest first."""
        found = observations.visible_observations(viewer_of(request), self.get_object())
        found = (
            found.filter(time__range=period_in(request.GET))
            if request.GET.keys() & {"since", "until"}
            else found
        )
        if syntax := request.GET.get("as"):
            if syntax not in exports.SYNTAXES:
                raise serializers.ValidationError({"as": "Give ttl or jsonld."})
            return rdf_response(found, syntax)
        return self.answer_page(found, ObservationSerializer)

    @extend_schema(request=RiskTableSerializer, responses=RiskTableSerializer)
    @action(["GET", "PATCH"], detail=True, url_path="risk-table")
    def risk_table(self, request: Request, pk: UUID) -> Response:
        """With its gaps and overlaps, and the level over time. No rows is no table."""
        dataset = self.get_object()
        if request.method == "PATCH":
            risks.save_table(dataset, actor=actor_of(request), **self.read(RiskTableSerializer))
        table = risk.read(rows := risks.rows_of(dataset))
        found = {"rows": rows, "flaws": risk.flaws(table), "levels": risks.levels(dataset, table)}
        return self.answer(found, shape=RiskTableSerializer)


class MappingSerializer(serializers.Serializer[Any]):
    mapping = serializers.DictField()


class ObservationSourceSerializer(MappingSerializer):
    id = serializers.UUIDField(read_only=True)
    dataset = serializers.UUIDField(source="dataset_id")
    name = serializers.SlugField(max_length=60)
    party = serializers.UUIDField(source="party_id", required=False, help_text="Who posts as it.")

    def to_representation(self, instance: ObservationSource) -> dict[str, Any]:
        mapping = observations.visible_mapping(viewer_of(self.context["request"]), instance)
        return {**super().to_representation(instance), "mapping": mapping}


class DatasetFilter(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter()


class AddedSerializer(serializers.Serializer[Any]):
    added = serializers.IntegerField()


class ObservationSources(
    mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[ObservationSource]
):
    """Pipelines and monitors that send observations."""

    model = ObservationSource
    serializer_class = ObservationSourceSerializer
    filterset_class = DatasetFilter

    def visible(self) -> QuerySet[ObservationSource]:
        return observations.visible_sources(actor_of(self.request))

    def create(self, request: Request) -> Response:
        actor, body = actor_of(request), self.read(ObservationSourceSerializer)
        dataset = get_object_or_404(visible_datasets(actor), id=body.pop("dataset_id"))
        party = Organisation.objects.filter(id=body.pop("party_id", dataset.owner_id)).first()
        if party is None:
            raise serializers.ValidationError({"party": "No organisation here has that id."})
        return self.answer(observations.add_source(dataset, actor=actor, party=party, **body), 201)

    @extend_schema(request=MappingSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        source, body = self.get_object(), self.read(MappingSerializer)
        observations.update_source(source, actor=actor_of(request), **body)
        return self.answer(source)

    @extend_schema(request=OpenApiTypes.ANY, responses={201: AddedSerializer})
    @action(["POST"], detail=True)
    def observations(self, request: Request, pk: UUID) -> Response:
        """Any JSON that the source's mapping can read."""
        added = observations.post(self.get_object(), request.data, actor=actor_of(request))
        return Response({"added": added}, 201)
