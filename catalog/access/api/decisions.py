from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.access.models import Agreement
from catalog.access.services import uses
from core.accounts.actors import actor_of
from core.api.serializers import WithContext
from core.api.views import ViewSet


class QuestionSerializer(WithContext):
    dataset = serializers.UUIDField()
    action = serializers.CharField(max_length=200)
    assignee = serializers.CharField(required=False, help_text="A party's IRI. The owner only.")
    dry_run = serializers.BooleanField(required=False)


class DecisionSerializer(serializers.Serializer[Any]):
    decision = serializers.ChoiceField(["permit", "deny"])
    reason = serializers.CharField()
    duties = serializers.ListField(child=serializers.CharField())
    entry = serializers.IntegerField()


_QUESTION = QuestionSerializer()


class Decisions(ViewSet[Agreement]):
    model = Agreement
    serializer_class = DecisionSerializer

    @extend_schema(request=QuestionSerializer, responses={200: DecisionSerializer})
    def create(self, request: Request) -> Response:
        """For systems that enforce by themselves. A permit is a use unless it is a dry run."""
        actor, body = actor_of(request), self.read_by(_QUESTION)
        ruling, entry = uses.decide(actor=actor, **body)
        answer = {"decision": ruling.outcome, "reason": ruling.reason, "duties": ruling.duties}
        return Response({**answer, "entry": entry.index})
