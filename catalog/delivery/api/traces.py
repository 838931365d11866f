from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.services.datasets import visible_datasets
from catalog.delivery import traces
from catalog.delivery.models import Suspect, Trace
from core.accounts.actors import actor_of
from core.accounts.serializers import PartySerializer
from core.api.serializers import ReasonSerializer
from core.api.views import ViewSet


class SuspectSerializer(serializers.ModelSerializer[Suspect]):
    consumer = PartySerializer()
    p_value = serializers.FloatField(help_text="An upper bound, corrected for all that were tried.")

    class Meta:
        model = Suspect
        fields = ["agreement", "consumer", "p_value", "violation"]


class TraceSerializer(serializers.ModelSerializer[Trace]):
    suspects = SuspectSerializer(many=True, help_text="The likeliest first; none is no match.")

    class Meta:
        model = Trace
        fields = ["id", "dataset", "suspects", "filename", "sha256", "recipients", "rows"]
        fields += ["rows_matched", "marks_read", "entry", "created_at"]


class FoundFileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()
    dataset = serializers.UUIDField()
    version = serializers.IntegerField(
        required=False, min_value=1, max_value=2**31 - 1, help_text="If it is of an old one."
    )


class ViolationSerializer(ReasonSerializer):
    agreement = serializers.UUIDField()


class Traces(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Trace]):
    """Of copies of your own datasets."""

    model = Trace
    serializer_class = TraceSerializer

    def visible(self) -> QuerySet[Trace]:
        return traces.visible_traces(actor_of(self.request))

    @extend_schema(request=FoundFileSerializer, responses={200: TraceSerializer})
    def create(self, request: Request) -> Response:
        """Find out whose fingerprint a file has."""
        actor, body = actor_of(request), self.read(FoundFileSerializer)
        dataset = get_object_or_404(visible_datasets(actor), id=body.pop("dataset"))
        return self.answer(traces.trace(dataset, actor=actor, **body))

    @extend_schema(request=ViolationSerializer, responses={201: TraceSerializer})
    @action(["POST"], detail=True)
    def violations(self, request: Request, pk: UUID) -> Response:
        """Record a violation of a suspect's agreement, and tell its parties."""
        body = self.read(ViolationSerializer)
        traces.record_violation(self.get_object(), actor=actor_of(request), **body)
        return self.answer(self.get_object(), 201)
