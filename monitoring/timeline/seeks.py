"""What held at a time, by index seeks. They ask nobody's permission: callers scope them.

In SQL, because building a query with the ORM costs ten times what running one of these does.
"""

from typing import Any, NamedTuple

from django.db.models.expressions import RawSQL

from core.prepared import execute
from monitoring.timeline.columns import value_in
from monitoring.timeline.facts.model import BEGINNING, END

LASTING = 16
_SCALES = range(1, LASTING + 1)
_NEWEST = (
    "SELECT polarity, object, time, entry_id FROM timeline_fact "
    "WHERE subject = %s AND predicate = %s AND time <= %s "
    "ORDER BY time DESC, polarity DESC LIMIT %s"
)
_OF_ONE_SCALE = (
    "SELECT object, start, opening_id FROM timeline_span WHERE subject = %s AND predicate = %s "
    "AND scale = %s AND start > %s AND start <= %s AND until > %s"
)
_STILL_LASTING = (
    "SELECT object, start, opening_id, id FROM timeline_span WHERE subject = %s AND predicate = %s "
    f"AND scale = {LASTING} AND until = {END}"
)
_OF_ALL_SCALES = " UNION ALL ".join([_OF_ONE_SCALE] * len(_SCALES))


class Held(NamedTuple):
    """An object as it is stored, with the time and entry of its assertion."""

    object: str
    time: int
    entry: int

    @property
    def value(self) -> Any:
        return value_in(self.object)


def scale_of(length: int) -> int:
    return min(max((length.bit_length() + 3) // 4, 1), LASTING)


def newest(subject: str, predicate: str, time: int = END, limit: int = 1000) -> list[Held]:
    """The last assertions, newest first, of a property that is never retracted."""
    rows = execute(_NEWEST, [subject, predicate, time, limit])
    return [Held(*row[1:]) for row in rows if row[0]]


def held(subject: str, predicate: str, time: int = END) -> Held | None:
    """Of a functional property, whose last fact says it all."""
    return next(iter(newest(subject, predicate, time, 1)), None)


def value(subject: str, predicate: str, time: int = END) -> Any:
    found = held(subject, predicate, time)
    return found.value if found else None


def members(subject: str, predicate: str, time: int) -> list[Held]:
    """Of a property that has spans. Oldest first."""
    parameters = [
        each
        for scale in _SCALES
        for each in (subject, predicate, scale, max(time - 16**scale, BEGINNING), time, time)
    ]
    found = map(Held._make, execute(_OF_ALL_SCALES, parameters))
    return sorted(found, key=lambda each: (each.time, each.object))


def lasting(subject: str, predicate: str) -> list[tuple[str, int, int, int]]:
    """The object, start, opening and id of each span that has not ended."""
    return execute(_STILL_LASTING, [subject, predicate])


def spans_meeting(subject: str | None, predicate: str, start: int, end: int) -> RawSQL:
    """The ids of those that cover some time from `start` to `end`, as a subquery."""
    one = (
        "SELECT id FROM timeline_span WHERE predicate = %s AND scale = %s "
        "AND start > %s AND start <= %s AND until > %s"
    ) + (" AND subject = %s" if subject else "")
    parameters = [
        each
        for scale in _SCALES
        for each in (predicate, scale, max(start - 16**scale, BEGINNING), end, start, subject)
        if each is not None
    ]
    return RawSQL(" UNION ALL ".join([one] * len(_SCALES)), parameters)
