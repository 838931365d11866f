"""Countries and their subdivisions by ISO 3166 code, and the two European unions of them."""

import bisect
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

UNIONS = {"EU": "the European Union", "EEA": "the European Economic Area"}
_TEN = "CY CZ EE HU LT LV MT PL SI SK"
# The EU counts from the Treaty of Rome. Three states count in the EEA from when their accession
# was applied provisionally.
_ACCESSIONS = {
    "EU": {
        "1958-01-01": "BE DE FR IT LU NL",
        "1973-01-01": "DK GB IE",
        "1981-01-01": "GR",
        "1986-01-01": "ES PT",
        "1995-01-01": "AT FI SE",
        "2004-05-01": _TEN,
        "2007-01-01": "BG RO",
        "2013-07-01": "HR",
    },
    "EEA": {
        "1994-01-01": "AT BE DE DK ES FI FR GB GR IE IS IT LU NL NO PT SE",
        "1995-05-01": "LI",
        "2004-05-01": _TEN,
        "2007-08-01": "BG RO",
        "2014-04-12": "HR",
    },
}
_DEPARTURES = {"GB": date(2020, 2, 1)}
# Parts of the EU that also have a country's code, with their code as a subdivision.
_TERRITORIES = {
    "AX": "FI-01",
    "GF": "FR-973",
    "GP": "FR-971",
    "MF": "FR-MF",
    "MQ": "FR-972",
    "RE": "FR-974",
    "YT": "FR-976",
}
# Subdivisions that the treaties leave out of their state's unions. So that lying in a region stays
# transitive, each is the place that has a country's code of its own, and no part of that state.
_OVERSEAS = {
    **{f"FR-{code}": code for code in ("BL", "NC", "PF", "PM", "TF", "WF")},
    **{f"NL-{code}": code for code in ("AW", "CW", "SX")},
    "NL-BQ1": "BQ-BO",
    "NL-BQ2": "BQ-SA",
    "NL-BQ3": "BQ-SE",
}
# Likewise left out, but with no code that is theirs alone.
_OUTLYING = {"FR-CP": (), "NO-21": ("SJ",)}
_CODE_LISTS = re.compile(
    r"https?://(publications\.europa\.eu/resource/authority/country/"
    r"|www\.iso\.org/obp/ui/#iso:code:3166:|cvx\.iptc\.org/iso3166-1a[23]/)"
)
_SUBDIVISION = re.compile(r"[A-Z]{2}-[A-Z0-9]{1,3}")


class Membership(NamedTuple):
    """`until` is the first day outside."""

    union: str
    country: str
    since: date
    until: date | None


MEMBERSHIPS = [
    Membership(union, country, date.fromisoformat(since), _DEPARTURES.get(country))
    for union, accessions in _ACCESSIONS.items()
    for since, countries in accessions.items()
    for country in countries.split()
]
# The days, in UTC, on which some membership began or ceased.
CHANGES = sorted({day for each in MEMBERSHIPS for day in (each.since, each.until) if day})


def era_of(day: date | None) -> date:
    """The last change by that day, which stands for all days until the next. None is today."""
    place = len(CHANGES) if day is None else bisect.bisect_right(CHANGES, day)
    return CHANGES[place - 1] if place else date.min


@lru_cache(maxsize=256)
def members_of(union: str, day: date | None = None) -> frozenset[str]:
    era = era_of(day)
    own = (each for each in MEMBERSHIPS if each.union == union)
    return frozenset(each.country for each in own if each.since <= era < (each.until or date.max))


@lru_cache(maxsize=4096)
def code_of(name: str) -> str:
    """The code for a country's code, name or IRI; anything else comes back as it is."""
    import pycountry

    text = _CODE_LISTS.sub("", name)
    if text.upper() in UNIONS or _SUBDIVISION.fullmatch(text.upper()):
        return _OVERSEAS.get(text.upper(), text.upper())
    try:
        return str(pycountry.countries.lookup("GB" if text.upper() == "UK" else text).alpha_2)
    except LookupError:
        return name


@lru_cache(maxsize=8192)
def containing(code: str, day: date | None = None) -> tuple[str, ...]:
    """The regions that it lies directly in, on that day."""
    if code in _OVERSEAS:
        return (_OVERSEAS[code],)
    if code in _OUTLYING:
        return _OUTLYING[code]
    if _SUBDIVISION.fullmatch(code):
        import pycountry

        return (getattr(pycountry.subdivisions.get(code=code), "parent_code", None) or code[:2],)
    if code in _TERRITORIES:
        return (_TERRITORIES[code],)
    if code == "EU":
        return ("EEA",) if members_of("EU", day) <= members_of("EEA", day) else ()
    return tuple(union for union in UNIONS if code in members_of(union, day))


def above(code: str, day: date | None = None) -> frozenset[str]:
    """It, and all that it lies in."""
    return frozenset({code}).union(*(above(each, day) for each in containing(code, day)))


def parts_of(code: str) -> list[str]:
    """A union's members today, or all of a country's or subdivision's subdivisions."""
    import pycountry

    if code in UNIONS:
        return sorted(members_of(code))
    found = pycountry.subdivisions.get(country_code=code[:2]) if name_of(code) else None
    return sorted(each.code for each in found or () if code in above(each.code) - {each.code})


@lru_cache(maxsize=8192)
def name_of(code: str) -> str | None:
    """None unless it is the code of a built-in region."""
    import pycountry

    if code != code.upper():
        return None
    if country := pycountry.countries.get(alpha_2=code):
        return str(getattr(country, "common_name", country.name))
    subdivision = pycountry.subdivisions.get(code=code) if "-" in code else None
    return str(getattr(subdivision, "name", "")) or UNIONS.get(code)
