from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny, IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of, viewer_of
from core.api.views import ViewSet
from policies import licences, profiles, serializers, services
from policies.models import Policy, Profile
from policies.policy_templates import as_template, templates_for


class Policies(mixins.RetrieveModelMixin, ViewSet[Policy]):
    """Your organisation's policies."""

    model = Policy
    serializer_class = serializers.PolicySerializer
    filterset_fields = ["kind"]

    def visible(self) -> QuerySet[Policy]:
        return services.visible_policies(actor_of(self.request))

    @extend_schema(responses=serializers.PolicySummarySerializer(many=True))
    def list(self, request: Request) -> Response:
        policies = self.filter_queryset(self.visible())
        return self.answer_page(policies, serializers.PolicySummarySerializer)

    @extend_schema(request=serializers.NewPolicySerializer)
    def create(self, request: Request) -> Response:
        """It is validated as if its target and parties were already bound."""
        body = self.read(serializers.NewPolicySerializer)
        return self.answer(services.create_policy(actor=actor_of(request), **body), 201)

    @extend_schema(responses=serializers.PolicyVersionSerializer(many=True))
    @action(["GET"], detail=True)
    def versions(self, request: Request, pk: UUID) -> Response:
        versions = self.get_object().versions.all()
        return self.answer_page(versions, serializers.PolicyVersionSerializer)

    @extend_schema(
        request=serializers.RevisionSerializer, responses={201: serializers.PolicySerializer}
    )
    @versions.mapping.post
    def revise(self, request: Request, pk: UUID) -> Response:
        """Add a version. Offers and agreements keep the one they were made with."""
        policy, body = self.get_object(), self.read(serializers.RevisionSerializer)
        services.revise_policy(policy, actor=actor_of(request), **body)
        return self.answer(policy, 201)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def refresh(self, request: Request, pk: UUID) -> Response:
        """Add a version with its periods and regions as they are now, if any has changed."""
        services.refresh_policy(policy := self.get_object(), actor=actor_of(request))
        return self.answer(policy)


class Templates(ViewSet[Policy]):
    model = Policy
    serializer_class = serializers.TemplateSerializer  # type: ignore[assignment]
    permission_classes = [IsAuthenticatedOrReadOnly]

    def list(self, request: Request) -> Response:
        """Your organisation's own, and the built-in ones."""
        templates: Any = templates_for(viewer_of(request))
        return self.answer_page(templates, serializers.TemplateSerializer)

    @extend_schema(request=serializers.NewTemplateSerializer)
    def create(self, request: Request) -> Response:
        actor, body = actor_of(request), self.read(serializers.NewTemplateSerializer)
        policy = get_object_or_404(services.visible_policies(actor), id=body.pop("policy"))
        return self.answer(as_template(services.save_template(policy, actor=actor, **body)), 201)

    def destroy(self, request: Request, pk: UUID) -> Response:
        """One of your own, by its key."""
        services.remove_template(pk, actor=actor_of(request))
        return Response(status=204)


class Licences(ViewSet[Policy]):
    model = Policy
    serializer_class = serializers.LicenceSerializer
    permission_classes = [AllowAny]

    def list(self, request: Request) -> Response:
        """The licences of which there is a record."""
        records: Any = [*licences.listed().values()]
        return self.answer_page(records, serializers.LicenceSerializer)


class Profiles(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Profile]):
    """Your organisation's own actions, operands and hierarchies."""

    model = Profile
    serializer_class = serializers.ProfileSerializer

    def visible(self) -> QuerySet[Profile]:
        return profiles.visible_profiles(actor_of(self.request))

    def create(self, request: Request) -> Response:
        """One with the same IRI is replaced. Policies saved before keep the terms they had."""
        body = self.read(serializers.ProfileSerializer)
        return self.answer(profiles.save_profile(actor=actor_of(request), **body), 201)

    def destroy(self, request: Request, pk: UUID) -> Response:
        profiles.remove_profile(self.get_object(), actor=actor_of(request))
        return Response(status=204)
