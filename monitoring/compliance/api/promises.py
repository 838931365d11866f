from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import visible_datasets
from core.accounts.actors import actor_of, viewer_of
from core.accounts.models import Organisation
from core.api.views import AnyAccept, ViewSet
from monitoring.compliance.models import Breach, Compensation, Promise, State
from monitoring.compliance.responses import report_response
from monitoring.compliance.services import promises


class ObligationSerializer(serializers.Serializer[Any]):
    rule = serializers.CharField()
    text = serializers.CharField()
    state = serializers.ChoiceField(State.choices)
    explanation = serializers.CharField()
    deadline = serializers.DateTimeField(source="promise.deadline", allow_null=True)
    checked_at = serializers.DateTimeField(source="promise.checked_at", allow_null=True)


class ComplianceSerializer(serializers.Serializer[Any]):
    obligations = ObligationSerializer(many=True)
    measurements = serializers.DictField(help_text="By the term that names each.")


class PromiseSerializer(serializers.ModelSerializer[Promise]):
    state = serializers.ChoiceField(State.choices, source="present_state")
    explanation = serializers.CharField(source="present_explanation")

    class Meta:
        model = Promise
        fields = ["id", "dataset", "text", "state", "explanation", "deadline", "checked_at"]


class QueuedSerializer(serializers.Serializer[Any]):
    status = serializers.CharField()


class PeriodSerializer(serializers.Serializer[Any]):
    since = serializers.DateField(required=False, help_text="30 days by default.")
    until = serializers.DateField(required=False, help_text="Included. Today by default.")


class BreachSerializer(serializers.ModelSerializer[Breach]):
    dataset = serializers.UUIDField(source="promise.dataset_id")
    rule = serializers.CharField(source="promise.rule")
    text = serializers.CharField(source="promise.text")
    values = serializers.DictField(child=serializers.CharField())
    consequences = serializers.ListField(child=serializers.CharField())
    opened_at = serializers.DateTimeField(source="created_at")

    class Meta:
        model = Breach
        fields = ["id", "dataset", "rule", "text", "deadline", "evidence", "values"]
        fields += ["consequences", "suspends", "opened_at", "opening", "closed_at", "closing"]


class BreachFilter(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter("promise__dataset")
    open = django_filters.BooleanFilter("closed_at", "isnull")


class CompensationFilter(django_filters.FilterSet):  # type: ignore[misc]
    agreement = django_filters.UUIDFilter()
    breach = django_filters.UUIDFilter()


class CompensationSerializer(serializers.ModelSerializer[Compensation]):
    class Meta:
        model = Compensation
        fields = ["id", "breach", "agreement", "text", "created_at", "settled_at"]


_report_schema = extend_schema(
    parameters=[PeriodSerializer], responses={(200, "text/csv"): OpenApiTypes.STR}
)


class DatasetCompliance(ViewSet[Dataset]):
    model = Dataset
    serializer_class = ComplianceSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    content_negotiation_class = AnyAccept

    def visible(self) -> QuerySet[Dataset]:
        return visible_datasets(viewer_of(self.request))

    @action(["GET"], detail=True)
    def compliance(self, request: Request, pk: UUID) -> Response:
        """How the owner is keeping each of its promises."""
        dataset = self.get_object()
        return self.answer(
            {
                "obligations": promises.compliance_of(dataset),
                "measurements": promises.measurements_of(dataset),
            }
        )

    @_report_schema
    @action(["GET"], detail=True, url_path="compliance-report")
    def report(self, request: Request, pk: UUID) -> HttpResponse:
        """For each promise, the time in each state and the breaches."""
        return report_response(self.get_object().promises.all(), request.GET)

    @extend_schema(request=None, responses={202: QueuedSerializer})
    @action(["POST"], detail=True)
    def checks(self, request: Request, pk: UUID) -> Response:
        """Have a worker check the promises now."""
        promises.ask_for_check(self.get_object(), actor=actor_of(request))
        return Response({"status": "queued"}, 202)


class OrganisationCompliance(ViewSet[Organisation]):
    model = Organisation
    content_negotiation_class = AnyAccept

    def visible(self) -> QuerySet[Organisation]:
        return Organisation.objects.all()

    @extend_schema(responses=PromiseSerializer(many=True))
    @action(["GET"], detail=True)
    def compliance(self, request: Request, pk: UUID) -> Response:
        """The promises that it has made and, if it is yours, those made to it. Worst first."""
        found = promises.overview_of(self.get_object(), actor_of(request))
        return self.answer_page(found, PromiseSerializer)

    @_report_schema
    @action(["GET"], detail=True, url_path="compliance-report")
    def report(self, request: Request, pk: UUID) -> HttpResponse:
        found = promises.promises_of(self.get_object(), actor_of(request))
        return report_response(found, request.GET)


class Breaches(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Breach]):
    model = Breach
    serializer_class = BreachSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    filterset_class = BreachFilter

    def visible(self) -> QuerySet[Breach]:
        return promises.visible_breaches(viewer_of(self.request))


class Compensations(mixins.ListModelMixin, ViewSet[Compensation]):
    """What breaches have made owed under your agreements."""

    model = Compensation
    serializer_class = CompensationSerializer
    filterset_class = CompensationFilter

    def visible(self) -> QuerySet[Compensation]:
        return promises.visible_compensations(actor_of(self.request))

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def settle(self, request: Request, pk: UUID) -> Response:
        """A consumer confirms that it was paid."""
        promises.settle(compensation := self.get_object(), actor=actor_of(request))
        return self.answer(compensation)
