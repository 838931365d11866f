"""Named periods and regions through the engine's routes: deciding, checking and wording."""

import itertools

import pytest

from policies import odrl as engine
from policies.answers import Answers
from policies.odrl.definitions import Definitions
from policies.reasoning.networks.limits import Deadline
from policies.reasoning.placing import with_extents
from tests.support import odrl
from tests.support.extents import (
    ALPS,
    BENELUX,
    COAST,
    EMBARGO,
    RELEASE,
    REVIEW,
    at,
    inside,
    placed,
)

ANSWERS = Answers()


def permits(document, context):
    request = {"assignee": "urn:x:a", "action": "read", "target": "urn:x:d", "context": context}
    return ANSWERS.evaluate([document], request)["decision"] == "permit"


def truth(condition, **context):
    """A permission needs true, and a prohibition holds unless false."""
    is_true = permits(placed(odrl.may("read", condition)), context)
    is_false = permits(placed(odrl.may("read"), odrl.may_not("read", condition)), context)
    return "T" if is_true else "F" if is_false else "?"


@pytest.mark.parametrize(
    ("operator", "period", "truths"),
    [
        ("isPartOf", EMBARGO, "FTTF"),
        ("gt", EMBARGO, "FFFT"),
        ("lt", EMBARGO, "TFFF"),
        ("isNoneOf", EMBARGO, "TFFT"),
        ("eq", REVIEW, "FFF?"),
        ("lteq", REVIEW, "TTT?"),
        ("gteq", RELEASE, "FFF?"),
        ("isAnyOf", f"{EMBARGO}, {RELEASE}", "FTT?"),
        ("isAllOf", EMBARGO, "????"),
        ("eq", "<urn:example:undefined>", "????"),
    ],
)
def test_a_time_is_in_a_period_or_is_not_or_may_be(operator, period, truths):
    times = ("2029-12-31T23:59:59Z", "2030-01-01T00:00:00Z", "2030-03-31T23:59:59Z", "2030-04-02")
    assert "".join(truth(at(operator, period), dateTime=time) for time in times) == truths


def test_a_request_can_state_its_place_only_where_the_dates_leave_it_open():
    stated = {REVIEW[1:-1]: "during"}
    assert truth(at("eq", REVIEW), dateTime="2031-01-01", **stated) == "T"
    assert truth(at("eq", REVIEW), dateTime="2030-01-01", **stated) == "F"


@pytest.mark.parametrize(
    ("region", "truths"),
    [(BENELUX, "TTFF?T?"), (COAST, "??FF?TF"), (ALPS, "?????FT"), ('"NL-ZH"', "?TFF???")],
)
def test_a_place_is_in_a_region_or_is_not_or_may_be(region, truths):
    places = ("NL", "NL-ZH", "FR", "US", "EU", COAST[1:-1], ALPS[1:-1])
    assert "".join(truth(inside(region), spatial=place) for place in places) == truths


@pytest.mark.parametrize(
    ("region", "truths"),
    [('"EU"', "FTT???"), (BENELUX, "TTT???"), ('"Atlantis"', "???F??"), ('"Russia"', "??????")],
)
def test_only_a_known_place_is_outside_a_known_region(region, truths):
    places = ("DE", "RU", "NL-AW", "Atlantis", "ZZ-1", "https://example.org/Paris")
    assert "".join(truth(inside(region, "isNoneOf"), spatial=each) for each in places) == truths


def test_a_documents_own_hierarchy_says_what_is_outside():
    tree = "<urn:x:north> odrl:partOf <urn:x:land> . <urn:x:south> odrl:partOf <urn:x:land> ."
    tree += "<urn:x:Bern> odrl:partOf <https://www.iso.org/obp/ui/#iso:code:3166:CH> ."

    def outside(region):
        document = odrl.policy(odrl.may("read", inside(region, "isNoneOf"))) + tree
        places = ("urn:x:north", "urn:x:south", "urn:x:Bern", "urn:x:elsewhere")
        return [each[6:] for each in places if permits(document, {"spatial": each})]

    assert (outside("<urn:x:north>"), outside('"EU"')) == (["south", "Bern"], ["Bern"])


def test_a_region_that_nothing_describes_is_named():
    def messages(region):
        document = odrl.policy(odrl.may("read", "odrl:target <urn:x:d>", inside(region)))
        return [
            (p["code"], "ISO 3166" in p["message"]) for p in ANSWERS.validate(document)["problems"]
        ]

    assert (messages('"Russia"'), messages('"RU"')) == ([("bad-value", True)], [])


def test_a_union_has_the_members_of_the_day():
    days = ({"dateTime": "2019-06-01"}, {"dateTime": "2021-06-01"}, {})
    assert [truth(inside('"EU"'), spatial="GB", **day) for day in days] == ["T", "F", "F"]


@pytest.mark.parametrize("syntax", ["turtle", "jsonld", "rdfxml"])
def test_what_is_inferred_is_written_down_and_stays_the_same(syntax):
    document = placed(odrl.may("read", at("eq", RELEASE), inside(COAST)))
    closed = with_extents(engine.read_policy(document))
    again = engine.read_policy(engine.write_policy(closed, syntax))
    first, *others = (Definitions(each.about) for each in (closed, again, with_extents(again)))
    assert first.periods[RELEASE[1:-1]].phases
    assert all((each.periods, each.regions) == (first.periods, first.regions) for each in others)


