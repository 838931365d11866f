import random
from dataclasses import replace
from datetime import UTC
from itertools import combinations, permutations, product

import pytest

from policies.odrl.extents.model import (
    AFTER,
    ALLEN,
    BEFORE,
    DURING,
    USUAL,
    Box,
    NamedPeriod,
    NamedRegion,
    Phase,
    Relation,
)
from policies.odrl.times import instant_at, period_of
from policies.reasoning.extents import (
    Contradictory,
    Undecided,
    contradiction,
    inferred,
    relations_between,
    witness_layout,
)
from policies.reasoning.extents.statements import restated
from policies.reasoning.networks.models import allen_between

FRANCE, LUXEMBOURG = Box(-5.2, 41.3, 9.6, 51.1), Box(5.7, 49.4, 6.5, 50.2)
FIJI = Box(176, -21, -178, -12)


def relations(said):
    return tuple(Relation(USUAL.get(how) or frozenset(how.split()), other) for how, other in said)


def period(iri, *said, start=None, end=None):
    return NamedPeriod(
        iri, iri.title(), period_of(start, UTC), period_of(end, UTC), relations(said)
    )


def region(iri, *said, box=None, members=""):
    return NamedRegion(iri, iri.title(), box, tuple(members.split()), relations(said))


def texts(extents):
    return [each.text for each in contradiction(extents)]


def test_a_contradiction_names_only_the_dates_and_relations_that_cause_it():
    periods = [
        period("embargo", start="2026-01-01", end="2026-06-30"),
        period("review", ("is after", "embargo"), ("is before", "trial")),
        period("trial", ("is before", "wrap"), start="2026-05-01T09:30:00Z"),
        period("wrap"),
    ]
    assert texts(periods) == [
        "Embargo ends on 30 June 2026.",
        "Review is after Embargo.",
        "Review is before Trial.",
        "Trial starts on 1 May 2026 at 09:30:00 UTC.",
    ]
    assert [each.relation for each in contradiction(periods)] == [None, *periods[1].related, None]
    for ask in (relations_between, witness_layout, lambda some: inferred(some, ["trial"])):
        with pytest.raises(Contradictory):
            ask(periods)


def test_a_period_may_last_one_day_but_not_end_before_it_starts():
    assert not texts([period("a", start="2026-01-01", end="2026-01-01")])
    assert len(texts([period("a", start="2026-01-02", end="2026-01-01")])) == 2
    assert texts([period("a", ("<", "a"))]) == ["A ends before the start of A."]


def test_nothing_defined():
    assert (contradiction([]), inferred([], ["a"]), relations_between([])) == ([], [], {})
    assert witness_layout([]) == ({}, {})


def test_time_running_out_is_not_a_verdict():
    with pytest.raises(Undecided):
        contradiction([period("a", ("<", "b")), period("b")], timeout=0)


def test_a_period_stands_alone_without_the_names_of_others():
    embargo = period("embargo", end="2026-06-30")
    extents = [embargo, period("b", ("mi", "embargo")), period("c", ("is after", "b")), region("r")]
    b, c, r = inferred(extents, ["r", "c", "b"])
    assert b.phases == (
        Phase(None, {BEFORE}),
        Phase(embargo.ends, {DURING}),
        Phase(embargo.ends + 1, {DURING, AFTER}),
    )
    assert (b.related, c.related) == (relations([("< m", "c")]), relations([("> mi", "b")]))
    assert r == region("r")
    assert inferred(extents, ["embargo"]) == [embargo]


# Dates are this far apart, which leaves room for every order of the endpoints between them.
STEP = 6
DATES = (STEP, 2 * STEP)
SPANS = list(combinations(range(3 * STEP + 1), 2))
BETWEEN = {pair: allen_between(*pair) for pair in product(SPANS, repeat=2)}


def small_periods(chance):
    def date():
        return instant_at(chance.choice(DATES)) if chance.random() < 0.6 else None

    def how():
        usual = ["is before", "is after", "is during", "includes", "does not overlap"]
        return chance.choice([*usual, " ".join(chance.sample(list(ALLEN), chance.randint(1, 5)))])

    # Two of the six endpoints have dates, so at most four share a stretch.
    first, last = map(instant_at, DATES)
    start, end = chance.choice([(first, last), (first, None), (last, None), (None, first)])
    return [
        period("a", start=start, end=end),
        period("b", (how(), "a"), end=None if start and end else chance.choice([first, last])),
        period("c", (how(), "b"), *[(how(), "a")] * chance.randint(0, 1), start=date()),
    ]


