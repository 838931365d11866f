from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access.api import fields
from catalog.access.duties import Duty
from catalog.access.models import Report, ReportStatus
from catalog.access.services import reports
from core.accounts.actors import actor_of
from core.accounts.serializers import PartySerializer
from core.api.serializers import ReasonSerializer, WithContext
from core.api.views import ViewSet


class DutySerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    consumer = PartySerializer()
    text = serializers.CharField()
    occasion = serializers.CharField(help_text="Why it is owed.")
    deadline = serializers.DateTimeField(allow_null=True)
    state = serializers.CharField(help_text="open, overdue, reported, disputed or fulfilled")
    asks_for = serializers.SerializerMethodField(help_text="The operands that a report must give.")
    waits_for = serializers.SerializerMethodField(help_text="The ids of those to fulfil first.")

    def get_waits_for(self, duty: Duty) -> list[str]:
        return [each.id for each in duty.waits_for]

    def get_asks_for(self, duty: Duty) -> list[str]:
        return [operand.name for operand in duty.asks_for]


class NewReportSerializer(WithContext):
    duty = serializers.CharField(required=False, help_text="The id of a duty that was fulfilled.")
    action = serializers.CharField(required=False, max_length=2000, help_text="Or a use made.")
    done_at = serializers.DateTimeField(required=False, help_text="Now by default.")
    note = fields.message_field()


class ReportSerializer(serializers.ModelSerializer[Report]):
    consumer = PartySerializer()
    duty = serializers.CharField(source="duty_id")
    declared = fields.declared_field()

    class Meta:
        model = Report
        fields = ["id", "agreement", "consumer", "duty", "action", "declared", "done_at", "note"]
        fields += ["is_compliant", "finding", "status", "reason", "entry", "created_at"]


class ReportFilter(django_filters.FilterSet):  # type: ignore[misc]
    agreement = django_filters.UUIDFilter()
    status = django_filters.ChoiceFilter(choices=ReportStatus.choices)
    is_compliant = django_filters.BooleanFilter()


class Reports(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Report]):
    """Of duties and uses, under the agreements that your organisation is a party to."""

    model = Report
    serializer_class = ReportSerializer
    filterset_class = ReportFilter

    def visible(self) -> QuerySet[Report]:
        return reports.visible_reports(actor_of(self.request))

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def confirm(self, request: Request, pk: UUID) -> Response:
        """An owner's. It fulfils the duty."""
        reports.confirm(report := self.get_object(), actor=actor_of(request))
        return self.answer(report)

    @extend_schema(request=ReasonSerializer)
    @action(["POST"], detail=True)
    def dispute(self, request: Request, pk: UUID) -> Response:
        """An owner's. The duty is owed again."""
        report, body = self.get_object(), self.read(ReasonSerializer)
        reports.dispute(report, actor=actor_of(request), **body)
        return self.answer(report)
