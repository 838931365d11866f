from typing import Any

from rest_framework import serializers

from ledger.tlog.notes import decode, encode
from monitoring.audit import sentences
from monitoring.audit.activity import STEPS
from monitoring.audit.entries import sealed_values
from monitoring.audit.models import Inspection
from monitoring.audit.receipts import MAX_WITNESS_TEXT

MAX_SIZE = 2**62


class Base64Field(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return encode(bytes(value))

    def run_validation(self, data: Any = serializers.empty) -> Any:
        try:
            return decode(super().run_validation(data))
        except ValueError:
            raise serializers.ValidationError("This is not base64.") from None


class EntrySerializer(serializers.Serializer[Any]):
    index = serializers.IntegerField(source="entry.index")
    bytes = Base64Field(source="entry.bytes", help_text="Base64 of exactly what was hashed.")
    hash = serializers.CharField(source="entry.hash")
    time = serializers.DateTimeField(source="entry.time")
    kind = serializers.CharField(source="entry.kind")
    outcome = serializers.SerializerMethodField()
    dataset = serializers.UUIDField(source="entry.dataset", allow_null=True)
    sentence = serializers.CharField()
    sealed = serializers.SerializerMethodField(help_text="Each sealed field's value and hex salt.")
    erased = serializers.DictField(
        child=serializers.IntegerField(allow_null=True),
        help_text="Each sealed field that is gone, with the entry that records its erasure.",
    )

    def get_outcome(self, reading: sentences.Reading) -> str | None:
        return reading.entry.outcome or None

    def get_sealed(self, reading: sentences.Reading) -> dict[str, Any]:
        return sealed_values(reading.entry)


class VerdictSerializer(serializers.Serializer[Any]):
    valid = serializers.BooleanField()
    message = serializers.CharField()
    size = serializers.IntegerField(allow_null=True)
    root = serializers.CharField(allow_null=True)  # type: ignore[assignment]
    fault = serializers.CharField(allow_null=True)
    first_bad_entry = serializers.IntegerField(allow_null=True)
    witnesses = serializers.ListField(child=serializers.CharField(), help_text="Who cosigned it.")


class ReceiptCheckSerializer(serializers.Serializer[Any]):
    receipt = serializers.CharField(help_text="A receipt, or an evidence bundle.")
    entry = Base64Field(required=False, help_text="Base64, if the receipt does not carry it.")
    key = serializers.CharField(required=False, help_text="By default, this instance's keys.")
    witnesses = serializers.CharField(
        required=False,
        max_length=MAX_WITNESS_TEXT,
        help_text="Keys, one a line. By default, this instance's peers.",
    )
    cosignatures = serializers.IntegerField(
        required=False, min_value=0, help_text="How many of them must have cosigned."
    )


class ReceiptQuerySerializer(serializers.Serializer[Any]):
    size = serializers.IntegerField(
        required=False, min_value=1, max_value=MAX_SIZE, help_text="An earlier checkpoint's."
    )


class ConsistencySerializer(serializers.Serializer[Any]):
    first = serializers.IntegerField(min_value=0, max_value=MAX_SIZE)
    second = serializers.IntegerField(min_value=0, max_value=MAX_SIZE)
    first_root = Base64Field(read_only=True)
    second_root = Base64Field(read_only=True)
    proof = serializers.ListField(child=Base64Field(), read_only=True)


class ReplaySerializer(serializers.Serializer[Any]):
    index = serializers.IntegerField()
    result = serializers.CharField(help_text="same, different, erased or tampered.")
    message = serializers.CharField()
    logged = serializers.CharField(allow_null=True)
    replayed = serializers.CharField(allow_null=True)
    reason = serializers.CharField()
    engine_then = serializers.CharField(allow_null=True)
    engine_now = serializers.CharField()


class InspectionSerializer(serializers.ModelSerializer[Inspection]):
    class Meta:
        model = Inspection
        read_only_fields = ["status", "processed", "total", "result", "finished_at"]
        fields = ["id", "kind", "created_at", *read_only_fields]


class CheckpointSerializer(serializers.Serializer[Any]):
    size = serializers.IntegerField()
    root = Base64Field()  # type: ignore[assignment]
    note = serializers.CharField()
    signed_at = serializers.DateTimeField()


class CosignatureSerializer(serializers.Serializer[Any]):
    witness = serializers.CharField(help_text="The origin of its own ledger.")
    key = serializers.CharField()
    received_at = serializers.DateTimeField()


class CosignedSerializer(serializers.Serializer[Any]):
    size = serializers.IntegerField()
    note = serializers.CharField(help_text="The checkpoint with its cosignatures.")
    cosignatures = CosignatureSerializer(many=True)


class KeySerializer(serializers.Serializer[Any]):
    key = serializers.CharField(source="public")
    succession = serializers.CharField(help_text="The note in which the key before names it.")
    created_at = serializers.DateTimeField()


class AnchorSerializer(serializers.Serializer[Any]):
    size = serializers.IntegerField()
    root = Base64Field()  # type: ignore[assignment]
    status = serializers.CharField(help_text="pending, mined or final.")
    chain_id = serializers.IntegerField()
    contract = serializers.CharField()
    sender = serializers.CharField()
    transaction = serializers.CharField()
    block = serializers.IntegerField(allow_null=True)
    mined_at = serializers.DateTimeField(allow_null=True)


class AnchoringSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text="not-anchored, waiting, anchored or failing.")
    chain_id = serializers.IntegerField(allow_null=True)
    contract = serializers.CharField(allow_null=True)
    sender = serializers.CharField(allow_null=True)
    last = AnchorSerializer(allow_null=True)
    pending = AnchorSerializer(allow_null=True)
    unanchored = serializers.IntegerField()
    error = serializers.CharField()


class HealthSerializer(serializers.Serializer[Any]):
    origin = serializers.CharField()
    size = serializers.IntegerField()
    checkpoint = CheckpointSerializer(allow_null=True)
    cosigned = CosignedSerializer(allow_null=True)
    anchoring = AnchoringSerializer()
    self_check = InspectionSerializer(allow_null=True)
    keys = KeySerializer(many=True)


class StepSerializer(serializers.Serializer[Any]):
    step = serializers.ChoiceField(list(STEPS), default="day")


class BucketSerializer(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    permit = serializers.IntegerField()
    pending = serializers.IntegerField()
    deny = serializers.IntegerField()


class ActivitySerializer(StepSerializer):
    buckets = BucketSerializer(many=True)
