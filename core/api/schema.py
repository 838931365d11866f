"""Adds to each OpenAPI operation what all of them share."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from core.api.idempotency import HEADER
from core.views import PROBLEM_TYPE


class ProblemSerializer(serializers.Serializer[Any]):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    detail = serializers.CharField()


class Schema(AutoSchema):
    def get_override_parameters(self) -> list[Any]:
        if self.method != "POST":
            return []
        description = "For a day, a repeat with the same key gets the first answer."
        return [OpenApiParameter(HEADER, str, OpenApiParameter.HEADER, description=description)]

    def _map_serializer_field(
        self, field: Any, direction: Any, bypass_extensions: bool = False
    ) -> Any:
        # DRF forgets that a model's choice can be blank once the field is read-only.
        model = getattr(getattr(field.parent, "Meta", None), "model", None)
        if model and field.read_only and isinstance(field, serializers.ChoiceField):
            blank = {each.name for each in model._meta.fields if each.blank}
            field.allow_blank = field.allow_blank or field.source in blank
        return super()._map_serializer_field(field, direction, bypass_extensions)  # type: ignore[no-untyped-call]

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        """A serializer's `withheld` fields are left out of some answers."""
        schema = super()._map_basic_serializer(serializer, direction)  # type: ignore[no-untyped-call]
        if direction == "response" and (withheld := getattr(serializer, "withheld", ())):
            schema["required"] = [name for name in schema["required"] if name not in withheld]
        return schema

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            schema = self.resolve_serializer(ProblemSerializer(), "response").ref
            operation["responses"]["default"] = {
                "description": "An RFC 9457 problem document.",
                "content": {PROBLEM_TYPE: {"schema": schema}},
            }
        return operation
