from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny, IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access.models import Agreement
from catalog.access.services import agreements, decisions
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns, visible_datasets
from catalog.datasets.services.disclosure import with_files
from catalog.delivery.gateway import Denied
from catalog.delivery.models import Delivery
from catalog.delivery.preview import preview_of
from catalog.delivery.rehearsal import rehearse_policy
from catalog.delivery.responses import FORMATS, download
from core.accounts.actors import actor_of, viewer_of
from core.api.views import FileViewSet
from policies import documents, odrl
from policies.odrl.normalising import normalise
from policies.serializers import DocumentField, texts
from policies.services import visible_policies

file_schema = extend_schema(
    parameters=[
        OpenApiParameter("distribution", UUID, description="The first by default."),
        OpenApiParameter("version", int, description="The newest permitted by default."),
        OpenApiParameter("as", str, enum=FORMATS, description="The stored format by default."),
        OpenApiParameter(
            "verbatim", bool, description="In a CSV, leave would-be formulas as they are."
        ),
    ],
    responses={
        (200, "application/json"): OpenApiTypes.ANY,
        (200, "*/*"): OpenApiTypes.BINARY,
        (206, "*/*"): OpenApiTypes.BINARY,
    },
)


class PreviewSerializer(serializers.Serializer[Any]):
    distribution = serializers.UUIDField(source="version.distribution_id")
    version = serializers.IntegerField(source="version.number")
    columns = serializers.ListField(child=serializers.CharField())
    rows = serializers.ListField(child=serializers.ListField(child=serializers.CharField()))


class LossSerializer(serializers.Serializer[Any]):
    suppressed = serializers.IntegerField(required=False, help_text="Rows; for the owner alone.")
    groups = serializers.IntegerField()
    smallest_group = serializers.IntegerField()
    certainty_penalty = serializers.FloatField(help_text="From 0, nothing lost, to 1.")
    generalised = serializers.DictField(child=serializers.FloatField())


class DeliverySerializer(serializers.ModelSerializer[Delivery]):
    distribution = serializers.UUIDField(source="version.distribution_id")
    version = serializers.IntegerField(source="version.number")
    loss = serializers.SerializerMethodField(help_text="What anonymising cost.")

    class Meta:
        model = Delivery
        fields = ["id", "consumer", "distribution", "version", "format", "size", "sha256", "rows"]
        fields += ["loss", "decision", "entry", "created_at"]

    @extend_schema_field(LossSerializer(allow_null=True))
    def get_loss(self, delivery: Delivery) -> Any:
        # Fewer than k rows are withheld so that not even their number is known.
        owned = delivery.agreement and owns(
            actor_of(self.context["request"]), delivery.agreement.dataset
        )
        said = (delivery.loss or {}).items()
        return {name: value for name, value in said if owned or name != "suppressed"} or None


class RehearsedPolicySerializer(serializers.Serializer[Any]):
    policy = serializers.UUIDField(required=False, help_text="One of yours.")
    document = DocumentField(required=False, max_length=documents.MAX_DOCUMENT)


class RehearsalSerializer(PreviewSerializer):
    error = serializers.CharField(help_text="Why nothing could be delivered.")
    row_count = serializers.IntegerField()
    is_whole = serializers.BooleanField(help_text="False if only the first rows were tried.")
    loss = LossSerializer(allow_null=True)
    warnings = texts()


class RehearsalsSerializer(serializers.Serializer[Any]):
    shapings = RehearsalSerializer(many=True)


class AgreementData(FileViewSet[Agreement]):
    model = Agreement

    def visible(self) -> QuerySet[Agreement]:
        return agreements.visible_agreements(actor_of(self.request))

    @file_schema
    @action(["GET"], detail=True)
    def data(self, request: Request, pk: UUID) -> StreamingHttpResponse:
        """Download under an agreement. It is decided again; a denial answers 403."""
        return download(request, decisions.claim_under(self.get_object(), actor_of(request)))

    @extend_schema(responses=DeliverySerializer(many=True))
    @action(["GET"], detail=True)
    def deliveries(self, request: Request, pk: UUID) -> Response:
        return self.answer_page(
            self.get_object().deliveries.select_related("version"), DeliverySerializer
        )


class DatasetData(FileViewSet[Dataset]):
    model = Dataset
    permission_classes = [AllowAny]

    def visible(self) -> QuerySet[Dataset]:
        return visible_datasets(viewer_of(self.request))

    @file_schema
    @action(["GET"], detail=True)
    def data(self, request: Request, pk: UUID) -> StreamingHttpResponse:
        """Download an open dataset, or one of your own."""
        return download(request, decisions.claim_on(self.get_object(), viewer_of(request)))

    @extend_schema(responses=PreviewSerializer)
    @action(["GET"], detail=True)
    def preview(self, request: Request, pk: UUID) -> Response:
        """The first rows of the first stored table, where the terms allow it. It is not a use."""
        dataset = get_object_or_404(with_files(self.visible()), id=pk)
        if preview := preview_of(dataset, viewer_of(request)):
            return self.answer(preview, shape=PreviewSerializer)
        raise Denied("There is no table that the terms let you preview.")

    @extend_schema(request=RehearsedPolicySerializer, responses={200: RehearsalsSerializer})
    @action(["POST"], detail=True, permission_classes=[IsAuthenticated])
    def rehearsals(self, request: Request, pk: UUID) -> Response:
        """For the owner: what an access policy would deliver."""
        actor, body = actor_of(request), self.read(RehearsedPolicySerializer)
        if len(body) != 1:
            raise ValidationError("Give either a policy or a document.")
        if "policy" in body:
            stored = get_object_or_404(visible_policies(actor), id=body["policy"])
            body["document"] = stored.current.document
        try:
            policy = normalise(documents.read(body["document"]))
        except odrl.PolicyError as error:
            raise ValidationError({"document": error.message}) from None
        found = rehearse_policy(self.get_object(), policy, actor=actor)
        return self.answer({"shapings": found}, shape=RehearsalsSerializer)
