"""The built-in regions that a dataset's place names, however its source wrote it. Pure."""

import gettext
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any
from urllib.parse import unquote

from catalog.datasets.dcat.namespaces import DCT
from catalog.datasets.dcat.values import label_of
from catalog.datasets.search.words import words_of
from catalog.datasets.vocabularies import is_web_address
from core.rdf.descriptions import text_of
from policies.odrl import regions

WORLD = "world"
# After a code: some part of that region, for which there is no code.
PART = "/"
_MAX_PLACES = 300
_LANGUAGES = "bg ca cs da de el es et fi fr ga hr hu is it lt lv mt nb nl pl pt ro sk sl sv".split()
_ALIASES = {
    WORLD: "world, the world, worldwide, global",
    "EU": "European Union, the European Union",
    "EEA": "European Economic Area, the European Economic Area",
    "GB": "Great Britain, U.K.",
    "NL": "the Netherlands",
    "RU": "Russia",
    "TR": "Turkey",
    "US": "U.S., U.S.A.",
    "US-DC": "Washington D.C., Washington DC",
}
# The EU's own spellings.
_CODES = {"EL": "GR", "UK": "GB", "EUR": "EU", "EU": "EU", "EEA": "EEA"}
# In the order of their official keys, 01 to 16.
_GERMAN_STATES = "SH HH NI HB NW HE RP BW BY SL BE BB MV SN ST TH".split()
_GERMAN_KEY = re.compile(r"dcat-ap\.de/def/politicalGeocoding/\w+/(0[1-9]|1[0-6])(\d*)$")
# Lists whose codes begin with a country's.
_CODE_LISTS = re.compile(
    r"(?:/nuts/code/|/nuts/)([A-Z]{2})([0-9A-Z]{0,3})$"
    r"|/authority/(?:country|place|atu)/([A-Z]{3})(_\w+)?$"
)


def of_dataset(dataset: Mapping[str, Any]) -> set[str]:
    """The field holds one address or the names of several places; the statements hold them all."""
    said = dataset["statements"].get(DCT + "spatial", ())[:_MAX_PLACES]
    texts = {dataset["spatial"], *map(text_of, said), *map(label_of, said)}
    return narrowest({code for text in texts if text for code in codes_in(text[:500])})


def narrowest(codes: set[str]) -> set[str]:
    """“Bavaria, Germany” is about Bavaria, and not about the rest of Germany too."""
    wider = {each for code in codes for each in above(code) if each != code}
    return codes - (wider - regions.UNIONS.keys())


@lru_cache(maxsize=8192)
def above(code: str) -> frozenset[str]:
    return regions.above(code.removesuffix(PART))


@lru_cache(maxsize=8192)
def codes_in(text: str) -> frozenset[str]:
    if is_web_address(text):
        return frozenset(_at_address(text.rstrip("/")))
    if whole := code_of(text):
        return frozenset({whole})
    parts = [part.strip() for part in re.split(r"[,;]| and | & ", text) if part.strip()]
    named = [_names().get(_key(part), set()) for part in parts]
    if all(each or _as_code(part) for part, each in zip(parts, named, strict=True)):
        found = {code for part in parts if (code := code_of(part))}
    else:
        # After a town, CA is seldom Canada, and Georgia may be either.
        found = {code for each in named if len(each) == 1 for code in each}
    countries = {code for code in found if len(code) == 2}
    return frozenset(found.union(*(_among(each, countries) for each in named)))


def code_of(text: str) -> str | None:
    """The one region with this code or name. A country goes before a subdivision called alike."""
    named = _names().get(_key(text), set())
    best = {code for code in named if "-" not in code} or narrowest(named)
    return _as_code(text.strip()) or (min(best) if len(best) == 1 else None)


def _among(codes: Iterable[str], countries: set[str]) -> set[str]:
    """Which Limburg is meant, if its country is named too."""
    found = {code for code in codes if "-" in code and code[:2] in countries}
    return found if len(found) == 1 and countries.isdisjoint(codes) else set()


def _as_code(text: str) -> str | None:
    """In capitals only, or “no” and “and” would be countries."""
    if not (text.isupper() and re.fullmatch(r"[A-Z]{2}(?:[A-Z]|-[A-Z0-9]{1,3})?", text)):
        return None
    code = _CODES.get(text) or regions.code_of(text)
    return code if regions.name_of(code) else None


def _at_address(address: str) -> Iterator[str]:
    if key := _GERMAN_KEY.search(address):
        yield f"DE-{_GERMAN_STATES[int(key[1]) - 1]}{PART if key[2].strip('0') else ''}"
    elif listed := _CODE_LISTS.search(address):
        if country := _as_code(listed[1] or listed[3]):
            yield country + (PART if listed[2] or listed[4] else "")
    elif regions.name_of(code := regions.code_of(address)):
        yield code
    elif named := code_of(unquote(address.rpartition("/")[2]).replace("_", " ").lower()):
        yield named


def _key(name: str) -> str:
    return " ".join(words_of(name))


@cache
def _names() -> dict[str, set[str]]:
    import pycountry

    def translators(domain: str, languages: Iterable[str]) -> list[gettext.NullTranslations]:
        folder = pycountry.LOCALES_DIR
        return [gettext.translation(domain, folder, [each], fallback=True) for each in languages]

    names: dict[str, set[str]] = defaultdict(set)
    european = translators("iso3166-1", _LANGUAGES)
    for country in pycountry.countries:
        own = {getattr(country, each, country.name) for each in ("common_name", "official_name")}
        own |= {country.name, *(each.gettext(country.name) for each in european)}
        for name in own:
            names[_key(name)].add(country.alpha_2)
    [english] = translators("iso3166-2", ["en"])
    subdivisions: Iterable[Any] = pycountry.subdivisions
    for subdivision in subdivisions:
        # As in “Wales [Cymru GB-CYM]” and “Valenciana, Comunidad”.
        name = subdivision.name.partition(" [")[0].rstrip("*")
        turned = " ".join(reversed(name.split(", ")))
        for each in {name, turned, english.gettext(subdivision.name)}:
            names[_key(each)].add(subdivision.code)
    for code, aliases in _ALIASES.items():
        names.update((_key(alias), {code}) for alias in aliases.split(", "))
    return dict(names)
