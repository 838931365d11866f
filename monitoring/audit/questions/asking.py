"""What all questions share: who asks, about when, and which entries an answer may link to."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Generic, Self, TypeVar
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone

from catalog.access.services.decisions import askable_by
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns, visible_datasets
from core.accounts.models import Account, Organisation
from monitoring.audit import sentences
from monitoring.timeline import derivation
from monitoring.timeline.facts.model import END, micros
from monitoring.timeline.visibility import visible_entries

Row = TypeVar("Row")


@dataclass(frozen=True)
class Asking:
    """`at` is for the terms' own time limits, and `time` is its place on the timeline."""

    viewer: Account | None
    at: datetime
    time: int
    # Entries of the ledger that the timeline does not cover yet.
    behind: int
    _readable: dict[int, bool] = field(default_factory=dict, compare=False)

    @classmethod
    def about(cls, at: datetime | None, viewer: Account | None) -> Self:
        behind, now = derivation.catch_up(derivation.PATIENCE), timezone.now()
        # The present has every fact, also those from a clock that runs ahead of this one.
        if at is None or at >= now:
            return cls(viewer, now, END - 1, behind)
        return cls(viewer, at, micros(at), behind)

    @property
    def oversees(self) -> bool:
        return bool(self.viewer and self.viewer.oversees)

    def sees_all_of(self, dataset: Dataset) -> bool:
        return self.oversees or owns(self.viewer, dataset)

    def link(self, index: int | None) -> int | None:
        """The entry, if the viewer may read it."""
        if index is None or self.viewer is None or self.oversees:
            return index if self.oversees else None
        if index not in self._readable:
            self._readable[index] = visible_entries(self.viewer).filter(index=index).exists()
        return index if self._readable[index] else None

    def titled(self, ids: Iterable[UUID]) -> dict[UUID, "Named"]:
        wanted = set(ids)
        titles = dict(
            visible_datasets(self.viewer).filter(id__in=wanted).values_list("id", "title")
        )
        return {id: Named(id, titles.get(id)) for id in wanted}


@dataclass(frozen=True)
class Named:
    """A dataset, with its title if the viewer may know that."""

    id: UUID
    title: str | None

    def __str__(self) -> str:
        return self.title or sentences.unlisted(self.id).capitalize()


class Rows(Generic[Row]):
    """For a paginator: only the page that is asked for is worked out."""

    def __init__(
        self, keys: Sequence[Any] | QuerySet[Any], describe: Callable[[list[Any]], list[Row]]
    ) -> None:
        self._keys, self._describe = keys, describe

    def __len__(self) -> int:
        return self._keys.count() if isinstance(self._keys, QuerySet) else len(self._keys)

    def __getitem__(self, part: slice) -> list[Row]:
        return self._describe(list(self._keys[part]))


def auditable_datasets(viewer: Account | None) -> QuerySet[Dataset]:
    if viewer is None:
        return visible_datasets(None)
    found = Dataset.objects.all() if viewer.oversees else askable_by(viewer.organisation_id)
    return found.select_related("owner")


def organisations(iris: Iterable[str | None]) -> dict[str, Organisation]:
    return {o.iri: o for o in Organisation.objects.filter(id__in={UUID(i) for i in iris if i})}


def read_moment(text: str, *, begins: bool = False) -> datetime:
    """A day stands for its end, unless it `begins` a span. Without a zone, it is in UTC."""
    try:
        try:
            found = datetime.combine(date.fromisoformat(text), time.min if begins else time.max)
        except ValueError:
            found = datetime.fromisoformat(text)
        found = found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        example = "such as 2026-03-31 or 2026-03-31T12:00Z"
        raise ValidationError(f"Give a day or a time, {example}.") from None
    # It may be tomorrow already where the asker is.
    if found > timezone.now() + timedelta(days=2):
        raise ValidationError("That is in the future.")
    return found
