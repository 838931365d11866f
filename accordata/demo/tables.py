"""Generated tables with the seasons, tides and rush hours that real ones would show."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from random import Random

from django.core.files.base import ContentFile

Rows = Iterator[Sequence[object]]
MEANINGS = {
    "date": "The day, in local time",
    "station": "Where it was measured",
    "temp_min_c": "Lowest temperature, in °C",
    "temp_max_c": "Highest temperature, in °C",
    "rain_mm": "Rainfall, in millimetres",
    "wind_ms": "Mean wind speed, in metres a second",
    "time_utc": "The hour, in UTC",
    "gauge": "Where it was measured",
    "level_cm": "Centimetres above mean sea level",
    "delay_s": "Seconds behind the timetable",
}


def as_file(name: str, rows: Iterable[Sequence[object]]) -> "ContentFile[bytes]":
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return ContentFile(text.getvalue().encode(), name)


def _days(until: date, count: int) -> Iterator[date]:
    return (until - timedelta(days=back) for back in range(count, 0, -1))


def _summer(day: date) -> float:
    """1 in late July and -1 in late January."""
    return math.cos((day.timetuple().tm_yday - 205) / 365 * math.tau)


def weather(today: date) -> Rows:
    random = Random(1)
    yield "date", "station", "temp_min_c", "temp_max_c", "rain_mm", "wind_ms"
    spell = 0.0
    for day in _days(today, 730):
        spell = 0.7 * spell + random.gauss(0, 1.8)
        rain = random.expovariate(0.25) if random.random() < 0.45 else 0
        for station, warmth, exposure in (("Old Town", 1, 0.7), ("Outer Pier", -0.5, 1.4)):
            mean = 10.5 + 7.5 * _summer(day) + spell + warmth
            swing = random.uniform(2, 4.5) / exposure
            wind = random.weibullvariate(4.5, 2) * exposure
            figures = mean - swing, mean + swing, rain * random.uniform(0.8, 1.2), wind
            yield day, station, *(round(figure, 1) for figure in figures)


def river_gauges(today: date) -> Rows:
    random, flood = Random(11), 0.0
    yield "date", "gauge", "discharge_m3s"
    for day in _days(today, 365):
        flood = 0.85 * flood + (random.expovariate(1 / 600) if random.random() < 0.06 else 0)
        for gauge, share in (("Mill Weir", 0.8), ("Border Bridge", 1.0)):
            yield day, gauge, round(share * (1500 - 500 * _summer(day) + flood))


def tides(today: date) -> Rows:
    random = Random(2)
    yield "time_utc", "gauge", "level_cm"
    for number, day in enumerate(_days(today, 60)):
        for hour in range(24):
            hours = number * 24 + hour
            level = 85 * math.sin(hours / 12.42 * math.tau) + 22 * math.sin(hours / 12 * math.tau)
            yield f"{day}T{hour:02}:00Z", "Outer Pier", round(level + random.gauss(0, 6))


def flood_depths() -> Rows:
    random = Random(3)
    yield "postcode", "ground_level_m", "depth_1_in_100_m", "depth_1_in_1000_m"
    for number in range(400):
        ground = round(random.triangular(0.5, 6, 3), 2)
        depths = (round(max(0, surge - ground), 2) for surge in (2.9, 3.7))
        yield f"{3000 + number // 8} A{chr(65 + number % 8)}", ground, *depths


def quay_exposure() -> Rows:
    random = Random(7)
    yield "stretch", "top_cm", "hours_a_year_within_50_cm"
    for number in range(1, 41):
        top = random.randrange(130, 260, 5)
        yield f"Q{number:02}", top, round(900 * math.exp((130 - top) / 22))


def air_quality(today: date) -> Rows:
    random = Random(4)
    yield "date", "site", "no2_ugm3", "pm25_ugm3"
    for day in _days(today, 90):
        traffic = 0.7 if day.weekday() > 4 else 1
        for site, base in (("Ring Road", 34), ("City Park", 15)):
            no2 = base * traffic * random.lognormvariate(0, 0.25)
            yield day, site, round(no2, 1), round(random.lognormvariate(2.1, 0.4), 1)


def boardings(today: date) -> Rows:
    random = Random(5)
    yield "date", "line", "hour", "boardings"
    for day in _days(today, 28):
        for line, size in (("Tram 1", 900), ("Tram 4", 620), ("Ferry A", 210)):
            for hour in range(6, 24):
                rush = sum(math.exp(-((hour - peak) ** 2) / 2) for peak in (8, 17))
                load = 0.35 + (rush if day.weekday() < 5 else 0)
                yield day, line, hour, round(size * load * random.uniform(0.85, 1.15))


def tram_positions(now: datetime) -> Rows:
    random = Random(6)
    yield "seen_at", "vehicle", "line", "latitude", "longitude", "delay_s"
    for number in range(36):
        seen = (now - timedelta(seconds=random.randrange(5))).isoformat(timespec="seconds")
        place = round(random.gauss(51.92, 0.015), 5), round(random.gauss(4.48, 0.03), 5)
        yield seen, f"T{2100 + number}", random.choice((1, 4)), *place, round(random.gauss(40, 50))


def commutes() -> Rows:
    random = Random(8)
    yield "card", "age", "district", "mode", "km", "minutes", "cost_eur"
    districts = ("Old Town", "Harbour", "North Bank", "Airport", "Garden Village")
    for number in range(4000):
        mode, speed = random.choice((("tram", 19), ("bicycle", 15), ("car", 27), ("ferry", 13)))
        km = random.lognormvariate(1.6, 0.6)
        trip = round(km, 1), round(4 + km / speed * 60), f"{km * random.uniform(0.1, 0.3):.2f}"
        yield f"{number * 37:08}", random.randint(14, 79), random.choice(districts), mode, *trip
