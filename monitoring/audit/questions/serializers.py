from datetime import datetime
from typing import Any

from django.utils.html import strip_tags
from rest_framework import serializers

from monitoring.audit.questions.asking import read_moment
from monitoring.audit.questions.knowledge import Knowledge


class MomentField(serializers.CharField):
    def __init__(self, *, begins: bool = False) -> None:
        meaning = f"A time, or a day for its {'start' if begins else 'end'} in UTC."
        super().__init__(required=False, help_text=meaning)
        self.begins = begins

    def run_validation(self, data: Any = serializers.empty) -> datetime:
        return read_moment(super().run_validation(data), begins=self.begins)


def _entry() -> serializers.IntegerField:
    return serializers.IntegerField(allow_null=True, help_text="Null if you may not read it.")


def _party() -> serializers.CharField:
    return serializers.CharField(source="party.iri", allow_null=True)


class AsOfQuerySerializer(serializers.Serializer[Any]):
    as_of = MomentField()


class AtQuerySerializer(serializers.Serializer[Any]):
    at = MomentField()


class DatasetQuerySerializer(serializers.Serializer[Any]):
    dataset = serializers.UUIDField(required=False)


class SpanQuerySerializer(DatasetQuerySerializer):
    at = MomentField()
    since = MomentField(begins=True)
    until = MomentField()

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if at := given.get("at"):
            if given.keys() & {"since", "until"}:
                raise serializers.ValidationError("Give either a time or a span.")
            return given | {"since": at, "until": at}
        if "since" in given and "until" in given and given["until"] < given["since"]:
            raise serializers.ValidationError({"until": "The span ends before it begins."})
        return given


class PastVersionSerializer(serializers.Serializer[Any]):
    distribution = serializers.UUIDField()
    number = serializers.IntegerField()
    size = serializers.IntegerField()
    is_purged = serializers.BooleanField()
    stored_at = serializers.DateTimeField()
    entry = _entry()


class PastOfferSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField(source="offer.id")
    name = serializers.CharField(source="offer.name")
    is_open = serializers.BooleanField(source="offer.is_open")
    sha256 = serializers.CharField(source="offer.sha256")
    entry = _entry()


class PastMeasurementSerializer(serializers.Serializer[Any]):
    term = serializers.CharField()
    value = serializers.FloatField()
    measured_at = serializers.DateTimeField()
    entry = _entry()


class PastPromiseSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    text = serializers.CharField()
    state = serializers.CharField()
    deadline = serializers.DateTimeField(allow_null=True)
    entry = _entry()


class PartyField(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return str(value.iri)


class PastAgreementSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField(source="agreement.id")
    consumers = serializers.ListField(child=PartyField())
    expires_at = serializers.DateTimeField(source="agreement.expires_at", allow_null=True)
    entry = _entry()


class PastDatasetSerializer(serializers.Serializer[Any]):
    dataset = serializers.UUIDField()
    at = serializers.DateTimeField()
    behind = serializers.IntegerField(help_text="Entries that the timeline does not cover yet.")
    status = serializers.CharField(
        allow_null=True, help_text="Null if it did not exist then, or you could not see it."
    )
    visibility = serializers.CharField(allow_null=True)
    entry = _entry()
    shared_with = serializers.ListField(child=PartyField(), help_text="For owner and auditors.")
    versions = PastVersionSerializer(many=True, help_text="The newest.")
    offers = PastOfferSerializer(many=True)
    measurements = PastMeasurementSerializer(many=True)
    promises = PastPromiseSerializer(many=True)
    agreements = PastAgreementSerializer(many=True, help_text="The newest of those live.")
    agreement_count = serializers.IntegerField()


class PastAccessSerializer(serializers.Serializer[Any]):
    party = _party()
    basis = serializers.CharField(help_text="`owner`, `open-offer` or `agreement`.")
    terms = serializers.UUIDField(source="terms.id", allow_null=True)
    decision = serializers.CharField(help_text="`permit`, `deny` or `unknown`.")
    reason = serializers.CharField()
    entry = _entry()


class KnowledgeSerializer(serializers.Serializer[Any]):
    entry = serializers.IntegerField(source="reading.entry.index")
    decision = serializers.CharField(source="reading.entry.outcome")
    reason = serializers.CharField(source="reading.sealed.reason", allow_null=True)
    inputs = serializers.SerializerMethodField(help_text="What the engine was given, in words.")
    dataset = PastDatasetSerializer(source="past")

    def get_inputs(self, known: Knowledge) -> dict[str, str]:
        # A time comes marked up for pages.
        return {
            label: strip_tags(text).replace("&nbsp;", " ") if hasattr(text, "__html__") else text
            for label, text in known.inputs
        }


class PastBreachSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    dataset = serializers.UUIDField(source="dataset.id")
    promise = serializers.CharField()
    status = serializers.CharField(help_text="Now: `open`, `met` or `ended`.")
    opened_at = serializers.DateTimeField()
    closed_at = serializers.DateTimeField(allow_null=True)
    seconds = serializers.FloatField(help_text="Until it was closed, or so far.")
    opening = _entry()
    closing = _entry()


class VersionFaultSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="`breach`, `purged` or `corrupt`.")
    found_at = serializers.DateTimeField()
    entry = _entry()


class FaultyDeliverySerializer(serializers.Serializer[Any]):
    party = _party()
    dataset = serializers.UUIDField(source="dataset.id")
    distribution = serializers.UUIDField()
    version = serializers.IntegerField()
    delivered_at = serializers.DateTimeField()
    outcome = serializers.CharField()
    entry = serializers.IntegerField()
    was_known = serializers.BooleanField(help_text="Whether a fault was found before it was sent.")
    faults = VersionFaultSerializer(many=True)


class DeadlineSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    kind = serializers.CharField(help_text="`promise`, `duty` or `expiry`.")
    text = serializers.CharField()
    party = _party()
    dataset = serializers.UUIDField(source="dataset.id")
    agreement = serializers.UUIDField(allow_null=True)
    entry = _entry()
