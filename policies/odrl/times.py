"""Instants, days and durations as XML Schema writes them."""

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple, Self

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = "January February March April May June July August September October November December"
_MICROSECOND = timedelta(microseconds=1)
_DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[+-][0-9]{2}:[0-9]{2})?")
_INSTANT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}")
_DURATION = re.compile(
    r"(-)?P(?=.)(?:(\d{1,9})Y)?(?:(\d{1,9})M)?(?:(\d{1,9})W)?(?:(\d{1,9})D)?"
    r"(?:T(?=.)(?:(\d{1,12})H)?(?:(\d{1,12})M)?(?:(\d{1,15}(?:\.\d{1,9})?)S)?)?",
    re.ASCII,
)
# XML Schema, section 3.3.6: two durations are ordered if they are from each of these days.
REFERENCE_DAYS = [
    datetime(year, month, 1, tzinfo=UTC)
    for year, month in ((1696, 9), (1697, 2), (1903, 3), (1903, 7))
]


class Period(NamedTuple):
    """Microseconds since 1970, the end excluded. An instant lasts one; a date, its whole day."""

    start: int
    end: int
    first: datetime

    @property
    def is_day(self) -> bool:
        return self.end - self.start > 1


def period_of(value: object, zone: tzinfo) -> Period | None:
    try:
        if isinstance(value, str):
            text = value.strip()
            if day := _DAY.fullmatch(text):
                return _day(datetime.fromisoformat(f"{day[1]}T00:00{day[2] or ''}"), zone)
            if not _INSTANT.match(text):
                return None
            # XML Schema allows 24:00:00 for the end of a day.
            late = text[11:19] == "24:00:00"
            value = datetime.fromisoformat(f"{text[:11]}00{text[13:]}" if late else text)
            value += timedelta(days=late)
        if isinstance(value, datetime):
            instant = value if value.tzinfo else value.replace(tzinfo=zone)
            start = _microseconds(instant)
            return Period(start, start + 1, instant)
        return _day(datetime.combine(value, time.min), zone) if isinstance(value, date) else None
    except (ValueError, OverflowError):
        return None


def time_text(period: Period) -> str:
    first = period.first
    day = f"{first.day} {_MONTHS.split()[first.month - 1]} {first.year}"
    zone = first.tzname() or "UTC"
    if period.is_day:
        return f"{day} ({zone})"
    clock = first.time().isoformat("auto" if first.second or first.microsecond else "minutes")
    return f"{day}, {clock.rstrip('0') if '.' in clock else clock} {zone}"


def _day(midnight: datetime, zone: tzinfo) -> Period:
    first = midnight if midnight.tzinfo else midnight.replace(tzinfo=zone)
    last = datetime.combine(first, time.max, first.tzinfo)
    return Period(_microseconds(first), _microseconds(last) + 1, first)


def _microseconds(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def instant_at(microseconds: int) -> datetime:
    return _EPOCH + microseconds * _MICROSECOND


@dataclass(frozen=True, slots=True)
class Duration:
    """`since` anchors a measured time, so that it can be compared with months."""

    months: int = 0
    seconds: Decimal = Decimal(0)
    since: datetime | None = None

    @classmethod
    def parse(cls, text: str) -> Self | None:
        if not (match := _DURATION.fullmatch(text.strip())):
            return None
        years, months, weeks, days, hours, minutes = (int(n or 0) for n in match.groups()[1:7])
        seconds = (((weeks * 7 + days) * 24 + hours) * 60 + minutes) * 60 + Decimal(match[8] or 0)
        sign = -1 if match[1] else 1
        return cls(sign * (years * 12 + months), sign * seconds)

    @classmethod
    def of(cls, length: timedelta, since: datetime | None = None) -> Self:
        return cls(0, Decimal(length // _MICROSECOND).scaleb(-6), since)

    @classmethod
    def between(cls, start: datetime, end: datetime) -> Self:
        return cls.of(end - start, start)

    def after(self, start: datetime) -> datetime:
        """Months follow the calendar: one after 31 January is the last day of February."""
        year, month = divmod(start.year * 12 + start.month - 1 + self.months, 12)
        try:
            day = min(start.day, calendar.monthrange(year, month + 1)[1])
            moved = start.replace(year=year, month=month + 1, day=day).astimezone(UTC)
            return moved + int(self.seconds.scaleb(6)) * _MICROSECOND
        except (ValueError, OverflowError):
            limit = datetime.max if self.months > 0 or self.seconds > 0 else datetime.min  # noqa: DTZ901
            return limit.replace(tzinfo=UTC)

    def orders(self, other: "Duration") -> set[int]:
        """The signs that `self - other` can have; several when it depends on the month."""
        if self.months == other.months:
            return {(self.seconds > other.seconds) - (self.seconds < other.seconds)}
        ends = [
            (self.after(s), other.after(s))
            for s in ([self.since] if self.since else REFERENCE_DAYS)
        ]
        return {(mine > theirs) - (mine < theirs) for mine, theirs in ends}

    def __str__(self) -> str:
        years, months = divmod(abs(self.months), 12)
        minutes, seconds = divmod(abs(self.seconds), 60)
        hours, minutes = divmod(minutes, 60)
        days, hours = divmod(hours, 24)
        amounts = (Decimal(years), Decimal(months), days, hours, minutes, seconds)
        units = ("year", "month", "day", "hour", "minute", "second")
        parts = [
            f"{amount.normalize():,f} {unit}{'' if amount == 1 else 's'}"
            for amount, unit in zip(amounts, units, strict=True)
            if amount
        ]
        sign = "minus " if self.months < 0 or self.seconds < 0 else ""
        return sign + (" ".join(parts) or "0 seconds")