def test_a_sentence_says_what_the_name_stands_for():
    rules = (
        odrl.may("read", at("gt", EMBARGO), inside(BENELUX)),
        odrl.may("print", at("eq", REVIEW)),
    )
    text = ANSWERS.explain(placed(*rules))["text"]
    assert "after embargo (1 January 2030 (UTC) to 31 March 2030 (UTC))" in text
    assert "benelux (Belgium, Luxembourg, Netherlands)" in text
    assert "during review (dates not set; not before 1 April 2030, 00:00 UTC; it is after" in text


@pytest.mark.parametrize(
    ("more", "code", "cause"),
    [
        (
            f'{EMBARGO} acd:related [ acd:relation "after" ; acd:other {RELEASE} ] .',
            "inconsistent-extents",
            "cannot all hold",
        ),
        (f'{REVIEW} acd:start "soon" .', "bad-extent", "one date or time"),
        (
            f'{REVIEW} acd:start "2031-01-02" ; acd:end "2031-01-01" .',
            "bad-extent",
            "before it ends",
        ),
        (
            f'{REVIEW} acd:related [ acd:relation "near" ; acd:other {EMBARGO} ] .',
            "bad-extent",
            "some of before",
        ),
        (f'{BENELUX} acd:box "1 2 3" .', "bad-extent", "west, south"),
    ],
)
def test_a_definition_that_cannot_hold_is_refused(more, code, cause):
    document = placed(odrl.may("read", "odrl:target <urn:x:d>", at("eq", RELEASE)))
    assert [p["code"] for p in ANSWERS.validate(document)["problems"]] == ["undated-period"]
    answer = ANSWERS.validate(document + more)
    assert (answer["valid"], answer["problems"][0]["code"]) == (False, code)
    assert cause in answer["problems"][0]["message"]


def test_definitions_that_take_too_long_are_refused(monkeypatch):
    monkeypatch.setattr("policies.reasoning.extents.Deadline", lambda timeout: Deadline(0))
    [problem, *_] = ANSWERS.validate(
        placed(odrl.may("read", "odrl:target <urn:x:d>", at("eq", RELEASE)))
    )["problems"]
    assert (problem["severity"], problem["code"]) == ("error", "undecided")


def clashes(permitted, prohibited):
    rules = odrl.may("read", *permitted), odrl.may_not("read", *prohibited)
    found = ANSWERS.conflicts([placed(*rules, conflict="invalid")])["conflicts"]
    found = [each for each in found if len(each["rules"]) == 2]
    for witness in (each["witness"] for each in found):
        assert permits(placed(rules[0]), witness["context"])
        assert not permits(placed(odrl.may("read"), rules[1]), witness["context"])
    return bool(found)


def test_rules_on_periods_conflict_if_some_dates_would_make_them():
    order = [EMBARGO, REVIEW, RELEASE]
    for (first, one), (second, other) in itertools.product(enumerate(order), repeat=2):
        assert clashes([at("eq", one)], [at("eq", other)]) == (first == second)
        assert clashes([at("gt", one)], [at("eq", other)]) == (first < second)
    assert clashes([at("eq", REVIEW)], [at("gt", '"2040-01-01"')])
    assert not clashes([at("eq", RELEASE)], [at("lt", '"2030-02-01"')])


@pytest.mark.parametrize(
    ("permitted", "prohibited", "expected"),
    [
        (BENELUX, '"LU"', True),
        (BENELUX, '"FR"', False),
        (COAST, BENELUX, True),
        (COAST, '"DE"', False),
        (COAST, ALPS, False),
        (ALPS, '"DE"', True),
        ('"EU"', COAST, True),
    ],
)
def test_rules_on_regions_conflict_unless_they_surely_share_no_ground(
    permitted, prohibited, expected
):
    assert clashes([inside(permitted)], [inside(prohibited)]) == expected


def test_a_conflict_follows_the_dates_of_membership():
    in_the_eu, britain = inside('"EU"'), [inside('"GB"')]
    assert clashes([in_the_eu, at("gt", '"2019-01-01"')], britain)
    assert not clashes([in_the_eu, at("gt", '"2021-01-01"')], britain)


def test_a_duty_between_periods_in_the_wrong_order_cannot_be_kept():
    def kinds(after, before):
        duty = f"odrl:duty [ odrl:action odrl:delete ; {at('gt', after)} ; {at('lt', before)} ]"
        found = ANSWERS.conflicts([placed(odrl.may("read", duty))])["conflicts"]
        return [each["kind"] for each in found]

    assert (kinds(REVIEW, RELEASE), kinds(RELEASE, REVIEW)) == ([], ["impossible-duty"])


def test_policies_are_compared_by_what_their_periods_mean():
    def relation(first, second):
        return ANSWERS.compare(first, second)["relation"]

    late, later = (placed(odrl.may("read", at("gt", each))) for each in (REVIEW, RELEASE))
    assert relation(later, late) == "narrower"
    assert (
        relation(late + f'{REVIEW} acd:start "2030-05-01" ; acd:end "2030-05-31" .', late)
        == "broader"
    )
    dated = odrl.policy(odrl.may("read", at("gt", '"2030-03-31"')))
    assert relation(placed(odrl.may("read", at("gt", EMBARGO))), dated) == "equivalent"
