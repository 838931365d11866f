from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.peers import health, services
from catalog.peers.dsp.messages import MAX_ID
from catalog.peers.models import Errand, Peer, PeerKind
from core.accounts.actors import actor_of
from core.accounts.models import Organisation
from core.api.views import ViewSet
from ledger.witnesses.models import Evidence, Log


class ErrandSerializer(serializers.ModelSerializer[Errand]):
    class Meta:
        model = Errand
        fields = ["chore", "done_at", "due_at", "failures", "error"]


class PeerHealthSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text=", ".join(health.STATES))
    harvested_at = serializers.DateTimeField(allow_null=True)
    datasets = serializers.IntegerField()
    queued_messages = serializers.IntegerField()
    errands = ErrandSerializer(many=True)


class PeerLogSerializer(serializers.ModelSerializer[Log]):
    key = serializers.CharField()

    class Meta:
        model = Log
        fields = ["key", "size", "seen_at", "cosigned_at", "flagged_at"]
        fields += ["witnessed_size", "witnessed_at"]


class PeerSerializer(serializers.ModelSerializer[Peer]):
    kind = serializers.ChoiceField(PeerKind.choices)
    organisation = serializers.UUIDField(source="source.owner_id", help_text="That stands for it.")
    log = PeerLogSerializer(allow_null=True, help_text="`witnessed` is its cosigning of ours.")
    health = PeerHealthSerializer()

    class Meta:
        model = Peer
        fields = ["id", "kind", "name", "url", "organisation", "verifies_attributes", "log"]
        fields += ["participant", "recipient", "token_expires_at", "health", "heard_at"]
        fields += ["created_at"]

    def to_representation(self, peer: Any) -> dict[str, Any]:
        peer.health = health.health_of(peer)
        return super().to_representation(peer)


class NewPeerSerializer(serializers.Serializer[Any]):
    url = serializers.CharField(max_length=MAX_ID)
    key = serializers.CharField(required=False, max_length=2000, help_text="Its /ledger/key.")
    name = serializers.CharField(required=False, allow_blank=True, max_length=80)
    verifies_attributes = serializers.BooleanField(
        required=False, help_text="Whether its word for its parties' attributes counts as verified."
    )
    participant = serializers.CharField(
        required=False, max_length=MAX_ID, help_text="In place of a key: a connector's own id."
    )
    credential = serializers.CharField(
        required=False, max_length=8000, help_text="The Authorization header that it wants."
    )
    recipient = serializers.PrimaryKeyRelatedField(
        required=False,
        allow_null=True,
        queryset=Organisation.objects.all(),
        pk_field=serializers.UUIDField(),
        help_text="Who gets an offer that it addresses to nobody.",
    )


class ConnectorTokenSerializer(serializers.Serializer[Any]):
    expires_at = serializers.DateTimeField(required=False, allow_null=True)
    token = serializers.CharField(read_only=True, allow_null=True, help_text="Shown once.")


class EvidenceSerializer(serializers.ModelSerializer[Evidence]):
    text = serializers.CharField()
    file = serializers.DictField(source="as_json", help_text="For `accordata ledger verify`.")

    class Meta:
        model = Evidence
        fields = ["fault", "text", "entry", "created_at", "file"]


class Peers(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Peer]):
    """Other instances and connectors. Auditors read them, and operators manage them."""

    model = Peer
    serializer_class = PeerSerializer
    secret_fields = ("token",)

    def visible(self) -> QuerySet[Peer]:
        return services.visible_peers(actor_of(self.request))

    @extend_schema(request=NewPeerSerializer)
    def create(self, request: Request) -> Response:
        """Harvesting and witnessing start at once."""
        body = self.read(NewPeerSerializer)
        return self.answer(services.add_peer(actor=actor_of(request), **body), 201)

    @extend_schema(request=NewPeerSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        peer, body = self.get_object(), self.read(NewPeerSerializer, partial=True)
        services.update_peer(peer, actor=actor_of(request), **body)
        return self.answer(self.get_object())

    def destroy(self, request: Request, pk: UUID) -> Response:
        services.remove_peer(self.get_object(), actor=actor_of(request))
        return Response(status=204)

    @extend_schema(request=None, responses={202: PeerSerializer})
    @action(["POST"], detail=True)
    def refresh(self, request: Request, pk: UUID) -> Response:
        """Harvest it, check its ledger and send what is queued, now."""
        services.refresh(self.get_object(), actor=actor_of(request))
        return self.answer(self.get_object(), 202)

    @extend_schema(request=ConnectorTokenSerializer, responses={201: ConnectorTokenSerializer})
    @action(["POST"], detail=True)
    def token(self, request: Request, pk: UUID) -> Response:
        """A connector's token, in the place of its earlier one."""
        peer, body = self.get_object(), self.read(ConnectorTokenSerializer)
        token = services.issue_token(peer, actor=actor_of(request), **body)
        issued = {"token": token, "expires_at": peer.token_expires_at}
        return self.answer(issued, 201, ConnectorTokenSerializer)

    @extend_schema(responses=EvidenceSerializer(many=True))
    @action(["GET"], detail=True)
    def evidence(self, request: Request, pk: UUID) -> Response:
        """Why its ledger is or was flagged."""
        rows = Evidence.objects.filter(log=self.get_object().log_id)
        return self.answer_page(rows, EvidenceSerializer)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def forgive(self, request: Request, pk: UUID) -> Response:
        """Take its ledger as it now is. The evidence stays."""
        services.forgive(self.get_object(), actor=actor_of(request))
        return self.answer(self.get_object())
