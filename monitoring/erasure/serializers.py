from typing import Any

from rest_framework import serializers


class ErasureOptionsSerializer(serializers.Serializer[Any]):
    organisation = serializers.BooleanField(
        required=False, help_text="For a sole trader: erase the organisation's name too."
    )
    successor = serializers.UUIDField(
        required=False, help_text="The member who follows a last admin; by default the earliest."
    )
    dry_run = serializers.BooleanField(required=False, help_text="Only count what would go.")


class OutcomeSerializer(serializers.Serializer[Any]):
    account = serializers.UUIDField()
    organisation = serializers.BooleanField()
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Of what goes.")
    successor = serializers.UUIDField(source="successor.id", allow_null=True)
    entries = serializers.ListField(
        child=serializers.IntegerField(), help_text="None for a dry run or a repeat."
    )
