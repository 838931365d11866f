from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of
from core.api.views import FileViewSet, ViewSet
from monitoring.timeline.models import StoredFact
from monitoring.timeline.queries import serializers, services
from monitoring.timeline.queries.asking import facts_for, refusing
from monitoring.timeline.queries.exports import download
from monitoring.timeline.queries.lookup import look_up
from monitoring.timeline.queries.models import AlertRule


class Queries(FileViewSet[StoredFact]):
    """Of the facts whose entries you may read."""

    model = StoredFact
    serializer_class = serializers.TimelineAnswerSerializer

    @extend_schema(request=serializers.TimelineQuerySerializer)
    @action(["POST"], detail=False, url_path="query")
    def ask(self, request: Request) -> Response:
        """Run TQL on the timeline, or on the facts that you supply."""
        body = self.read(serializers.TimelineQuerySerializer)
        facts = facts_for(actor_of(request), body.get("facts"))
        with refusing():
            return Response(facts.ask(body["query"]).as_json())

    @extend_schema(request=serializers.SuppliedFactsSerializer)
    @action(["POST"], detail=False)
    def clashes(self, request: Request) -> Response:
        """Where a functional property had two values at once."""
        body = self.read(serializers.SuppliedFactsSerializer)
        with refusing():
            return Response(facts_for(actor_of(request), body.get("facts")).clashes().as_json())

    @extend_schema(
        parameters=[serializers.FactLookupSerializer],
        responses=serializers.FactSerializer(many=True),
    )
    @action(["GET"], detail=False)
    def facts(self, request: Request) -> Response:
        """Those that held at a time or in a period, newest first."""
        known = [*serializers.FactLookupSerializer().fields, "page", "page_size"]
        if unknown := [name for name in request.query_params if name not in known]:
            problem = f"There is no such parameter. They are: {', '.join(known)}."
            raise ValidationError(dict.fromkeys(unknown, problem))
        with refusing():
            result = look_up(actor_of(request), **self.query(serializers.FactLookupSerializer))
        rows: Any = result.answer.rows
        page = result.answer._replace(rows=list(self.paginate_queryset(rows) or ()))
        response = self.get_paginated_response(page.as_json()["results"])
        response.data["warnings"] = result.warnings
        return response

    @extend_schema(responses={(200, "text/turtle"): str})
    @action(["GET"], detail=False)
    def export(self, request: Request) -> StreamingHttpResponse:
        """Every assertion and retraction, as n-ary RDF."""
        return download(actor_of(request))


class AlertRules(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[AlertRule]):
    """Your organisation's saved queries. It is told of each new match of an active one."""

    model = AlertRule
    serializer_class = serializers.AlertRuleSerializer

    def visible(self) -> QuerySet[AlertRule]:
        return services.visible_rules(actor_of(self.request)).defer("known")

    def create(self, request: Request) -> Response:
        body = self.read(serializers.AlertRuleSerializer)
        return self.answer(services.create_rule(actor=actor_of(request), **body), 201)

    def partial_update(self, request: Request, pk: UUID) -> Response:
        rule, body = self.get_object(), self.read(serializers.AlertRuleSerializer, partial=True)
        return self.answer(services.update_rule(rule, actor=actor_of(request), **body))

    def destroy(self, request: Request, pk: UUID) -> Response:
        services.remove_rule(self.get_object(), actor=actor_of(request))
        return Response(status=204)

    @extend_schema(responses=serializers.AlertMatchSerializer(many=True))
    @action(["GET"], detail=True)
    def matches(self, request: Request, pk: UUID) -> Response:
        """Those found since it was saved, newest first."""
        return self.answer_page(self.get_object().matches.all(), serializers.AlertMatchSerializer)
