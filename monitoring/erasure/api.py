from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of
from core.accounts.models import Account
from core.api.views import ViewSet
from monitoring.erasure import services
from monitoring.erasure.serializers import ErasureOptionsSerializer, OutcomeSerializer


class Erasures(ViewSet[Account]):
    model = Account
    serializer_class = OutcomeSerializer

    def visible(self) -> QuerySet[Account]:
        return services.visible_people(actor_of(self.request))

    @extend_schema(request=ErasureOptionsSerializer)
    @action(["POST"], detail=True)
    def erase(self, request: Request, pk: UUID) -> Response:
        """Erase a person's name and free text. It cannot be undone, and every proof stays valid."""
        person, body = self.get_object(), self.read(ErasureOptionsSerializer)
        act = services.preview if body.pop("dry_run", False) else services.erase_person
        return self.answer(act(person, actor=actor_of(request), **body))
