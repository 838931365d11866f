from typing import Any

from django.core.files import File
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from monitoring.timeline.facts import spelling
from monitoring.timeline.queries.models import AlertRule, Match


@extend_schema_field(str)
class DocumentField(serializers.Field[Any, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, str | File):
            raise serializers.ValidationError("Give the text of a file of facts, or upload it.")
        return data


@extend_schema_field(str)
class TimeField(serializers.Field[Any, Any, Any, Any]):
    def __init__(self, *, is_end: bool, help_text: str) -> None:
        super().__init__(required=False, help_text=help_text)
        self.is_end = is_end

    def to_internal_value(self, data: str) -> int:
        # In a query string, the plus sign of a zone arrives as a space.
        text = data[:11] + data[11:].replace(" ", "+")
        try:
            return spelling.last_instant(text) if self.is_end else int(spelling.instant(text).value)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class SuppliedFactsSerializer(serializers.Serializer[Any]):
    facts = DocumentField(
        required=False, allow_null=True, help_text="Asked instead of the timeline."
    )


class TimelineQuerySerializer(SuppliedFactsSerializer):
    query = serializers.CharField(trim_whitespace=False, help_text="In TQL.")


class TimelineAnswerSerializer(serializers.Serializer[Any]):
    columns = serializers.ListField(child=serializers.CharField())
    results = serializers.ListField(child=serializers.DictField())
    warnings = serializers.ListField(child=serializers.CharField())


class FactLookupSerializer(serializers.Serializer[Any]):
    subject = serializers.CharField(required=False, max_length=500, help_text="An id or an IRI.")
    predicate = serializers.CharField(required=False, max_length=500, help_text="As `rowCount`.")
    object = serializers.CharField(required=False, max_length=500)
    as_of = TimeField(is_end=True, help_text="Those that held then. The default is now.")
    since = TimeField(is_end=False, help_text="Those that held at some time from then.")
    until = TimeField(is_end=True, help_text="Those that held at some time until then.")
    throughout = serializers.BooleanField(required=False, help_text="For the whole period.")
    valid_at = TimeField(is_end=False, help_text="Those whose valid time includes this.")
    latest = serializers.BooleanField(required=False, help_text="Only each newest value.")


class FactSerializer(serializers.Serializer[Any]):
    subject = serializers.CharField()
    predicate = serializers.CharField()
    object = serializers.JSONField()
    time = serializers.DateTimeField()
    valid_from = serializers.DateTimeField(allow_null=True)
    valid_to = serializers.DateTimeField(allow_null=True)


class AlertRuleSerializer(serializers.ModelSerializer[AlertRule]):
    query = serializers.CharField(trim_whitespace=False)
    active = serializers.BooleanField(default=True)
    status = serializers.CharField(read_only=True, help_text="active, paused or failing")

    class Meta:
        model = AlertRule
        fields = ["id", "name", "query", "active", "status", "error", "ran_at", "created_at"]
        read_only_fields = ["error", "ran_at"]


class AlertMatchSerializer(serializers.ModelSerializer[Match]):
    row = serializers.DictField()

    class Meta:
        model = Match
        fields = ["id", "row", "created_at"]
