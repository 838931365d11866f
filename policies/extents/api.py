from typing import Any, ClassVar
from uuid import UUID

from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of
from core.api.views import ViewSet
from policies.extents import built_in, serializers, services
from policies.extents.models import Extent, Kind


class _Extents(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Extent]):
    model = Extent
    kind: ClassVar[str]

    def visible(self) -> QuerySet[Extent]:
        return services.visible_extents(actor_of(self.request), self.kind)

    def create(self, request: Request) -> Response:
        """A contradiction answers 409, with the fewest statements that cause it as `conflict`."""
        body = self.read(self.get_serializer_class())
        return self.answer(
            services.save_extent(self.kind, None, body, actor=actor_of(request)), 201
        )

    def partial_update(self, request: Request, pk: UUID) -> Response:
        """A list replaces the one before."""
        extent, body = self.get_object(), self.read(self.get_serializer_class(), partial=True)
        return self.answer(services.save_extent(self.kind, extent, body, actor=actor_of(request)))

    def destroy(self, request: Request, pk: UUID) -> Response:
        """While others are defined by it, this answers 409 with them as `used_by`."""
        services.remove_extent(self.get_object(), actor=actor_of(request))
        return Response(status=204)


class Periods(_Extents):
    """Your organisation's named periods."""

    kind = Kind.PERIOD
    serializer_class = serializers.NamedPeriodSerializer


class Regions(_Extents):
    """Your organisation's named regions."""

    kind = Kind.REGION
    serializer_class = serializers.NamedRegionSerializer


class BuiltInRegions(ViewSet[Extent]):
    model = Extent
    serializer_class = serializers.BuiltInRegionSerializer
    permission_classes = [AllowAny]
    lookup_url_kwarg = "code"
    lookup_value_converter = "str"

    @extend_schema(responses=serializers.BuiltInNameSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The EU, the EEA and the countries."""
        listed: Any = [*built_in.unions(), *built_in.countries()]
        return self.answer_page(listed, serializers.BuiltInNameSerializer)

    @extend_schema(parameters=[OpenApiParameter("code", str, "path")])
    def retrieve(self, request: Request, code: str) -> Response:
        """A union, country or subdivision, with its parts and the dates of its memberships."""
        if not (region := built_in.find(code)):
            raise Http404
        return self.answer(region)
