import base64
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.accounts.actors import actor_of
from core.api.views import ViewSet
from ledger.models import Entry
from monitoring.audit import sentences
from monitoring.audit.entries import EntryFilter, visible_entries
from monitoring.audit.services import verify_ledger


class EntrySerializer(serializers.Serializer[sentences.Reading]):
    index = serializers.IntegerField(source="entry.index")
    bytes = serializers.SerializerMethodField(help_text="Base64 of exactly what was hashed.")
    hash = serializers.CharField(source="entry.hash")
    time = serializers.DateTimeField(source="entry.time")
    kind = serializers.CharField(source="entry.kind")
    outcome = serializers.SerializerMethodField()
    dataset = serializers.UUIDField(source="entry.dataset", allow_null=True)
    sentence = serializers.CharField()
    sealed = serializers.SerializerMethodField(help_text="Each sealed field's value and hex salt.")

    def get_bytes(self, reading: sentences.Reading) -> str:
        return base64.b64encode(reading.entry.bytes).decode()

    def get_outcome(self, reading: sentences.Reading) -> str | None:
        return reading.entry.outcome or None

    def get_sealed(self, reading: sentences.Reading) -> dict[str, Any]:
        fields = reading.entry.sealed_fields.all()
        return {field.name: {"value": field.value, "salt": field.salt.hex()} for field in fields}


class VerdictSerializer(serializers.Serializer[Any]):
    valid = serializers.BooleanField()
    size = serializers.IntegerField(allow_null=True)
    root = serializers.CharField(allow_null=True)
    fault = serializers.CharField(allow_null=True)
    first_bad_entry = serializers.IntegerField(allow_null=True)
    message = serializers.CharField()


class Entries(ViewSet[Entry]):
    """The entries that your organisation is in, newest first; for an auditor, all."""

    model = Entry
    serializer_class = EntrySerializer  # type: ignore[assignment]
    filterset_class = EntryFilter
    lookup_field = "index"
    lookup_value_converter = "int"

    def visible(self) -> QuerySet[Entry]:
        return visible_entries(actor_of(self.request))

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(self.filter_queryset(self.visible())) or []
        readings = sentences.read(page, actor_of(request))
        return self.get_paginated_response([EntrySerializer(each).data for each in readings])

    def retrieve(self, request: Request, index: int) -> Response:
        return self.answer(sentences.read([self.get_object()], actor_of(request))[0])


class Ledger(ViewSet[Entry]):
    model = Entry
    serializer_class = VerdictSerializer

    @extend_schema(request=None)
    @action(["POST"], detail=False)
    def verify(self, request: Request) -> Response:
        """Check every entry, and name the first bad one. Auditors and operators only."""
        return self.answer(verify_ledger(actor=actor_of(request)))
