from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access.lineage.clearance import verdicts_on
from catalog.access.lineage.graph import graph_of
from catalog.datasets.models import Dataset, Derivation
from catalog.datasets.services import derivations
from catalog.datasets.services.datasets import owns, visible_datasets
from core.accounts.actors import actor_of, viewer_of
from core.api.views import ViewSet
from policies.serializers import ClearanceSerializer


class DerivationSerializer(serializers.ModelSerializer[Derivation]):
    origin = serializers.UUIDField(
        source="origin_id",
        required=False,
        allow_null=True,
        help_text="A dataset here. Or describe one elsewhere.",
    )

    class Meta:
        model = Derivation
        fields = ["id", "origin", "title", "creator", "url", "licence"]


class NodeSerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    generation = serializers.IntegerField(help_text="Negative for sources, 1 for derivatives.")
    title = serializers.CharField()
    creator = serializers.CharField()
    url = serializers.CharField()
    licence = serializers.CharField()


class TermsVerdictSerializer(ClearanceSerializer):
    terms = serializers.CharField(help_text="The dataset's licence, or one of its offers.")


class LineageSerializer(serializers.Serializer[Any]):
    """`derivations`, `clearance` and `verdicts` are the owner's only."""

    nodes = NodeSerializer(many=True)
    edges = serializers.ListField(child=serializers.ListField(child=serializers.CharField()))
    attribution = serializers.CharField()
    derivations = DerivationSerializer(many=True, required=False)
    clearance = ClearanceSerializer(required=False)
    verdicts = TermsVerdictSerializer(many=True, required=False)


class Lineage(ViewSet[Dataset]):
    model = Dataset
    serializer_class = LineageSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]

    def visible(self) -> QuerySet[Dataset]:
        return visible_datasets(viewer_of(self.request))

    @action(["GET"], detail=True)
    def lineage(self, request: Request, pk: UUID) -> Response:
        """What it is derived from, the credit to give, and what its sources allow."""
        dataset, viewer = self.get_object(), viewer_of(request)
        graph = graph_of(dataset, viewer)
        answer: dict[str, Any] = {
            "nodes": graph.nodes.values(),
            "edges": graph.edges,
            "attribution": graph.attribution,
        }
        if owns(viewer, dataset):
            answer["derivations"] = dataset.derivations.all()
            if verdicts := verdicts_on(dataset):
                answer["clearance"] = verdicts.sources.to_json()
                answer["verdicts"] = [{"terms": name, **c.to_json()} for name, c in verdicts.terms]
        return self.answer(answer)

    @extend_schema(request=DerivationSerializer, responses={201: DerivationSerializer})
    @action(["POST"], detail=True, url_path="derivations")
    def add_derivation(self, request: Request, pk: UUID) -> Response:
        """Declare a source. It is refused if the dataset is published on terms that it forbids."""
        dataset, body = self.get_object(), self.read(DerivationSerializer)
        if id := body.pop("origin_id", None):
            body["origin"] = get_object_or_404(self.visible(), id=id)
        added = derivations.add_derivation(dataset, actor=actor_of(request), **body)
        return self.answer(added, 201, shape=DerivationSerializer)


class Derivations(ViewSet[Derivation]):
    model = Derivation
    serializer_class = DerivationSerializer

    def visible(self) -> QuerySet[Derivation]:
        return derivations.visible_derivations(actor_of(self.request))

    def destroy(self, request: Request, pk: UUID) -> Response:
        derivations.remove_derivation(self.get_object(), actor=actor_of(request))
        return Response(status=204)
