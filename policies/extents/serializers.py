from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from policies.extents.models import Extent
from policies.odrl.extents.model import Relation


@extend_schema_field(
    {"oneOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}
)
class OneOrSeveral(serializers.ListField):
    child = serializers.CharField(max_length=50)

    def to_internal_value(self, data: Any) -> list[Any]:
        return super().to_internal_value([data] if isinstance(data, str) else data)


class ExtentRelationSerializer(serializers.Serializer[Any]):
    relation = OneOrSeveral(
        max_length=13, help_text="A phrase such as `is after`, or relations of which one holds."
    )
    other = serializers.CharField(
        max_length=200, help_text="One of yours by name, id or IRI, or a built-in region's code."
    )
    wording = serializers.SerializerMethodField()

    def get_wording(self, said: dict[str, Any]) -> str:
        return Relation(frozenset(said["relation"]), said["other"]).wording


class _ExtentSerializer(serializers.ModelSerializer[Extent]):
    iri = serializers.CharField(read_only=True)
    relations = serializers.ListField(child=ExtentRelationSerializer(), required=False)


def _time(text: str) -> serializers.CharField:
    return serializers.CharField(
        required=False, allow_null=True, allow_blank=True, max_length=40, help_text=text
    )


class NamedPeriodSerializer(_ExtentSerializer):
    start = _time("A day or an instant, in UTC unless it has a zone.")
    end = _time("A last day is included, and a last instant is not.")

    class Meta:
        model = Extent
        fields = ["id", "iri", "name", "start", "end", "relations", "saved_at"]

    def to_representation(self, period: Extent) -> dict[str, Any]:
        times = {"start": period.start or None, "end": period.end or None}
        return super().to_representation(period) | times


class NamedRegionSerializer(_ExtentSerializer):
    box = serializers.ListField(
        child=serializers.FloatField(),
        required=False,
        allow_null=True,
        help_text="West, south, east and north, in degrees.",
    )
    members = serializers.ListField(
        child=serializers.CharField(max_length=200),
        required=False,
        help_text="If there are any, it is exactly their union.",
    )

    class Meta:
        model = Extent
        fields = ["id", "iri", "name", "box", "members", "relations", "saved_at"]


class UnionMembershipSerializer(serializers.Serializer[Any]):
    union = serializers.CharField()
    country = serializers.CharField()
    since = serializers.DateField()
    until = serializers.DateField(allow_null=True, help_text="The first day outside.")


class BuiltInNameSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    name = serializers.CharField()


class BuiltInRegionSerializer(BuiltInNameSerializer):
    within = BuiltInNameSerializer(many=True)
    parts = BuiltInNameSerializer(many=True)
    memberships = UnionMembershipSerializer(many=True)
