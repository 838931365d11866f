"""TQL equals a naive reading of its definitions on generated histories."""

from itertools import pairwise
from random import Random

import pytest

from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import IRI, Fact, literal
from monitoring.timeline.tql.parsing import parse
from monitoring.timeline.tql.running import run
from tests.monitoring.timeline.asking import ask, frames
from tests.monitoring.timeline.naive import Reading

THINGS = [IRI("a"), IRI("b")]
PLAIN = [
    "?x :v ?n",
    "?x :v ?n AT ?t",
    "LATEST ?x :v ?n",
    "LATEST ?x :v 2",
    "?x :v ?n VALID ?from TO ?to",
    "?x :near ?y . ?y :near ?x",
    "?x :near ?x",
    "?x :near ?y . LATEST ?y :v ?n FILTER (?n > 1)",
    "?x :v ?n AT ?t . ?y :near ?x AT ?t",
    "?x :v ?n AT ?t, ?m AT ?u FILTER (?t < ?u) FILTER (?n != ?m)",
    "?x :v ?n AT ?n",
    "?x ?p ?o NOT { ?o :v 1 }",
    "?x :v ?n NOT { ?x :near ?y NOT { ?y :v ?n } }",
    "RETRACTED ?x :v ?n AT ?t",
]
FOLLOWED = [
    "?x :v ?n",
    "?x :v ?n RIGID ?x",
    "?x :v ?n RIGID ?n",
    "?x :v ?n RIGID ALL ?x",
    "?x :v ?n RIGID ALL ?x, ?n",
    "?x :v ?n RIGID ?x RIGID ALL ?n",
    "?x :v ?n RIGID ALL ?x LIKELY ?n WITHIN 1",
    "?x :v ?n LIKELY ?n RISES",
    "LATEST ?x :v ?n RIGID ?x LIKELY ?n FALLS",
    "LATEST ?x :v ?n RIGID ?x LIKELY (?n' - ?n <= 0 || ?n = 1)",
    "?x :v ?n ; :near ?y RIGID ?y FILTER (?n < 3)",
    "LATEST ?x :v ?n RIGID ?x NOT { ?x :near :b }",
]
OPERATORS = [
    "NEXT 1 { %s }",
    "NEXT 3 { %s }",
    "WHILE { %s } UNTIL { ?z :near :a }",
    "WHERE { ?w :near :a } NEXT 1 { %s } UNTIL { ?w :v 3 }",
    "NEXT 2 { %s } UNTIL { :a :near ?z NOT { ?z :v 1 } }",
]


def history(chance):
    facts = []
    for _ in range(chance.randrange(4, 22)):
        said = chance.choice([("v", literal(chance.randint(1, 3)))] * 2 + [("near", None)])
        statement = (chance.choice(THINGS), IRI(said[0]), said[1] or chance.choice(THINGS))
        valid = chance.choice([(None, None), (None, None), (1, 3), (3, None)])
        is_said = chance.random() < 0.65
        facts.append(Fact(is_said, *statement, chance.randrange(8), *valid * is_said))
    return facts


def compare(body, scopes, rounds):
    chance, answered = Random(body), 0
    for _ in range(rounds):
        facts, (start, end) = history(chance), sorted(chance.choices(range(9), k=2))
        scope = chance.choice(scopes).format(start, end) + chance.choice(["", "", " VALID AT 4"])
        columns = chance.choice(["*", "*", "?x", "?n ?n' ?end" if "?n" in body else "?x"])
        if "'" in columns and "NEXT" not in body and "WHILE" not in body:
            columns = "*"
        query = parse(f"SELECT {columns} {body} {scope}")
        rows = run(query, Memory(facts), dated=False).rows
        assert set(rows) == Reading(query, facts).rows(), (query.text, facts)
        answered += bool(rows)
    return answered


@pytest.mark.parametrize("block", PLAIN)
def test_patterns(block):
    scopes = ["", "AS OF {1}", "BETWEEN {} AND {}", "THROUGHOUT {} AND {}", "EVER"]
    assert compare(f"WHERE {{ {block} }}", scopes, 80)


@pytest.mark.parametrize("block", FOLLOWED)
def test_sequences(block):
    scopes = ["", "", "AS OF {1}", "BETWEEN {} AND {}"]
    assert sum(compare(operator % block, scopes, 25) for operator in OPERATORS) > 5


def test_on_frames_the_steps_are_the_paper_s_time_points():
    chance, answered = Random(1), 0
    for _ in range(150):
        speeds = [chance.choice([None, 1, 2, 3, 4, 4]) for _ in range(7)]
        crashes = [chance.random() < 0.3 for _ in speeds]
        scenes = [
            ["sky is blue", *[f"car speed {v}"] * bool(v), *["car hits wall"] * crash]
            for v, crash in zip(speeds, crashes, strict=True)
        ]

        def holds(first, last, speeds=speeds):
            part = speeds[first : last + 1]
            return last < 7 and all(part) and all(a <= b for a, b in pairwise(part))

        block, until = "{ :car :speed ?v LIKELY (?v <= ?v') }", "UNTIL { :car :hits :wall }"
        for n, head in enumerate(["WHILE", "NEXT 1", "NEXT 2"]):
            ends = [next((k for k in range(i + n, 7) if crashes[k]), None) for i in range(7)]
            expected = [
                f"{i + 1} {k + 1}"
                for i, k in enumerate(ends)
                if k is not None and holds(i, max(i + n, k - 1))
            ]
            assert ask(f"SELECT ?start ?end {head} {block} {until}", frames(*scenes)) == expected
            answered += bool(expected)
        found = ask(f"SELECT ?start NEXT 2 {block}", frames(*scenes))
        assert found == [str(i + 1) for i in range(7) if holds(i, i + 2)]
    assert answered > 100
