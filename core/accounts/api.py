from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny, IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts import serializers
from core.accounts.actors import actor_of, viewer_of
from core.accounts.models import Account, Invitation, Organisation, Token
from core.accounts.services import invitations, organisations, people, tokens
from core.api.views import ViewSet


class Organisations(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Organisation]):
    model = Organisation
    serializer_class = serializers.OrganisationSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]
    filterset_fields = ["slug"]

    def visible(self) -> QuerySet[Organisation]:
        return organisations.visible_organisations(viewer_of(self.request))

    def create(self, request: Request) -> Response:
        """Add an organisation. Operators only."""
        body = self.read(serializers.OrganisationSerializer)
        return self.answer(organisations.create_organisation(actor=actor_of(request), **body), 201)

    @extend_schema(request=serializers.ProfileSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        organisation = self.get_object()
        body = self.read(serializers.ProfileSerializer, partial=True)
        organisations.update_profile(organisation, actor=actor_of(request), **body)
        return self.answer(organisation)

    @extend_schema(request=serializers.AttributesSerializer)
    @action(["POST"], detail=True)
    def verify(self, request: Request, pk: UUID) -> Response:
        """Set the attributes that policies rely on. Operators only."""
        organisation = self.get_object()
        body = self.read(serializers.AttributesSerializer)
        organisations.verify_attributes(organisation, actor=actor_of(request), **body)
        return self.answer(organisation)


_ERASABLE = OpenApiParameter(
    "erasable", bool, description="Instead, all whom you may erase, also those who were removed."
)


@extend_schema_view(list=extend_schema(parameters=[_ERASABLE]))
class Accounts(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet[Account]):
    """The people of your organisation."""

    model = Account
    serializer_class = serializers.AccountSerializer

    def visible(self) -> QuerySet[Account]:
        actor = actor_of(self.request)
        if self.action == "list" and self.request.query_params.get("erasable") == "true":
            return people.erasable(actor).filter(erased_at=None).select_related("organisation")
        return people.colleagues(actor).select_related("organisation")

    @extend_schema(request=serializers.DetailsSerializer)
    @action(["GET", "PATCH"], detail=False)
    def me(self, request: Request) -> Response:
        """Your own account."""
        actor = actor_of(request)
        if request.method == "PATCH":
            body = self.read(serializers.DetailsSerializer)
            people.update_details(actor=actor, **{"name": actor.name, "email": actor.email, **body})
        return self.answer(actor)

    @extend_schema(request=serializers.RoleSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        account = self.get_object()
        role = self.read(serializers.RoleSerializer)["role"]
        people.change_role(account, role, actor=actor_of(request))
        return self.answer(account)

    def destroy(self, request: Request, pk: UUID) -> Response:
        people.remove(self.get_object(), actor=actor_of(request))
        return Response(status=204)


class Tokens(mixins.ListModelMixin, ViewSet[Token]):
    """Your API tokens."""

    model = Token
    serializer_class = serializers.TokenSerializer
    secret_fields = ("token",)

    def visible(self) -> QuerySet[Token]:
        return actor_of(self.request).tokens.all()

    def create(self, request: Request) -> Response:
        token, secret = tokens.create_token(
            actor=actor_of(request),
            parent=request.auth if isinstance(request.auth, Token) else None,
            **self.read(serializers.TokenSerializer),
        )
        return self.answer(token, 201, token=secret)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def revoke(self, request: Request, pk: UUID) -> Response:
        token = self.get_object()
        tokens.revoke_token(token, actor=actor_of(request))
        return self.answer(token)


class Invitations(mixins.ListModelMixin, ViewSet[Invitation]):
    model = Invitation
    serializer_class = serializers.InvitationSerializer
    secret_fields = ("link", "token")

    def visible(self) -> QuerySet[Invitation]:
        return invitations.visible_invitations(actor_of(self.request))

    def create(self, request: Request) -> Response:
        actor, body = actor_of(request), self.read(serializers.InvitationSerializer)
        organisation = body.pop("organisation", actor.organisation)
        invitation, link = invitations.invite(organisation, actor=actor, **body)
        return self.answer(invitation, 201, link=link)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def revoke(self, request: Request, pk: UUID) -> Response:
        invitation = self.get_object()
        invitations.revoke_invitation(invitation, actor=actor_of(request))
        return self.answer(invitation)

    @extend_schema(
        request=serializers.AcceptanceSerializer,
        responses={201: serializers.NewAccountSerializer},
    )
    @action(["POST"], detail=False, permission_classes=[AllowAny])
    def accept(self, request: Request) -> Response:
        """Make the invited account and its first token."""
        body = self.read(serializers.AcceptanceSerializer)
        secret = body.pop("link").rstrip("/").rpartition("/")[2]
        account = invitations.accept_invitation(secret, **body)
        _, token = tokens.create_token(actor=account, name="First token")
        return Response({**serializers.AccountSerializer(account).data, "token": token}, 201)
