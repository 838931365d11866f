"""The examples of the papers on TQL, transaction time and tuples give their answers."""

import pytest

from benchmarks import tuples
from monitoring.timeline.facts.memory import Memory
from tests.monitoring.timeline.asking import ask, frames

CARS = "slow a Car\nfast a Car\nvan a Car\n"


def speeds(**cars):
    scenes = zip(*cars.values(), strict=True)
    return [[f"{car} speed {v}" for car, v in zip(cars, each, strict=True)] for each in scenes]


def test_a_car_accelerates_through_twenty_frames():
    dip = [*range(10), 9, *range(11, 20)]
    facts = CARS + frames(*speeds(fast=range(20, 40), slow=dip, van=[30] * 20))
    query = """SELECT ?car ?speed ?speed' ?start ?end
        NEXT %d { ?car a :Car ; :speed ?speed  RIGID ?car  LIKELY ?speed RISES }"""
    assert ask(query % 19, facts) == ["fast 20 39 1 20"]
    assert ask(query % 20, facts) == []
    assert [row for row in ask(query % 9, facts) if "slow" in row] == [
        "slow 0 9 1 10",
        "slow 9 19 11 20",
    ]


@pytest.mark.parametrize(("fast", "starts"), [([10, 20, 30, 5], "1 2 3"), ([10, 20, 15, 5], "3")])
def test_an_accelerating_car_ends_in_an_accident(fast, starts):
    scenes = speeds(fast=fast, slow=[1, 2, 3, 4], van=[9, 9, 9, 9])
    scenes[3] += ["fast at p1", "van at p2", "slow at p3", "p1 overlaps p2"]
    query = """SELECT ?car ?car2 ?start ?end
        WHILE { ?car a :Car ; :speed ?speed  RIGID ?car  LIKELY ?speed RISES }
        UNTIL { ?car :at ?here . ?car2 a :Car ; :at ?there . ?here :overlaps ?there }"""
    assert ask(query, CARS + frames(*scenes)) == [f"fast van {n} 4" for n in f"{starts} 4".split()]


@pytest.mark.parametrize(
    ("still", "van_moves_at", "crash", "found"),
    [
        (11, None, True, ["1 12"]),
        (13, None, True, ["1 14", "2 14", "3 14"]),
        (10, None, True, []),
        (13, None, False, []),
        (13, 12, True, []),
        (13, 3, True, ["3 14"]),
    ],
)
def test_a_congestion_ends_in_an_accident(still, van_moves_at, crash, found):
    scenes = [
        ["slow at p1", "fast at p2", f"van at {'p4' if time >= (van_moves_at or 99) else 'p3'}"]
        for time in range(1, still + 1)
    ]
    scenes.append(["slow at p1", "fast at p5", *["p5 overlaps p1"] * crash])
    query = """SELECT ?start ?end
        NEXT 10 { ?car a :Car ; :at ?place  RIGID ALL ?car, ?place  NOT { ?a :overlaps ?b } }
        UNTIL { ?one :at ?here . ?other :at ?there . ?here :overlaps ?there }"""
    assert ask(query, CARS + frames(*scenes)) == found


@pytest.mark.parametrize(("later", "found"), [(18, []), (16.5, ["15"]), (10, ["15"])])
def test_likelihood_keeps_to_its_threshold(later, found):
    query = "SELECT ?v NEXT 1 { :car :speed ?v  LIKELY (?v' - ?v <= 1.5) }"
    assert ask(query, frames(*speeds(car=[15, later]))) == found


def test_cars_above_a_speed_between_two_times_of_day():
    facts = """a speed 25 2021-06-27T08:59\nb speed 25 2021-06-27T14:21
        c speed 22 2021-06-27T14:21\nd speed 25 2021-06-27T21:01"""
    query = """SELECT ?car WHERE { ?car :speed ?v AT ?t
        FILTER (?v > 22.0 && ?t > 2021-06-27T09:00 && ?t < 2021-06-27T21:00) }"""
    assert ask(query, facts) == ["b"]


LISA = """
logic:true lisa rdf:type dom:Child "5544"^^xsd:long
true lisa dom:hasLabValue lv22 "5544"^^xsd:long
true lv22 dom:height "133"^^xsd:cm "5544"^^xsd:long
true lv22 dom:weight "28.2"^^xsd:kg "5544"^^xsd:long
true lv22 dom:bsl "9.0"^^xsd:mmol_L "5544"^^xsd:long
true lisa dom:hasLabValue lv33 "5577"^^xsd:long
true lv33 dom:weight "28.6"^^xsd:kg "5577"^^xsd:long
true lv33 dom:bsl "165.6"^^xsd:mg_dL "5577"^^xsd:long
"""


def test_the_latest_lab_values_leave_out_what_was_retracted():
    query = """SELECT ?property ?value ?t
        WHERE { :lisa dom:hasLabValue ?lab AT ?t . ?lab ?property ?value AT ?t }
        LATEST ?t PER ?property"""
    found = ["dom:bsl 165.6 xsd:mg_dL 5577", "dom:height 133 xsd:cm 5544"]
    assert ask(query, LISA) == [*found, "dom:weight 28.6 xsd:kg 5577"]
    mistaken = LISA + 'false lv33 dom:weight "28.6"^^xsd:kg 5580'
    assert ask(query, mistaken) == [*found, "dom:weight 28.2 xsd:kg 5544"]
    assert ask(query + " AS OF 5579", mistaken) == ask(query, LISA)


def test_the_six_tuple_queries():
    facts = "a knows b 1 5\nb knows a 2 936\na likes c 1 1\nc likes b 7 936\nc knows a 1 5"
    answers = [ask(tql.replace(tuples.ONE, ":a"), facts) for tql, *_ in tuples.QUERIES.values()]
    assert answers == [
        ["1", "2", "7"],
        ["1 1", "1 5", "2 936", "7 936"],
        ["a", "a", "b", "b"],
        ["a", "b"],
        ["knows b 1 5", "likes c 1 1"],
        ["b", "c"],
    ]


def test_the_six_agree_with_sparql_on_the_nary_form():
    facts = tuples.generated(2500)
    memory, store = Memory(facts), tuples.store_of(facts)
    for tql, *forms in tuples.QUERIES.values():
        answer = tuples.counted(tuples.ours(tql, memory))
        assert answer
        assert all(tuples.counted(tuples.theirs(each, store)) == answer for each in forms)
