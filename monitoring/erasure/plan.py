"""All that one erasure will change, gathered first, so that it can be shown before it is done."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar
from uuid import UUID

from django.db.models import Model, QuerySet

from core.accounts.models import Account
from core.notifications.models import Notification
from ledger.models import SealedField

ERASED = "[erased]"

Row = TypeVar("Row", bound=Model)
Edit: TypeAlias = Callable[[Any], Any]


def everywhere(edit: Callable[[str], str]) -> Edit:
    """The edit, for a text or for each text in a list or dictionary."""

    def apply(value: Any) -> Any:
        if isinstance(value, list):
            return [apply(each) for each in value]
        if isinstance(value, dict):
            return {name: apply(each) for name, each in value.items()}
        return edit(value) if isinstance(value, str) else value

    return apply


class Plan:
    def __init__(self, person: Account) -> None:
        self.person = person
        self.counts = Counter[str]()
        self.sealed: dict[int, SealedField] = {}
        # Of an agreement's particulars, which are salted where they are.
        self.commitments: set[str] = set()
        self.stand_ins: dict[str, Any] = {}
        # By the id or entry that an API answer is about: its fields, and how each is edited.
        self.quotes: dict[str, list[tuple[str, Edit]]] = defaultdict(list)
        # The IRIs that a mail can be about, and the addresses that it can be to.
        self.mail: set[str] = set()
        self._edited: dict[Model, tuple[Model, set[str]]] = {}
        self._doomed: list[QuerySet[Any]] = []

    def drop(self, field: SealedField) -> None:
        self.sealed[field.pk] = field

    def drop_if_quoting(self, field: SealedField, edit: Edit) -> None:
        """A sealed value cannot be edited, so one that quotes erased words goes whole."""
        if edit(field.value) != field.value:
            self.drop(field)
            self.quotes[str(field.entry_id)].append((field.name, edit))

    def rewrite(self, row: Model, name: str, edit: Edit, about: UUID | None = None) -> bool:
        """Also in stored API answers about the row, or about what `about` names."""
        self.quotes[str(about or row.pk)].append((name, edit))
        return self.set(row, **{name: edit(getattr(self.current(row), name))})

    def set(self, row: Model, **values: Any) -> bool:
        """Whether that changes anything."""
        row = self.current(row)
        changed = {name for name, value in values.items() if getattr(row, name) != value}
        for name in changed:
            setattr(row, name, values[name])
            self._edited.setdefault(row, (row, set()))[1].add(name)
        if changed and isinstance(row, Notification):
            self.mail.add(row.iri)
        return bool(changed)

    def current(self, row: Row) -> Row:
        """With the edits so far, which were made to another instance of it."""
        return self._edited[row][0] if row in self._edited else row  # type: ignore[return-value]

    def edited(self, model: type[Row]) -> list[tuple[Row, list[str]]]:
        found = self._edited.values()
        return [(row, sorted(names)) for row, names in found if isinstance(row, model)]

    def delete(self, rows: QuerySet[Any], counted_as: str = "") -> None:
        self._doomed.append(rows)
        if counted_as:
            self.counts[counted_as] += rows.count()

    @property
    def is_empty(self) -> bool:
        return not (self.sealed or self._edited or any(self.counts.values()))

    def write(self) -> None:
        """The ordinary rows. Sealed fields go through the ledger."""
        for row, names in self._edited.values():
            row.save(update_fields=names)
        for rows in self._doomed:
            rows.delete()
