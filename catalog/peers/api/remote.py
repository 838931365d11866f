from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access.models import Agreement
from catalog.access.services.agreements import visible_agreements
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import visible_datasets
from catalog.delivery.api.deliveries import file_schema
from catalog.peers.api import serializers
from catalog.peers.consumer import agreements, downloads, records, requests, wording
from catalog.peers.models import KeptReceipt, RemoteAgreement, RemoteRequest
from core.accounts.actors import actor_of, viewer_of
from core.api.views import FileViewSet, ViewSet


class ByDataset(django_filters.FilterSet):  # type: ignore[misc]
    dataset = django_filters.UUIDFilter()


class RemoteOffers(ViewSet[Dataset]):
    model = Dataset
    permission_classes = [AllowAny]

    def visible(self) -> QuerySet[Dataset]:
        return visible_datasets(viewer_of(self.request))

    @extend_schema(responses=serializers.RemoteOfferSerializer(many=True))
    @action(["GET"], detail=True, url_path="remote-offers")
    def offers(self, request: Request, pk: UUID) -> Response:
        """Those that a peer makes on a dataset harvested from it."""
        offers: Any = wording.offers_on(self.get_object())
        return self.answer_page(offers, serializers.RemoteOfferSerializer)


class RemoteRequests(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[RemoteRequest]):
    """Your organisation's negotiations with peers."""

    model = RemoteRequest
    serializer_class = serializers.RemoteRequestSerializer
    filterset_class = ByDataset

    def visible(self) -> QuerySet[RemoteRequest]:
        return requests.visible_requests(actor_of(self.request))

    @extend_schema(request=serializers.NewRemoteRequestSerializer)
    def create(self, request: Request) -> Response:
        """It is pending until the peer has answered."""
        actor, body = actor_of(request), self.read(serializers.NewRemoteRequestSerializer)
        dataset = get_object_or_404(visible_datasets(actor), id=body.pop("dataset"))
        return self.answer(requests.request_access(dataset, actor=actor, **body), 201)

    def _step(self, step: Any, body: dict[str, Any]) -> Response:
        step(self.get_object(), actor=actor_of(self.request), **body)
        return self.answer(self.get_object())

    @extend_schema(request=serializers.RemoteAssentSerializer)
    @action(["POST"], detail=True)
    def accept(self, request: Request, pk: UUID) -> Response:
        return self._step(requests.accept, self.read(serializers.RemoteAssentSerializer))

    @extend_schema(request=serializers.RemoteCounterSerializer)
    @action(["POST"], detail=True)
    def counter(self, request: Request, pk: UUID) -> Response:
        return self._step(requests.counter, self.read(serializers.RemoteCounterSerializer))

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def withdraw(self, request: Request, pk: UUID) -> Response:
        """Also to refuse what the peer proposes."""
        return self._step(requests.withdraw, {})


class RemoteAgreements(
    mixins.ListModelMixin, mixins.RetrieveModelMixin, FileViewSet[RemoteAgreement]
):
    """Those that your organisation holds at peers."""

    model = RemoteAgreement
    serializer_class = serializers.RemoteAgreementSerializer
    filterset_class = ByDataset

    def visible(self) -> QuerySet[RemoteAgreement]:
        return agreements.visible_agreements(actor_of(self.request))

    @file_schema
    @action(["GET"], detail=True)
    def data(self, request: Request, pk: UUID) -> StreamingHttpResponse:
        """As the peer's gateway decides and serializers it."""
        return downloads.download(request, self.get_object(), actor_of(request))

    @extend_schema(responses=serializers.RemoteContractSerializer)
    @action(["GET"], detail=True)
    def contract(self, request: Request, pk: UUID) -> Response:
        return self.answer(self.get_object(), shape=serializers.RemoteContractSerializer)

    @extend_schema(responses=serializers.RemoteComplianceSerializer)
    @action(["GET"], detail=True)
    def compliance(self, request: Request, pk: UUID) -> Response:
        """What the peer has proven of its checks and breaches."""
        found = records.compliance_of(self.get_object())
        return self.answer(found, shape=serializers.RemoteComplianceSerializer)

    @extend_schema(responses=serializers.KeptReceiptSerializer(many=True))
    @action(["GET"], detail=True, url_path="peer-receipts")
    def receipts(self, request: Request, pk: UUID) -> Response:
        rows = self.get_object().receipts.select_related("peer")
        return self.answer_page(rows, serializers.KeptReceiptSerializer)


class AgreementReceipts(ViewSet[Agreement]):
    model = Agreement

    def visible(self) -> QuerySet[Agreement]:
        return visible_agreements(actor_of(self.request))

    @extend_schema(responses=serializers.KeptReceiptSerializer(many=True))
    @action(["GET"], detail=True, url_path="peer-receipts")
    def receipts(self, request: Request, pk: UUID) -> Response:
        """Proof that the consumer's instance has logged the same hash."""
        rows = KeptReceipt.objects.filter(agreement=self.get_object()).select_related("peer")
        return self.answer_page(rows, serializers.KeptReceiptSerializer)
