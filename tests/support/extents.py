"""Policies that define the periods and regions which they name."""

from tests.support import odrl

EMBARGO, REVIEW, RELEASE = (f"<urn:example:{name}>" for name in ("embargo", "review", "release"))
CALENDAR = f"""
{EMBARGO} a acd:Period ; acd:start "2030-01-01"^^xsd:date ; acd:end "2030-03-31"^^xsd:date .
{REVIEW} a acd:Period ; acd:related [ acd:relation "after", "metBy" ; acd:other {EMBARGO} ] .
{RELEASE} a <http://www.w3.org/2006/time#ProperInterval> ;
    <http://www.w3.org/2006/time#intervalAfter> {REVIEW} .
"""
BENELUX, COAST, ALPS = (f"<urn:example:{name}>" for name in ("benelux", "coast", "alps"))
ATLAS = f"""
{BENELUX} a acd:Region ; acd:member "BE", "NL", "LU" .
{COAST} a acd:Region ; acd:box "3 51 7 54" ;
    acd:related [ acd:relation "TPP", "NTPP" ; acd:other {BENELUX} ] .
{ALPS} a acd:Region ; acd:box "5 43 16 48" .
"""


def at(operator, period):
    return odrl.when("dateTime", operator, period)


def inside(region, operator="isPartOf"):
    return odrl.when("spatial", operator, region)


def placed(*rules, **options):
    return odrl.policy(*rules, **options) + CALENDAR + ATLAS
