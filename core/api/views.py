"""The base of every API view."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeVar

from django.db.models import Model, QuerySet
from rest_framework import serializers, viewsets
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from core.api import idempotency
from core.pagination import Counted

Row = TypeVar("Row", bound=Model)
Shape = type[serializers.BaseSerializer[Any]]


class ViewSet(viewsets.GenericViewSet[Row]):
    model: type[Row]
    # No HEAD: DRF would answer it by running GET, and a download's GET counts as a use.
    http_method_names = ["get", "post", "patch", "delete"]
    lookup_value_converter = "uuid"
    secret_fields: ClassVar[tuple[str, ...]] = ()
    filtered_actions: ClassVar[tuple[str, ...]] = ("list",)

    def visible(self) -> QuerySet[Row]:
        """The rows that this request's account may see."""
        raise NotImplementedError

    def get_queryset(self) -> QuerySet[Row]:
        # The schema generator has no account; it only wants to know the model.
        if getattr(self, "swagger_fake_view", False):
            return self.model._default_manager.none()
        return self.visible()

    def filter_queryset(self, queryset: QuerySet[Row]) -> QuerySet[Row]:  # type: ignore[override]
        is_filtered = self.action in self.filtered_actions
        return super().filter_queryset(queryset) if is_filtered else queryset

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        keyed = request.method == "POST" and idempotency.HEADER in request.headers
        if keyed and request.user.is_authenticated and (post := getattr(self, "post", None)):
            self.post = lambda *args, **kwargs: idempotency.once(
                request, lambda: post(*args, **kwargs), self.secret_fields
            )

    def read(self, shape: Shape, **kwargs: Any) -> dict[str, Any]:
        """The request's body, validated. A field that the route does not know is refused."""
        serializer = shape(data=self.request.data, context=self.get_serializer_context(), **kwargs)
        self._require_known(serializer)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def read_by(self, serializer: serializers.Serializer[Any]) -> dict[str, Any]:
        """Likewise, by one that needs no context and is kept, since making one is slow."""
        self._require_known(serializer)
        return dict(serializer.run_validation(self.request.data))

    def _require_known(self, serializer: serializers.BaseSerializer[Any]) -> None:
        known: Mapping[str, Any] = getattr(serializer, "fields", {})
        if unknown := [name for name in self.request.data if name not in known]:
            writable = ", ".join(name for name, field in known.items() if not field.read_only)
            raise serializers.ValidationError(
                dict.fromkeys(unknown, f"There is no such field. The fields are: {writable}.")
            )

    def query(self, shape: Shape) -> dict[str, Any]:
        """The query string, validated."""
        serializer = shape(data=self.request.query_params)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def answer(
        self, row: Any, status: int = 200, shape: Shape | None = None, **extra: Any
    ) -> Response:
        serializer = (shape or self.get_serializer_class())(
            row, context=self.get_serializer_context()
        )
        return Response({**serializer.data, **extra}, status)

    def paginate_queryset(self, queryset: Any) -> Any:
        """DRF's annotation leaves out what else a paginator takes, such as `Counted`."""
        return super().paginate_queryset(queryset)

    def answer_page(self, rows: QuerySet[Any] | Counted[Any], shape: Shape) -> Response:
        page = self.paginate_queryset(rows)
        serializer = shape(page, many=True, context=self.get_serializer_context())
        return self.get_paginated_response(serializer.data)


class AnyAccept(DefaultContentNegotiation):
    """`Accept: text/csv` is about the file, and must not turn a download into a 406."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> Any:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


class FileViewSet(ViewSet[Row]):
    """Some of its routes answer with a file."""

    content_negotiation_class = AnyAccept
