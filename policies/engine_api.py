"""The stateless engine over HTTP."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers as fields
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.views import Shape, ViewSet
from core.errors import Refusal
from policies import relations
from policies.answers import Answer, Answers
from policies.models import Policy
from policies.odrl import PolicyError
from policies.odrl.writing import SYNTAXES
from policies.reasoning.networks.models import BASICS
from policies.serializers import (
    ClearanceSerializer,
    ComparisonSerializer,
    DocumentField,
    FindingSerializer,
    PolicyProblemSerializer,
    texts,
)

MAX_DOCUMENTS, MAX_SOURCES = 1000, 100


class Options(fields.Serializer[Any]):
    profiles = fields.ListField(child=DocumentField(), required=False, max_length=10)
    contexts = fields.DictField(required=False, help_text="JSON-LD contexts, by their address.")
    zone = fields.CharField(required=False, help_text="Of times that have none; UTC by default.")


class OnePolicy(Options):
    policy = DocumentField()


class Conversion(OnePolicy):
    to = fields.ChoiceField(SYNTAXES)


class Evaluation(Options):
    policies = fields.ListField(child=DocumentField(), max_length=MAX_DOCUMENTS)
    request = fields.JSONField(help_text="An ODRL Request, or {assignee, action, target, context}.")
    state = DocumentField(required=False, allow_null=True)
    duties = fields.ChoiceField(["before", "eventually"], required=False)
    report = fields.ChoiceField(SYNTAXES, required=False, help_text="Add a compliance report.")

    def validate_request(self, request: Any) -> Any:
        if not isinstance(request, str | dict):
            raise fields.ValidationError("Give a document, or an object with an action.")
        return (
            json.dumps(request) if isinstance(request, dict) and "@context" in request else request
        )


class Log(OnePolicy):
    log = fields.CharField(trim_whitespace=False, allow_blank=True, help_text="CSV.")
    state = DocumentField(required=False, allow_null=True)


class Policies(Options):
    policies = fields.ListField(child=DocumentField(), min_length=1, max_length=MAX_DOCUMENTS)
    state = DocumentField(required=False, allow_null=True, help_text="For its memberships.")


class Pair(Options):
    first = DocumentField()
    second = DocumentField()
    state = DocumentField(required=False, allow_null=True, help_text="For its memberships.")


class Sources(Options):
    sources = fields.ListField(
        child=DocumentField(), min_length=1, max_length=MAX_SOURCES, help_text="SPDX ids or ODRL."
    )
    target = DocumentField(required=False, allow_null=True)


class Relations(fields.Serializer[Any]):
    calculus = fields.ChoiceField(list(BASICS))
    constraints = fields.ListField(
        help_text='Each is a node, the relations of which one holds, and a node: ["a", ["<"], "b"].'
    )


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except PolicyError as error:
        place = {"line": error.line, "column": error.column} if error.line else {}
        raise Refusal(error.message, code=error.code, **place) from None


def _objects(**options: Any) -> fields.ListField:
    return fields.ListField(child=fields.DictField(), **options)


def _route(shape: Shape, name: str, **answer: Any) -> Callable[[Any], Any]:
    schema = extend_schema(request=shape, responses={200: inline_serializer(name, answer)})
    return lambda view: schema(action(["POST"], detail=False)(view))


class Engine(ViewSet[Policy]):
    model = Policy

    def _answer(self, shape: Shape, ask: Callable[..., Answer]) -> Response:
        body = self.read(shape)
        answers = Answers(
            body.pop("profiles", ()), body.pop("contexts", {}), body.pop("zone", "UTC")
        )
        with _refusing():
            return Response(ask(answers, **body))

    @_route(
        OnePolicy,
        "Validity",
        valid=fields.BooleanField(),
        problems=PolicyProblemSerializer(many=True),
    )
    def validate(self, request: Request) -> Response:
        """What is wrong with a policy. An unreadable document is a problem, not an error."""
        return self._answer(OnePolicy, Answers.validate)

    @_route(
        Evaluation,
        "Ruling",
        decision=fields.ChoiceField(["permit", "deny"]),
        reason=fields.CharField(),
        rule=fields.CharField(allow_null=True),
        duties=texts(),
        limits=texts(),
        rules=_objects(help_text="For every rule: what matched, and each constraint's value."),
        report=fields.CharField(required=False),
    )
    def evaluate(self, request: Request) -> Response:
        """Decide a request. Nothing is logged or counted, and an Offer is taken as accepted."""
        return self._answer(Evaluation, Answers.evaluate)

    @_route(OnePolicy, "Explanation", text=fields.CharField())
    def explain(self, request: Request) -> Response:
        return self._answer(OnePolicy, Answers.explain)

    @_route(Conversion, "Converted", document=fields.CharField())
    def convert(self, request: Request) -> Response:
        return self._answer(Conversion, Answers.convert)

    @_route(
        Log,
        "Audit",
        compliant=fields.BooleanField(),
        violations=_objects(),
        cleared=_objects(),
        uses=fields.IntegerField(),
        notes=texts(),
    )
    def audit(self, request: Request) -> Response:
        """Hold a log of uses against a policy."""
        return self._answer(Log, Answers.audit)

    @_route(
        Policies,
        "Conflicts",
        consistent=fields.BooleanField(),
        conflicts=FindingSerializer(many=True),
    )
    def conflicts(self, request: Request) -> Response:
        """What is wrong between the rules, each finding with a request that shows it."""
        return self._answer(Policies, Answers.conflicts)

    @extend_schema(request=Pair, responses={200: ComparisonSerializer})
    @action(["POST"], detail=False)
    def compare(self, request: Request) -> Response:
        """Whether the first permits the same as the second, less, more or something else."""
        return self._answer(Pair, Answers.compare)

    @extend_schema(request=Sources, responses={200: ClearanceSerializer})
    @action(["POST"], detail=False)
    def licences(self, request: Request) -> Response:
        """Whether sources may be adapted and combined, and under which licence."""
        return self._answer(Sources, Answers.licences)

    @_route(
        Relations,
        "Relations",
        consistent=fields.BooleanField(),
        conflict=fields.ListField(help_text="Constraints that cannot all hold."),
        minimal=fields.BooleanField(help_text="False if time ran out while cutting them down."),
    )
    def relations(self, request: Request) -> Response:
        """Whether relations between points, intervals or regions can all hold."""
        with _refusing():
            return Response(relations.check(**self.read(Relations)))