def models_of(periods):
    found = [{}]
    for each in periods:
        own = [s for s in SPANS if each.begins in (None, s[0]) and each.ends in (None, s[1])]
        found = [
            model | {each.iri: span}
            for model in found
            for span in own
            if all(BETWEEN[span, model[other]] in among for among, other in each.related)
        ]
    return found


def test_periods_agree_with_trying_every_small_model():
    chance, consistent = random.Random(1), 0
    for _ in range(150):
        periods = small_periods(chance)
        if conflict := contradiction(periods):
            assert not models_of(periods)
            by_iri = {each.iri: each for each in periods}
            assert contradiction(restated(by_iri, conflict))
            for fewer in combinations(conflict, len(conflict) - 1):
                assert not contradiction(restated(by_iri, fewer))
            continue
        consistent += 1
        models = models_of(periods)
        exact = relations_between(periods)
        for a, b in permutations("abc", 2):
            assert exact.get((a, b), set(ALLEN)) == {BETWEEN[m[a], m[b]] for m in models}
        for each in inferred(periods, list("abc")):
            spans = {model[each.iri] for model in models}
            assert all(
                a.positions != b.positions
                for a, b in zip(each.phases, each.phases[1:], strict=False)
            )
            for instant in range(STEP // 2, 3 * STEP, STEP // 2):
                seen = {(BEFORE, DURING, AFTER)[(s <= instant) + (e <= instant)] for s, e in spans}
                assert each.positions_at(instant) == seen
        spans, dates = witness_layout(periods)
        assert list(dates.values()) == sorted(set(dates.values()))
        for each in periods:
            start, end = spans[each.iri]
            assert (dates.get(each.begins, start), dates.get(each.ends, end)) == (start, end)
            assert all(allen_between((start, end), spans[o]) in among for among, o in each.related)
    assert 40 < consistent < 140


def test_luxembourg_is_not_inferred_to_lie_in_france():
    regions = [region("france", box=FRANCE), region("luxembourg", box=LUXEMBOURG)]
    assert relations_between(regions) == {}
    assert inferred(regions, ["france", "luxembourg"]) == regions
    assert not contradiction([regions[0], region("luxembourg", ("EC", "france"), box=LUXEMBOURG)])
    coded = [replace(regions[0], members=("FR",)), replace(regions[1], members=("LU",))]
    assert relations_between(coded)["luxembourg", "france"] == {"DC", "EC"}


@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        (FIJI, FRANCE, True),
        (FIJI, Box(-10, -20, 10, -15), True),
        (FIJI, Box(-179, -20, -170, -15), False),
        (FIJI, Box(170, -20, 177, -15), False),
        (FIJI, Box(179, -20, -179, -15), False),
        (Box(170, 0, 180, 5), Box(-180, 0, -170, 5), False),
        (Box(0, 0, 1, 1), Box(1, 1, 2, 2), False),
        (Box(0, 80, 10, 90), Box(50, 80, 60, 90), False),
    ],
)
def test_boxes_that_share_no_point_keep_regions_apart(first, second, apart):
    found = relations_between([region("a", box=first), region("b", box=second)])
    assert found == ({("a", "b"): {"DC"}, ("b", "a"): {"DC"}} if apart else {})


def test_boxes_take_part_in_a_contradiction():
    inside = region("c", ("lies in", "a"), ("PO", "b"))
    assert texts([region("a", box=FIJI), region("b", box=FRANCE), inside]) == [
        "A lies within longitudes 176 to -178 and latitudes -21 to -12.",
        "B lies within longitudes -5.2 to 9.6 and latitudes 41.3 to 51.1.",
        "C lies in A.",
        "C partly overlaps B.",
    ]


@pytest.mark.parametrize(
    ("said", "members", "possible"),
    [
        ([("lies in", "FR"), ("lies in", "DE")], "", False),
        ([("lies in", "FR-IDF"), ("lies outside", "EEA")], "", False),
        ([("lies in", "FR-IDF"), ("PO", "FR-BRE")], "", False),
        ([("lies in", "FR-IDF"), ("EC", "FR-NOR")], "", True),
        ([("lies in", "FR-IDF"), ("contains", "FR")], "", False),
        ([("lies in", "EU"), ("contains", "GB")], "", False),
        ([("lies in", "EEA"), ("lies outside", "EU")], "", True),
        ([("lies in", "EEA")], "EU NO IS LI", True),
        ([("TPP NTPP", "EEA")], "EU NO IS LI", False),
        ([("PO", "FR")], "BE NL LU", False),
        ([("PO", "EU")], "BE NL LU", False),
        ([("PO", "EU")], "BE CH", True),
    ],
)
def test_built_in_regions(said, members, possible):
    assert (not contradiction([region("a", *said, members=members)])) == possible


