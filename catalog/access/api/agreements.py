from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access import contracts
from catalog.access.api import fields
from catalog.access.api.reports import DutySerializer, NewReportSerializer, ReportSerializer
from catalog.access.api.requests import AccessRequestSerializer
from catalog.access.models import Agreement, AgreementStatus
from catalog.access.services import agreements, negotiation, renewals, reports
from core.accounts.actors import actor_of
from core.accounts.serializers import PartySerializer
from core.api.serializers import ReasonSerializer
from core.api.views import ViewSet
from policies.serializers import texts


class AgreementSerializer(serializers.ModelSerializer[Agreement]):
    owner = PartySerializer(source="dataset.owner")
    consumer = PartySerializer(help_text="The one that first asked.")
    parties = fields.SignatureSerializer(source="signatories", many=True)
    status = serializers.ChoiceField(AgreementStatus.choices)
    declared = fields.declared_field()
    terms = fields.TermsField()
    offer = serializers.UUIDField(source="published_offer", help_text="That it began from.")

    class Meta:
        model = Agreement
        fields = ["id", "iri", "status", "dataset", "offer", "owner", "consumer", "parties"]
        fields += ["declared", "terms", "sha256", "replaces"]
        fields += ["created_at", "expires_at", "ended_at", "end_reason"]


class ContractSerializer(serializers.Serializer[Any]):
    sha256 = serializers.CharField(help_text="Of the manifest, as RFC 8785 JSON.")
    entry = serializers.IntegerField(help_text="The ledger entry that holds that hash.")
    manifest = serializers.DictField()
    policies = texts(help_text="The ODRL, as the Turtle that was hashed.")
    text = serializers.CharField(help_text="The clauses in English, as they were hashed.")
    particulars = serializers.DictField(help_text="Names and declarations, each with its salt.")


class RevocationSerializer(ReasonSerializer):
    others = serializers.BooleanField(
        required=False,
        help_text="Also revoke the consumers' agreements on the dataset's other offers.",
    )


class RenewalSerializer(serializers.Serializer[Any]):
    until = serializers.DateField(required=False, help_text="A new last day, included, in UTC.")
    message = fields.message_field()


class AgreementFilter(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter()


class Agreements(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Agreement]):
    model = Agreement
    serializer_class = AgreementSerializer
    filterset_class = AgreementFilter

    def visible(self) -> QuerySet[Agreement]:
        visible = agreements.visible_agreements(actor_of(self.request))
        return visible.prefetch_related("declarations", "signatories__organisation")

    @extend_schema(responses=ContractSerializer)
    @action(["GET"], detail=True)
    def contract(self, request: Request, pk: UUID) -> Response:
        """Its ODRL and its English, with all that is needed to check them against the ledger."""
        return self.answer(contracts.bundle(self.get_object()), shape=ContractSerializer)

    @extend_schema(request=RevocationSerializer)
    @action(["POST"], detail=True)
    def revoke(self, request: Request, pk: UUID) -> Response:
        agreement, body = self.get_object(), self.read(RevocationSerializer)
        agreements.revoke(agreement, actor=actor_of(request), **body)
        return self.answer(agreement)

    @extend_schema(request=RenewalSerializer, responses={201: AccessRequestSerializer})
    @action(["POST"], detail=True)
    def renew(self, request: Request, pk: UUID) -> Response:
        """Ask the other parties to start it afresh."""
        agreement, body = self.get_object(), self.read(RenewalSerializer)
        asked = renewals.renew(agreement, actor=actor_of(request), **body)
        return self.answer(asked, 201, AccessRequestSerializer)

    @extend_schema(request=fields.OtherTermsSerializer, responses={201: AccessRequestSerializer})
    @action(["POST"], detail=True)
    def supersede(self, request: Request, pk: UUID) -> Response:
        """Propose other terms. It stays in force until all parties have accepted those."""
        agreement, body = self.get_object(), self.read(fields.OtherTermsSerializer)
        asked = negotiation.supersede(agreement, actor=actor_of(request), **body)
        return self.answer(asked, 201, AccessRequestSerializer)

    @extend_schema(responses=DutySerializer(many=True))
    @action(["GET"], detail=True)
    def duties(self, request: Request, pk: UUID) -> Response:
        """A consumer's own; for any other party, those of every consumer."""
        owed: Any = reports.duties_in(self.get_object(), actor_of(request))
        return self.answer_page(owed, DutySerializer)

    @extend_schema(request=NewReportSerializer, responses={201: ReportSerializer})
    @action(["POST"], detail=True, url_path="reports")
    def report(self, request: Request, pk: UUID) -> Response:
        """Report a duty as fulfilled, or a use. The engine audits it at once."""
        agreement, body = self.get_object(), self.read(NewReportSerializer)
        made = reports.report(agreement, actor=actor_of(request), **body)
        return self.answer(made, 201, ReportSerializer)
