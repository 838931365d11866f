from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.api.imports import ImportSerializer
from catalog.peers.portals import services
from catalog.peers.portals.models import Every, Harvest, State
from core.accounts.actors import actor_of
from core.api.views import ViewSet


class HarvestSerializer(serializers.ModelSerializer[Harvest]):
    name = serializers.CharField(source="source.name")
    origin = serializers.CharField(source="source.origin")
    source_id = serializers.UUIDField()
    state = serializers.CharField(help_text=f"One of: {', '.join(State.values)}.")

    class Meta:
        model = Harvest
        fields = ["id", "name", "url", "catalogue_url", "origin", "source_id", "every", "drafts"]
        fields += ["paused", "state", "last_run_at", "next_run_at", "failures", "error"]
        fields += ["created_at"]


class NewHarvestSerializer(serializers.Serializer[Any]):
    url = serializers.CharField(help_text="A portal's home page, or its catalogue.")
    name = serializers.CharField(required=False, allow_blank=True, max_length=services.MAX_NAME)
    every = serializers.ChoiceField(Every.choices, required=False)
    drafts = serializers.BooleanField(required=False, help_text="Do not publish new datasets.")


class HarvestChangeSerializer(NewHarvestSerializer):
    paused = serializers.BooleanField(required=False)


class HarvestRemovalSerializer(serializers.Serializer[Any]):
    withdraw = serializers.BooleanField(required=False, help_text="Withdraw its datasets too.")


class Harvests(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Harvest]):
    model = Harvest
    serializer_class = HarvestSerializer

    def visible(self) -> QuerySet[Harvest]:
        return services.visible_harvests(actor_of(self.request))

    @extend_schema(request=NewHarvestSerializer, responses={201: HarvestSerializer})
    def create(self, request: Request) -> Response:
        """Import a portal on a schedule, starting now."""
        body = self.read(NewHarvestSerializer)
        return self.answer(services.add_harvest(actor=actor_of(request), **body), 201)

    @extend_schema(request=HarvestChangeSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        harvest, body = self.get_object(), self.read(HarvestChangeSerializer, partial=True)
        services.update_harvest(harvest, actor=actor_of(request), **body)
        return self.answer(harvest)

    @extend_schema(
        parameters=[HarvestRemovalSerializer], responses={202: ImportSerializer, 204: None}
    )
    def destroy(self, request: Request, pk: UUID) -> Response:
        """With `withdraw`, answers with the import that withdraws its datasets."""
        harvest = self.get_object()
        # Clients differ on where a DELETE takes its parameters.
        in_query = self.query(HarvestRemovalSerializer).get("withdraw", False)
        withdraw = in_query or self.read(HarvestRemovalSerializer).get("withdraw", False)
        job = services.remove_harvest(harvest, actor=actor_of(request), withdraw=withdraw)
        return self.answer(job, 202, ImportSerializer) if job else Response(status=204)

    @extend_schema(request=None, responses={202: HarvestSerializer})
    @action(["POST"], detail=True)
    def run(self, request: Request, pk: UUID) -> Response:
        """Harvest now, unless a run is under way."""
        harvest = self.get_object()
        services.run_now(harvest, actor=actor_of(request))
        return self.answer(harvest, 202)

    @extend_schema(responses=ImportSerializer(many=True))
    @action(["GET"], detail=True)
    def imports(self, request: Request, pk: UUID) -> Response:
        """The reports of its runs, the newest first."""
        return self.answer_page(services.reports_of(self.get_object()), ImportSerializer)
