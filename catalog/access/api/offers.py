from typing import Any
from uuid import UUID

import django_filters
from django.db.models import Exists, F, OuterRef, QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access import consistency, wording
from catalog.access.api.fields import NamedPartySerializer, PartiesField, TermsField
from catalog.access.models import Offer
from catalog.access.services import offers
from catalog.datasets.services.datasets import require_owner, visible_datasets
from core.accounts.actors import actor_of, viewer_of
from core.api.views import ViewSet
from core.pagination import Counted
from policies.models import PolicyVersion
from policies.serializers import FindingSerializer, texts
from policies.services import visible_policies


class SummarySerializer(serializers.Serializer[Any]):
    may = texts()
    must = texts()
    may_not = texts()
    promises = texts()


class OfferSerializer(serializers.ModelSerializer[Offer]):
    terms = TermsField()
    summary = serializers.SerializerMethodField()
    parties = serializers.SerializerMethodField(help_text="Who else must accept each agreement.")

    class Meta:
        model = Offer
        fields = ["id", "iri", "dataset", "name", "is_open", "summary", "terms", "parties"]
        fields += ["sha256", "created_at", "withdrawn_at"]

    @extend_schema_field(SummarySerializer)
    def get_summary(self, offer: Offer) -> Any:
        return SummarySerializer(wording.summary_of(offer)).data

    @extend_schema_field(NamedPartySerializer(many=True))
    def get_parties(self, offer: Offer) -> Any:
        return offer.parties


class PublishedOfferSerializer(OfferSerializer):
    conflicts = FindingSerializer(many=True, help_text="The reasoner's warnings and notes.")
    warnings = texts(help_text="On how the terms fit the data, such as a table too small to trace.")

    class Meta(OfferSerializer.Meta):
        fields = [*OfferSerializer.Meta.fields, "conflicts", "warnings"]


class NewOfferSerializer(serializers.Serializer[Any]):
    dataset = serializers.UUIDField()
    policies = serializers.ListField(child=serializers.UUIDField(), max_length=offers.MAX_POLICIES)
    name = serializers.CharField(required=False, help_text="The access policy's by default.")
    parties = PartiesField("Joint owners and third parties, who must accept each agreement.")


class OfferFilter(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter()
    policy = django_filters.UUIDFilter("policy_versions__policy")
    outdated = django_filters.BooleanFilter(
        method="by_age", help_text="On offer, with a policy that has a newer version."
    )

    def by_age(self, rows: QuerySet[Offer], name: str, outdated: bool) -> QuerySet[Offer]:
        old = PolicyVersion.objects.filter(offers=OuterRef("pk")).exclude(policy__newest=F("pk"))
        return rows.filter(Exists(old) if outdated else ~Exists(old), withdrawn_at=None)


class Offers(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Offer]):
    model = Offer
    serializer_class = OfferSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    filterset_class = OfferFilter

    def visible(self) -> QuerySet[Offer]:
        return offers.visible_offers(viewer_of(self.request))

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        if not request.query_params.keys().isdisjoint(OfferFilter.base_filters):
            return super().list(request, *args, **kwargs)
        everything = Counted(self.visible(), offers.count_visible_offers(viewer_of(request)))
        return self.answer_page(everything, OfferSerializer)

    @extend_schema(
        request=NewOfferSerializer,
        responses={201: PublishedOfferSerializer},
    )
    def create(self, request: Request) -> Response:
        """Publish policies as an offer, and with it the dataset if that is a draft."""
        actor, body = actor_of(request), self.read(NewOfferSerializer)
        dataset = get_object_or_404(visible_datasets(actor), id=body.pop("dataset"))
        require_owner(actor, dataset)
        policies = [get_object_or_404(visible_policies(actor), id=i) for i in body.pop("policies")]
        offer = offers.publish_offer(dataset, policies, actor=actor, **body)
        findings = [each.to_json() for each in consistency.findings_of(offer)]
        return self.answer(offer, 201, conflicts=findings, warnings=offer.warnings)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def republish(self, request: Request, pk: UUID) -> Response:
        """Replace it by an offer of each policy's newest version. Agreements keep their terms."""
        return self.answer(offers.republish(self.get_object(), actor=actor_of(request)))

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def withdraw(self, request: Request, pk: UUID) -> Response:
        offer = self.get_object()
        offers.withdraw_offer(offer, actor=actor_of(request))
        return self.answer(offer)
