import json
from datetime import date

import pycountry
import pytest

from policies.odrl import regions
from tests.support.needs import shared

OVERSEAS = "FR-BL FR-NC FR-PF FR-PM FR-TF FR-WF NL-AW NL-BQ1 NL-BQ2 NL-BQ3 NL-CW NL-SX".split()


def cldr(name):
    return json.loads(shared(f"data/reasoning/cldr/{name}.json").read_text())["supplemental"][name]


def test_every_subdivision_lies_in_what_cldr_puts_it_in():
    def code(name):
        return name if len(name) == 2 else f"{name[:2]}-{name[2:]}".upper()

    wholes = {
        code(part): code(whole)
        for whole, parts in cldr("subdivisionContainment").items()
        for part in parts["_contains"]
    }
    assert set(wholes) == {each.code for each in pycountry.subdivisions}
    apart = {part for part, whole in wholes.items() if whole not in regions.above(part)}
    assert apart == {*OVERSEAS, "FR-CP", "NO-21"}
    # ISO 3166-2 has Alsace between these two and the Grand Est; CLDR has it beside them.
    nearer = {part for part, whole in wholes.items() if regions.containing(part) != (whole,)}
    assert nearer - apart == {"FR-67", "FR-68"}


def test_the_eu_and_the_countries_are_those_of_cldr():
    groups = {name: each["_contains"] for name, each in cldr("territoryContainment").items()}
    assert regions.members_of("EU") == set(groups["EU"])
    assert regions.members_of("EEA") == {*groups["EU"], "IS", "LI", "NO"}
    assert all(map(regions.name_of, groups["UN"]))
    territories = {part for parts in groups.values() for part in parts}
    assert {each.alpha_2 for each in pycountry.countries} <= territories


@pytest.mark.parametrize("code", ["AX", "GF", "GP", "MF", "MQ", "RE", "YT"])
def test_a_part_of_the_eu_with_a_country_code_lies_in_the_subdivision_of_its_name(code):
    [twin] = regions.containing(code)
    # Åland is Landskapet Åland, and French Guiana is Guyane (française).
    stem = {"AX": "land", "GF": "Guyane"}.get(code) or regions.name_of(code)[:5]
    assert (stem in regions.name_of(twin), "EU" in regions.above(code)) == (True, True)


@pytest.mark.parametrize("code", OVERSEAS)
def test_a_subdivision_outside_the_treaties_is_the_place_of_its_own_code(code):
    twin = regions.code_of(code)
    stem = {"FR-NC": "Cal", "FR-PF": "Polyn", "FR-TF": "Terr", "FR-PM": "Miquelon"}.get(code)
    assert (stem or regions.name_of(code)[-4:]) in regions.name_of(twin)
    assert regions.above(code) == {code, twin, twin[:2]}
    assert twin[:2] not in cldr("territoryContainment")["EU"]["_contains"]
    assert code not in regions.parts_of(code[:2])


@pytest.mark.parametrize(
    ("code", "day", "unions"),
    [
        ("GB", "1972-12-31", ""),
        ("GB-SCT", "1973-01-01", "EU"),
        ("GB", "2020-01-31", "EEA EU"),
        ("GB", "2020-02-01", ""),
        ("AT", "1994-06-01", "EEA"),
        ("HR", "2013-06-30", ""),
        ("HR", "2013-07-01", "EU"),
        ("HR", "2014-04-12", "EEA EU"),
        ("LI", "1995-04-30", ""),
        ("CH", "2030-01-01", ""),
        ("AX", "1994-06-01", "EEA"),
        ("AX", "2030-01-01", "EEA EU"),
        ("RE", "2030-01-01", "EEA EU"),
        ("AW", "2030-01-01", ""),
        ("FR-CP", "2030-01-01", ""),
        ("NO-21", "2030-01-01", ""),
        ("NO-22", "2030-01-01", "EEA"),
    ],
)
def test_membership_has_its_dates(code, day, unions):
    found = regions.above(code, date.fromisoformat(day)) & regions.UNIONS.keys()
    assert sorted(found) == unions.split()