def test_a_region_with_members_has_no_other_ground():
    benelux = region("benelux", members="BE NL LU")
    site = region("site", ("lies in", "benelux"), ("lies outside", "BE"), ("lies outside", "NL"))
    assert inferred([benelux, site], ["site"])[0].covers == ({"LU"},)
    nowhere = replace(site, related=site.related + relations([("lies outside", "LU")]))
    assert texts([benelux, nowhere])[:2] == [
        "Benelux consists of Belgium, Netherlands and Luxembourg.",
        "Site lies in Benelux.",
    ]


def rcc8_between(first, second):
    """Of two sets of closed squares in the plane."""

    def grown(cells):
        return {(x + a, y + b) for x, y in cells for a, b in product((-1, 0, 1), repeat=2)}

    if first == second:
        return "EQ"
    if first < second:
        return "NTPP" if grown(first) <= second else "TPP"
    if first > second:
        return "NTPPI" if grown(second) <= first else "TPPI"
    return "PO" if first & second else "EC" if grown(first) & second else "DC"


def test_nothing_false_is_inferred_from_what_is_true_of_a_map():
    chance, settled = random.Random(2), 0
    for _ in range(60):
        cells, members = {}, {}
        for name in "abcde":
            sides = [range(*sorted(chance.sample(range(8), 2))) for _ in "xy"]
            cells[name] = set(product(*sides))
        for name in "uv":
            members[name] = chance.sample(sorted(cells), chance.randint(1, 3))
            cells[name] = set().union(*map(cells.get, members[name]))
        true = {(a, b): rcc8_between(cells[a], cells[b]) for a, b in permutations(cells, 2)}
        told, regions = chance.sample(sorted(true), 7), []
        for name, own in cells.items():
            xs, ys = zip(*own, strict=True)
            box = Box(min(xs), min(ys), max(xs) + 1, max(ys) + 1) if chance.random() < 0.5 else None
            said = [(true[a, b], b) for a, b in told if a == name]
            regions.append(region(name, *said, box=box, members=" ".join(members.get(name, ""))))
        assert not contradiction(regions)
        for (a, b), among in relations_between(regions).items():
            assert true[a, b] in among
            settled += len(among) == 1 and {(a, b), (b, a)}.isdisjoint(told)
        for each in inferred(regions, chance.sample(sorted(cells), 4)):
            own = cells[each.iri]
            assert all(cells[other] <= own for other in each.contains)
            assert all(own.isdisjoint(cells[other]) for other in each.excludes)
            assert all(own <= set().union(*map(cells.get, cover)) for cover in each.covers)
    assert settled > 100


def test_unwanted_members_are_flattened():
    regions = [
        region("benelux", members="BE NL LU"),
        region("site", ("lies in", "CH")),
        region("market", members="benelux site US", box=Box(-180, 0, 20, 80)),
        region("unrelated", members="JP BE-VLG"),
    ]
    [market] = inferred(regions, ["market"])
    assert market == NamedRegion(
        "market",
        "Market",
        regions[2].box,
        contains={"BE", "NL", "LU", "US"},
        covers=({"BE", "NL", "LU", "CH", "US"},),
    )
    benelux, market, site = inferred(regions[::-1], ["market", "benelux", "site"])
    assert market.members == ("benelux", "site", "US")
    assert {"benelux", "site"} <= market.contains
    assert (benelux.excludes, site.covers) == ({"site"}, ({"CH"}, {"market"}))


def test_a_member_of_unknown_extent_leaves_no_cover():
    regions = [region("a", members="b FR"), region("b", members="a c"), region("c")]
    [found] = inferred(regions, ["a"])
    assert (found.members, found.contains, found.covers) == ((), {"FR"}, ())


def test_a_document_does_not_freeze_membership():
    regions = [region("inner", members="EU"), region("a", members="inner CH")]
    [found] = inferred([*regions, region("b", members="GB FR")], ["a"])
    assert (found.contains, found.excludes, found.covers) == ({"EU", "CH"}, set(), ({"EU", "CH"},))
