from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from catalog.datasets.models import Dataset, Distribution, Version
from catalog.datasets.score import score_of
from catalog.datasets.search import highlighting
from catalog.datasets.search.facets import FACETS
from catalog.datasets.services.datasets import owns
from catalog.datasets.services.descriptions import DESCRIPTIVE
from core.accounts.actors import viewer_of
from core.accounts.serializers import PartySerializer


def _hide(answer: dict[str, Any], names: list[str], context: Any, dataset: Dataset) -> None:
    if not owns(viewer_of(context["request"]), dataset):
        for name in names:
            del answer[name]


class VersionSerializer(serializers.ModelSerializer[Version]):
    class Meta:
        model = Version
        fields = ["number", "filename", "media_type", "size", "sha256", "created_at", "purged_at"]

    def to_representation(self, version: Version) -> dict[str, Any]:
        answer = super().to_representation(version)
        # The hash would let an outsider confirm a guess at restricted content.
        _hide(answer, ["sha256"], self.context, version.distribution.dataset)
        return answer

    def get_extra_kwargs(self) -> dict[str, Any]:
        return {"sha256": {"required": False, "help_text": "Shown to the owner only."}}


class DistributionSerializer(serializers.ModelSerializer[Distribution]):
    """`has_credentials`, `fetch_error` and a restricted `download_url` are the owner's only."""

    has_credentials = serializers.BooleanField(source="credentials", required=False)
    newest_version = serializers.SerializerMethodField()

    class Meta:
        model = Distribution
        fields = ["id", "dataset", "title", "description", "format", "media_type", "byte_size"]
        fields += ["licence", "schema", "statements", "newest_version", "withdrawn_at"]
        fields += ["access_url", "download_url", "has_credentials", "fetch_error"]

    @extend_schema_field(VersionSerializer(allow_null=True))
    def get_newest_version(self, distribution: Distribution) -> Any:
        newest = getattr(distribution, "newest", distribution.versions.filter(purged_at=None)[:1])
        for version in newest:
            version.distribution = distribution
            return VersionSerializer(version, context=self.context).data
        return None

    def to_representation(self, distribution: Distribution) -> dict[str, Any]:
        answer = super().to_representation(distribution)
        names = [
            "has_credentials",
            "fetch_error",
            *([] if answer["download_url"] else ["download_url"]),
        ]
        _hide(answer, names, self.context, distribution.dataset)
        return answer


class AdviceSerializer(serializers.Serializer[Any]):
    points = serializers.IntegerField()
    text = serializers.CharField()


class ScoreSerializer(serializers.Serializer[Any]):
    points = serializers.IntegerField(help_text="Out of 100.")
    advice = AdviceSerializer(many=True)


class DatasetSerializer(serializers.ModelSerializer[Dataset]):
    """`shared_with` and `score` are shown to the owner only."""

    withheld = ["shared_with", "score"]
    owner = PartySerializer(read_only=True)
    keywords = serializers.ListField(child=serializers.CharField(), required=False)
    themes = serializers.ListField(child=serializers.CharField(max_length=500), required=False)
    translations = serializers.DictField(
        required=False, help_text="By language tag: a title, description and keywords."
    )
    bbox = serializers.ListField(
        child=serializers.FloatField(),
        required=False,
        allow_null=True,
        help_text="West, south, east and north, in degrees.",
    )
    distributions = DistributionSerializer(many=True, read_only=True, source="files")
    score = ScoreSerializer(read_only=True, allow_null=True)
    origin = serializers.CharField(
        read_only=True, help_text="The host that it was harvested from; otherwise empty."
    )

    class Meta:
        model = Dataset
        fields = ["id", "iri", "owner", "status", *DESCRIPTIVE, "shared_with", "distributions"]
        read_only_fields = ["status", "access", "access_rights", "terms", "compliance"]
        read_only_fields += ["source", "source_iri", "statements"]
        read_only_fields += ["issued_at", "modified_at", "content_changed_at"]
        fields += ["origin", "score", *read_only_fields[1:]]

    def to_representation(self, dataset: Dataset) -> dict[str, Any]:
        answer = super().to_representation(dataset)
        _hide(answer, self.withheld, self.context, dataset)
        if "score" in answer:
            answer["score"] = ScoreSerializer(score_of(dataset)).data
        return answer


class ResultSerializer(DatasetSerializer):
    highlight = serializers.SerializerMethodField(
        help_text="The `title` and an `extract` as HTML, with the matches in <mark>."
    )

    class Meta(DatasetSerializer.Meta):
        fields = [*DatasetSerializer.Meta.fields, "highlight"]

    def get_highlight(self, dataset: Dataset) -> dict[str, str]:
        return highlighting.highlights(dataset, self.context["words"])


class CountSerializer(serializers.Serializer[Any]):
    value = serializers.CharField()
    count = serializers.IntegerField()

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # `label` is taken as an attribute's name by DRF itself.
        return {**super().get_fields(), "label": serializers.CharField()}


class FacetsSerializer(serializers.Serializer[Any]):
    count = serializers.IntegerField()

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        return {**super().get_fields(), **{name: CountSerializer(many=True) for name in FACETS}}


class CredentialsSerializer(serializers.Serializer[Any]):
    """A username and password, a bearer token, or a header and its value."""

    username = serializers.CharField(required=False)
    password = serializers.CharField(required=False, trim_whitespace=False)
    token = serializers.CharField(required=False)
    header = serializers.CharField(required=False)
    value = serializers.CharField(required=False)

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := sorted(set(data) - set(self.fields))):
            raise serializers.ValidationError({unknown[0]: "There is no such field."})
        return super().to_internal_value(data)


class SourceSerializer(serializers.Serializer[Any]):
    title = serializers.CharField(required=False)
    download_url = serializers.CharField(required=False)
    credentials = CredentialsSerializer(required=False)
    description = serializers.CharField(required=False, allow_blank=True)
    schema = serializers.JSONField(required=False, allow_null=True, help_text="A Table Schema.")


class NewDistributionSerializer(SourceSerializer):
    file = serializers.FileField(required=False)


class UploadSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()
