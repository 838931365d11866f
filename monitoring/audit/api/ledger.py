from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of
from core.api.views import FileViewSet, ViewSet
from ledger import checkpoints, tree
from ledger.anchors import services as anchors
from ledger.models import Entry
from monitoring.audit import downloads, inspections, receipts, serializers
from monitoring.audit.api.entries import LINES
from monitoring.audit.health import health_for
from monitoring.audit.models import Inspection


class Ledger(FileViewSet[Entry]):
    model = Entry
    serializer_class = serializers.VerdictSerializer

    @extend_schema(responses=serializers.HealthSerializer)
    @action(["GET"], detail=False)
    def health(self, request: Request) -> Response:
        """Its size, last checkpoint, witnesses, last anchor, last self-check and keys."""
        return self.answer(health_for(actor_of(request)), shape=serializers.HealthSerializer)

    @extend_schema(
        parameters=[serializers.ConsistencySerializer], responses=serializers.ConsistencySerializer
    )
    @action(["GET"], detail=False, permission_classes=[AllowAny])
    def consistency(self, request: Request) -> Response:
        """The RFC 6962 proof that the tree of `second` entries begins with that of `first`."""
        sizes = self.query(serializers.ConsistencySerializer)
        proof = checkpoints.consistency_proof(**sizes)
        roots = {f"{name}_root": tree.root(size) for name, size in sizes.items()}
        answer = {**sizes, **roots, "proof": proof}
        return self.answer(answer, shape=serializers.ConsistencySerializer)

    @extend_schema(responses=serializers.AnchorSerializer(many=True))
    @action(["GET"], detail=False, permission_classes=[AllowAny])
    def anchors(self, request: Request) -> Response:
        """Newest first."""
        return self.answer_page(anchors.anchors(), serializers.AnchorSerializer)

    @extend_schema(responses=LINES)
    @action(["GET"], detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        """Every entry under a signed checkpoint, to verify offline. Auditors and operators."""
        return downloads.whole_ledger(actor_of(request))

    @extend_schema(request=None)
    @action(["POST"], detail=False)
    def verify(self, request: Request) -> Response:
        """Check all of it now, and name the first fault. Auditors and operators."""
        return self.answer(inspections.verify_now(actor=actor_of(request)))

    @extend_schema(request=serializers.ReceiptCheckSerializer)
    @action(["POST"], detail=False, url_path="verify-receipt", permission_classes=[AllowAny])
    def verify_receipt(self, request: Request) -> Response:
        body = self.read(serializers.ReceiptCheckSerializer)
        return self.answer(receipts.check(body.pop("receipt").encode(), **body).verdict)

    @extend_schema(request=None, responses=serializers.KeySerializer)
    @action(["POST"], detail=False, url_path="rotate-key")
    def rotate_key(self, request: Request) -> Response:
        """Sign with a new key from now on. Operators only."""
        key = checkpoints.rotate_key(actor=actor_of(request))
        return self.answer(key, shape=serializers.KeySerializer)


class Inspections(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Inspection]):
    """Verifications of the whole ledger and replays of all decisions. Auditors and operators."""

    model = Inspection
    serializer_class = serializers.InspectionSerializer

    def visible(self) -> QuerySet[Inspection]:
        return inspections.visible_inspections(actor_of(self.request))

    @extend_schema(responses={202: serializers.InspectionSerializer})
    def create(self, request: Request) -> Response:
        kind = self.read(serializers.InspectionSerializer)["kind"]
        return self.answer(inspections.request(kind, actor=actor_of(request)), 202)
