"""The controlled values that DCAT-AP asks for, by IRI, with their labels. Pure."""

import mimetypes
import re
from functools import lru_cache

from core.rdf.terms import local_name

AUTHORITY = "http://publications.europa.eu/resource/authority/"
MEDIA_TYPE_REGISTRY = "http://www.iana.org/assignments/media-types/"

THEMES = {
    f"{AUTHORITY}data-theme/{code}": label
    for code, label in {
        "AGRI": "Agriculture and food",
        "ECON": "Economy and finance",
        "EDUC": "Education, culture and sport",
        "ENER": "Energy",
        "ENVI": "Environment",
        "GOVE": "Government",
        "HEAL": "Health",
        "INTR": "International issues",
        "JUST": "Justice and public safety",
        "SOCI": "Population and society",
        "REGI": "Regions and cities",
        "TECH": "Science and technology",
        "TRAN": "Transport",
    }.items()
}

_THEME_NAMES = {
    name.casefold(): iri for iri, label in THEMES.items() for name in (local_name(iri), label)
}
# The label, then what data.json writes, then other spellings.
_FREQUENCIES = {
    "CONT": ("Continuous", "R/PT1S", "continuously", "continual", "real time", "realtime"),
    "HOURLY": ("Hourly", "R/PT1H"),
    "DAILY": ("Daily", "R/P1D"),
    "WEEKLY": ("Weekly", "R/P1W", "R/P7D"),
    "BIWEEKLY": ("Fortnightly", "R/P2W"),
    "MONTHLY": ("Monthly", "R/P1M"),
    "QUARTERLY": ("Quarterly", "R/P3M"),
    "ANNUAL_2": ("Twice a year", "R/P6M", "semiannual"),
    "ANNUAL": ("Annual", "R/P1Y", "annually", "yearly"),
    "BIENNIAL": ("Every two years", "R/P2Y"),
    "IRREG": ("Irregular", "irregular"),
    "NEVER": ("Never", "never"),
}
FREQUENCIES = {f"{AUTHORITY}frequency/{code}": row[0] for code, row in _FREQUENCIES.items()}
RECURRENCES = {f"{AUTHORITY}frequency/{code}": row[1] for code, row in _FREQUENCIES.items()}
_FREQUENCY_NAMES = {
    name.casefold(): f"{AUTHORITY}frequency/{code}"
    for code, names in _FREQUENCIES.items()
    for name in (code, *names)
}

ACCESS_RIGHTS = {
    "public": f"{AUTHORITY}access-right/PUBLIC",
    "restricted": f"{AUTHORITY}access-right/RESTRICTED",
    "non-public": f"{AUTHORITY}access-right/NON_PUBLIC",
}

MEDIA_TYPES = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "gz": "application/gzip",
    "html": "text/html",
    "json": "application/json",
    "jsonl": "application/jsonl",
    "kml": "application/vnd.google-earth.kml+xml",
    "ods": "application/vnd.oasis.opendocument.spreadsheet",
    "parquet": "application/vnd.apache.parquet",
    "rdf": "application/rdf+xml",
    "tsv": "text/tab-separated-values",
    "ttl": "text/turtle",
    "txt": "text/plain",
    "xls": "application/vnd.ms-excel",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}
_SUFFIXES = {media_type: suffix for suffix, media_type in MEDIA_TYPES.items()} | {
    "application/vnd.geo+json": "geojson",
    "application/octet-stream": "",
}
_WEB = re.compile(r"https?://[^\s/]\S*", re.IGNORECASE)


def is_web_address(text: str) -> bool:
    return _WEB.fullmatch(text) is not None


def theme_named(name: str) -> str:
    """The IRI of one of the EU's themes, or else the name as it is."""
    return _THEME_NAMES.get(name.casefold(), name)


def frequency_named(name: str) -> str:
    return _FREQUENCY_NAMES.get(name.casefold(), name)


def media_type_of(suffix: str) -> str:
    suffix = suffix.lower().lstrip(".")
    return MEDIA_TYPES.get(suffix) or mimetypes.types_map.get(f".{suffix}", "")


@lru_cache(maxsize=1024)
def format_label(format: str, media_type: str = "") -> str:
    """One short name for the many ways in which portals write a format: CSV."""
    name = format.strip() or media_type
    if "://" in name:
        name = name.partition("media-types/")[2] or local_name(name)
    if re.fullmatch(r"[a-z]+/[\w.+-]+(;.*)?", name):
        kind = name.partition(";")[0]
        guessed = mimetypes.guess_extension(kind) or kind.rpartition("/")[2]
        name = _SUFFIXES.get(kind, guessed)
    return " ".join(name.lstrip(".").upper().split())[:40]
