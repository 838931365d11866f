from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet, prefetch_related_objects
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.datasets.api import serializers
from catalog.datasets.models import Dataset, Distribution, Status
from catalog.datasets.search.coverage_form import PARAMETERS, CoverageForm
from catalog.datasets.search.facets import FACETS
from catalog.datasets.search.queries import query_of
from catalog.datasets.search.results import Results
from catalog.datasets.services import datasets, distributions, versions
from catalog.datasets.services.disclosure import disclosed, with_files
from core.accounts.actors import actor_of, viewer_of
from core.api.serializers import ReasonSerializer
from core.api.views import ViewSet

_SEARCH = [
    OpenApiParameter("q", description="Words, or their beginnings."),
    OpenApiParameter("owner", description="An organisation's slug."),
    OpenApiParameter("source", description="The id of an import's source."),
    OpenApiParameter("status", enum=Status.values),
    *(OpenApiParameter(name, many=True, description=f.title) for name, f in FACETS.items()),
    *(
        OpenApiParameter(name, many=name in ("period", "region"), description=text)
        for name, text in PARAMETERS.items()
    ),
]


class Datasets(ViewSet[Dataset]):
    model = Dataset
    serializer_class = serializers.DatasetSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]

    def visible(self) -> QuerySet[Dataset]:
        visible = datasets.visible_datasets(viewer_of(self.request))
        return with_files(visible) if self.request.method == "GET" else visible

    def search(self) -> Results:
        parameters, viewer = self.request.query_params, viewer_of(self.request)
        covers = CoverageForm(parameters, viewer)
        if not covers.is_valid():
            raise ValidationError(covers.errors.as_data())
        return Results(query_of(parameters, covers.coverage()), viewer)

    def answer_with(self, dataset: Dataset, status: int = 200) -> Response:
        return self.answer(with_files(Dataset.objects.filter(pk=dataset.pk)).get(), status)

    @extend_schema(
        parameters=[*_SEARCH, OpenApiParameter("sort", enum=["relevance", "updated"])],
        responses=serializers.ResultSerializer(many=True),
    )
    def list(self, request: Request) -> Response:
        """Search. Any text is a valid query, and a filter can be repeated."""
        results: Any = self.search()
        page = self.paginate_queryset(results) or []
        prefetch_related_objects(page, "shared_with")
        context = {**self.get_serializer_context(), "words": results.query.words}
        return self.get_paginated_response(
            serializers.ResultSerializer(page, many=True, context=context).data
        )

    @extend_schema(parameters=_SEARCH, responses=serializers.FacetsSerializer)
    @action(["GET"], detail=False)
    def facets(self, request: Request) -> Response:
        """For the same search, how many datasets have each of the commonest values."""
        results = self.search()
        counts = {"count": len(results), **results.facets(limit=100)}
        return self.answer(counts, shape=serializers.FacetsSerializer)

    def retrieve(self, request: Request, pk: UUID) -> Response:
        return self.answer(disclosed(self.get_object(), viewer_of(request)))

    def create(self, request: Request) -> Response:
        """Describe a dataset. It is a draft until it, or an offer on it, is published."""
        body = self.read(serializers.DatasetSerializer)
        return self.answer_with(datasets.create_dataset(actor=actor_of(request), **body), 201)

    def partial_update(self, request: Request, pk: UUID) -> Response:
        dataset = self.get_object()
        body = self.read(serializers.DatasetSerializer, partial=True)
        datasets.update_dataset(dataset, actor=actor_of(request), **body)
        return self.answer_with(dataset)

    def destroy(self, request: Request, pk: UUID) -> Response:
        """Delete a draft that has no stored files."""
        datasets.delete_draft(self.get_object(), actor=actor_of(request))
        return Response(status=204)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def publish(self, request: Request, pk: UUID) -> Response:
        dataset = self.get_object()
        datasets.publish_dataset(dataset, actor=actor_of(request))
        return self.answer_with(dataset)

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def withdraw(self, request: Request, pk: UUID) -> Response:
        dataset = self.get_object()
        datasets.withdraw_dataset(dataset, actor=actor_of(request))
        return self.answer_with(dataset)

    @extend_schema(
        request=serializers.NewDistributionSerializer,
        responses={201: serializers.DistributionSerializer},
    )
    @action(["POST"], detail=True, url_path="distributions")
    def add_distribution(self, request: Request, pk: UUID) -> Response:
        """Add a file, or an address that the file is fetched from."""
        dataset, body = self.get_object(), self.read(serializers.NewDistributionSerializer)
        added = distributions.add_distribution(dataset, actor=actor_of(request), **body)
        return self.answer(added, 201, shape=serializers.DistributionSerializer)


class Distributions(ViewSet[Distribution]):
    model = Distribution
    serializer_class = serializers.DistributionSerializer
    permission_classes = [IsAuthenticatedOrReadOnly]

    def visible(self) -> QuerySet[Distribution]:
        return distributions.visible_distributions(viewer_of(self.request))

    def retrieve(self, request: Request, pk: UUID) -> Response:
        distribution = self.get_object()
        distribution.dataset.files = [distribution]
        disclosed(distribution.dataset, viewer_of(request))
        return self.answer(distribution)

    @extend_schema(request=serializers.SourceSerializer)
    def partial_update(self, request: Request, pk: UUID) -> Response:
        """A new host drops the stored credentials; so does an empty `credentials`."""
        distribution, body = self.get_object(), self.read(serializers.SourceSerializer)
        distributions.update_distribution(distribution, actor=actor_of(request), **body)
        return self.answer(distribution)

    def destroy(self, request: Request, pk: UUID) -> Response:
        """Remove a distribution that has no versions."""
        distributions.remove_distribution(self.get_object(), actor=actor_of(request))
        return Response(status=204)

    @extend_schema(responses=serializers.VersionSerializer(many=True))
    @action(["GET"], detail=True, url_path="versions")
    def list_versions(self, request: Request, pk: UUID) -> Response:
        return self.answer_page(self.get_object().versions.all(), serializers.VersionSerializer)

    @extend_schema(
        request=serializers.UploadSerializer,
        responses={200: serializers.VersionSerializer, 201: serializers.VersionSerializer},
    )
    @list_versions.mapping.post
    def upload_version(self, request: Request, pk: UUID) -> Response:
        """Upload new content. The same bytes again answer 200 and are no update."""
        distribution, body = self.get_object(), self.read(serializers.UploadSerializer)
        version, new = versions.upload_version(distribution, body["file"], actor=actor_of(request))
        return self.answer(version, 201 if new else 200, shape=serializers.VersionSerializer)

    @extend_schema(request=ReasonSerializer, responses=serializers.VersionSerializer)
    @action(["POST"], detail=True, url_path="versions/<int:number>/purge")
    def purge(self, request: Request, pk: UUID, number: int) -> Response:
        """Delete a version's bytes for good. Its hash stays."""
        version = get_object_or_404(self.get_object().versions, number=number)
        versions.purge_version(version, actor=actor_of(request), **self.read(ReasonSerializer))
        return self.answer(version, shape=serializers.VersionSerializer)
