"""The API's shapes for offers, requests and agreements at a peer."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from catalog.access.api import fields
from catalog.access.models import AgreementStatus, RequestStatus
from catalog.access.services.offers import MAX_POLICIES
from catalog.peers.consumer import wording
from catalog.peers.dsp.messages import MAX_ID
from catalog.peers.models import KeptReceipt, RemoteAgreement, RemoteRequest
from core.api.serializers import WithContext
from policies.serializers import RenderingSerializer, texts


class RemoteTermSerializer(RenderingSerializer):
    kind = serializers.CharField()


@extend_schema_field(RemoteTermSerializer(many=True))
class TermsField(serializers.Field[Any, Any, Any, Any]):
    def to_representation(self, policy: Any) -> Any:
        return RemoteTermSerializer(wording.RemoteOffer(policy).renderings, many=True).data


class RemoteOfferSerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    name = serializers.CharField()
    terms = TermsField(source="policy")


class RemoteRequestSerializer(serializers.ModelSerializer[RemoteRequest]):
    peer = serializers.CharField(source="process.peer.name")
    status = serializers.ChoiceField(RequestStatus.choices)
    state = serializers.CharField(source="process.state", help_text="As the protocol has it.")
    awaits_us = serializers.BooleanField()
    reasons = serializers.SerializerMethodField()
    terms = TermsField(source="offer")
    declared = fields.declared_field()
    agreement = serializers.SerializerMethodField()

    class Meta:
        model = RemoteRequest
        fields = ["id", "peer", "dataset", "title", "status", "state", "awaits_us", "reasons"]
        fields += ["version", "terms", "declared", "message", "agreement", "created_at"]

    @extend_schema_field(texts())
    def get_reasons(self, request: RemoteRequest) -> list[str]:
        return wording.progress_of(request)

    @extend_schema_field(serializers.UUIDField(allow_null=True))
    def get_agreement(self, request: RemoteRequest) -> str | None:
        return str(request.agreement_id) if request.status == RequestStatus.GRANTED else None


class NewRemoteRequestSerializer(WithContext):
    dataset = serializers.UUIDField()
    offer = serializers.CharField(max_length=MAX_ID, help_text="From its remote-offers.")
    message = fields.message_field()


class RemoteAssentSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(help_text="The one you read. 409 if it is old.")


class RemoteCounterSerializer(WithContext, RemoteAssentSerializer):
    policies = serializers.ListField(
        child=serializers.UUIDField(),
        required=False,
        max_length=MAX_POLICIES,
        help_text="Yours, to replace those of their kinds. With none, the first terms again.",
    )
    message = fields.message_field()


class RemoteAgreementSerializer(serializers.ModelSerializer[RemoteAgreement]):
    peer = serializers.CharField(source="peer.name")
    iri = serializers.CharField(source="remote_id", help_text="At the peer.")
    status = serializers.ChoiceField(AgreementStatus.choices)
    terms = TermsField(source="document")

    class Meta:
        model = RemoteAgreement
        fields = ["id", "iri", "peer", "dataset", "title", "status", "terms", "sha256", "entry"]
        fields += ["created_at", "expires_at", "ended_at", "end_reason"]


class RemoteContractSerializer(serializers.Serializer[Any]):
    document = serializers.DictField(help_text="The protocol's Agreement, as it came.")
    contract = serializers.DictField(allow_null=True, help_text="From an instance: what it hashed.")


class KeptReceiptSerializer(serializers.ModelSerializer[KeptReceipt]):
    peer = serializers.CharField(source="peer.name")
    time = serializers.DateTimeField(source="entry.time")
    receipt = serializers.CharField(source="text", help_text="A C2SP tlog-proof.")
    sealed = serializers.DictField()

    class Meta:
        model = KeptReceipt
        fields = ["peer", "index", "kind", "time", "sealed", "receipt"]


class RemoteBreachSerializer(serializers.Serializer[Any]):
    promise = serializers.CharField()
    evidence = serializers.CharField()
    opening = KeptReceiptSerializer()
    closing = KeptReceiptSerializer(allow_null=True)


class RemoteComplianceSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(
        help_text="met, at-risk, breached or unknown; empty if unchecked."
    )
    check = KeptReceiptSerializer(allow_null=True, help_text="The latest.")
    breaches = RemoteBreachSerializer(many=True)
