"""The built-in regions, for looking at."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from policies.odrl import regions


@dataclass(frozen=True)
class BuiltIn:
    code: str
    name: str

    @property
    def within(self) -> list["BuiltIn"]:
        """What it lies directly in today."""
        return _listed(regions.containing(self.code))

    @property
    def parts(self) -> list["BuiltIn"]:
        """A union's members today, or all subdivisions."""
        return _listed(regions.parts_of(self.code))

    @property
    def memberships(self) -> list[regions.Membership]:
        return [each for each in regions.MEMBERSHIPS if self.code in (each.union, each.country)]


def find(text: str) -> BuiltIn | None:
    name = regions.name_of(code := regions.code_of(text))
    return BuiltIn(code, name) if name else None


def unions() -> list[BuiltIn]:
    return [BuiltIn(code, name) for code, name in regions.UNIONS.items()]


def countries() -> list[BuiltIn]:
    import pycountry

    return _listed([each.alpha_2 for each in pycountry.countries])


def _listed(codes: Iterable[str]) -> list[BuiltIn]:
    found = (BuiltIn(code, regions.name_of(code) or code) for code in codes)
    # Decomposed, so that Åland comes among the As.
    return sorted(found, key=lambda each: unicodedata.normalize("NFD", each.name.casefold()))
