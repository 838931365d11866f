"""Collects the facts of a run of entries, knowing what held before each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from core.db import insert_values
from monitoring.timeline import seeks
from monitoring.timeline.facts.model import END
from monitoring.timeline.models import Span, StoredFact
from monitoring.timeline.vocabulary import TL

_FACT = (
    *("polarity", "subject", "predicate", "object", "time", "entry_id"),
    *("valid_from", "valid_to", "confined_to"),
)
_SPAN = ("subject", "predicate", "object", "start", "until", "scale", "opening_id", "closing_id")


@dataclass
class _Member:
    subject: str
    predicate: str
    object: str
    start: int
    opening_id: int
    # None until it is stored.
    id: int | None = None
    until: int = END
    closing_id: int | None = None

    @property
    def scale(self) -> int:
        return seeks.scale_of(self.until - self.start)


class Batch:
    """Objects are spelt as `columns` says. `index` and `time` are those of the entry at hand."""

    def __init__(self, index: int, time: int) -> None:
        self.index, self.time = index, time
        self.facts: list[tuple[Any, ...]] = []
        self._values: dict[tuple[str, str], str | None] = {}
        self._sets: dict[tuple[str, str], dict[str, _Member]] = {}
        self._changed: list[_Member] = []

    def say(
        self,
        subject: str,
        predicate: str,
        object: str,
        valid: tuple[int | None, int | None] = (None, None),
        confined_to: str | None = None,
    ) -> None:
        only = confined_to and UUID(confined_to).hex
        self.facts.append((True, subject, predicate, object, self.time, self.index, *valid, only))

    def retract(self, subject: str, predicate: str, object: str) -> None:
        self.facts.append((False, subject, predicate, object, self.time, self.index, *[None] * 3))

    def introduce(self, subject: str, type: str, **values: str | None) -> None:
        """Something new, which has no earlier values to retract."""
        self.say(subject, "type", TL + type)
        for predicate, object in values.items():
            self._values[subject, predicate] = object
            if object:
                self.say(subject, predicate, object)

    def value(self, subject: str, predicate: str) -> str | None:
        if (subject, predicate) not in self._values:
            found = seeks.held(subject, predicate)
            self._values[subject, predicate] = found.object if found else None
        return self._values[subject, predicate]

    def confirm(self, subject: str, predicate: str, object: str | None) -> None:
        """A functional property's value, asserted even if it is the same: that is a time point."""
        if (old := self.value(subject, predicate)) and old != object:
            self.retract(subject, predicate, old)
        if object:
            self.say(subject, predicate, object)
        self._values[subject, predicate] = object

    def change(self, subject: str, predicate: str, object: str | None) -> None:
        if self.value(subject, predicate) != object:
            self.confirm(subject, predicate, object)

    def members(self, subject: str, predicate: str) -> dict[str, _Member]:
        if (subject, predicate) not in self._sets:
            rows = seeks.lasting(subject, predicate)
            self._sets[subject, predicate] = {r[0]: _Member(subject, predicate, *r) for r in rows}
        return self._sets[subject, predicate]

    def add(
        self,
        subject: str,
        predicate: str,
        object: str,
        valid: tuple[int | None, int | None] = (None, None),
    ) -> None:
        self.say(subject, predicate, object, valid)
        if object not in (members := self.members(subject, predicate)):
            members[object] = _Member(subject, predicate, object, self.time, self.index)
            self._changed.append(members[object])

    def remove(self, subject: str, predicate: str, object: str) -> None:
        if member := self.members(subject, predicate).pop(object, None):
            self.retract(subject, predicate, object)
            member.until, member.closing_id = self.time, self.index
            if member.id:
                self._changed.append(member)

    def keep_only(self, subject: str, predicate: str, objects: Iterable[str]) -> list[str]:
        """Returns those that it removed."""
        gone = sorted(self.members(subject, predicate).keys() - objects)
        for object in gone:
            self.remove(subject, predicate, object)
        return gone

    def store(self) -> None:
        insert_values(StoredFact._meta.db_table, _FACT, self.facts)
        new = [[getattr(each, name) for name in _SPAN] for each in self._changed if not each.id]
        insert_values(Span._meta.db_table, _SPAN, new)
        for each in self._changed:
            if each.id:
                ended = {"until": each.until, "scale": each.scale, "closing": each.closing_id}
                Span.objects.filter(id=each.id).update(**ended)
