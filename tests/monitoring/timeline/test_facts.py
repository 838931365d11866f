"""Entailment, functional properties, and files of facts."""

from random import Random

import pyoxigraph as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.text import UnreadableFile
from monitoring.timeline.facts import history, nary
from monitoring.timeline.facts.entailment import entailed
from monitoring.timeline.facts.files import read_facts
from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import (
    BEGINNING,
    IRI,
    SUBCLASS,
    SUBPROPERTY,
    TYPE,
    Fact,
    Literal,
    literal,
)
from monitoring.timeline.queries.answers import SuppliedFacts
from tests.monitoring.timeline import naive
from tests.monitoring.timeline.asking import ask, lines

A, B, C, P, Q, R = map(IRI, "ABCpqr")


def test_a_subproperty_carries_its_subject_and_time_over():
    facts = "p rdfs:subPropertyOf q 0\n+ v p w 3\n- v p w 6"
    query = "SELECT * WHERE { ?s :q ?o AT ?t } AS OF "
    assert [ask(query + time, facts) for time in "256"] == [[], ["v w 3"], []]


def closure(statements, axioms):
    known = set(statements)
    while True:
        more = {(s, b, o) for s, p, o in known for a, r, b in axioms if (r, a) == (SUBPROPERTY, p)}
        more |= {
            (s, p, b) for s, p, o in known for a, r, b in axioms if (p, r, a) == (TYPE, SUBCLASS, o)
        }
        if more <= known:
            return known
        known |= more


def test_entailment_equals_closing_each_instant():
    chance = Random(1)
    for _ in range(60):
        axioms = [
            (chance.choice(names), relation, chance.choice(names))
            for names, relation in (([A, B, C], SUBCLASS), ([P, Q, R], SUBPROPERTY))
            for _ in range(2)
        ]
        said = [(IRI("x"), chance.choice([TYPE, P, Q]), chance.choice([A, B])) for _ in range(12)]
        facts = [Fact(chance.random() < 0.6, *each, chance.randrange(1, 8)) for each in said]
        source = entailed(Memory(facts + [Fact(True, *each, 0) for each in axioms]))
        for pattern in [(None, TYPE, B), (None, R, None), (IRI("x"), None, None), (None, Q, A)]:
            spans = history.spans(source, *pattern, 3, 8)
            for time in range(9):
                expected = {
                    each
                    for each in closure({f[1:4] for f in naive.holding(facts, time)}, axioms)
                    if all(p in (None, e) for p, e in zip(pattern, each, strict=True))
                }
                assert {f[1:4] for f in source.as_of(time, *pattern)} == expected
                spanned = {s.fact[1:4] for s in spans if s.start <= time < s.stop}
                assert time < 3 or spanned == expected


@pytest.mark.parametrize(
    ("facts", "found"),
    [
        ("x p 1 1\nx p 2 4", ["x p 1 4 -", "x p 2 4 -"]),
        ("x p 1 4\nx p 2 4\n- x p 2 6", ["x p 1 4 6", "x p 2 4 6"]),
        ("x p 1 1\n- x p 1 4\nx p 2 4", []),
        ("x p 1 1\nx p 1.0 2\ny p 2 2\nx other 3 3\nx other 4 3", []),
        ("x p 1 1 10 19\nx p 2 1 20 29", []),
        ("x p 1 1 10 20\nx p 2 2 20 29\nx p 3 2 30 ?", ["x p 1 2 -", "x p 2 2 -"]),
        ("sub rdfs:subPropertyOf p\nx p 1 1\nx sub 2 3", ["x p 1 3 -", "x p 2 3 -"]),
    ],
)
def test_a_functional_property_with_two_values_is_flagged(facts, found):
    supplied = SuppliedFacts(f"p a owl:FunctionalProperty\n{facts}")
    assert lines(supplied.clashes()) == found
    assert len(supplied.ask("SELECT * WHERE { ?s :p ?o }").warnings) == len(found) // 2


_names = st.sampled_from(["urn:x:a", "https://example.org/é#b", TYPE]).map(IRI)
_texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
_values = (
    st.one_of(_texts, st.booleans(), st.integers(-(10**30), 10**30), st.datetimes()).map(literal)
    | st.floats(-1e30, 1e30).map(literal)
    | st.builds(Literal, _texts, st.just("@de-at"))
    | st.builds(Literal, st.integers(-9, 9), st.just("urn:unit:kg"))
)
_times = st.integers(-(10**15), 10**15)
_said = (_names, _names, _names | _values)
_facts = st.builds(Fact, st.just(False), *_said, _times, st.none(), st.none()) | st.builds(
    Fact,
    st.just(True),
    *_said,
    _times | st.just(BEGINNING),
    st.none() | st.integers(-99, 0),
    st.none() | st.integers(0, 10**15),
)


@settings(max_examples=60)
@given(st.lists(_facts, min_size=1, max_size=4), st.booleans())
def test_nary_rdf_round_trips(facts, dated):
    read = read_facts("".join(nary.write(facts, dated)).encode())
    assert (set(read.facts), read.dated in (dated, None)) == (set(facts), True)


@pytest.mark.parametrize("syntax", ["JSON_LD", "RDF_XML", "N_TRIPLES"])
def test_nary_rdf_reads_alike_in_each_syntax(syntax):
    facts = read_facts("+ urn:x:a urn:x:b 2.5 3 1 9\n- urn:x:a urn:x:b 2.5 4").facts
    quads = ox.parse("".join(nary.write(facts, dated=False)), ox.RdfFormat.TURTLE)
    document = ox.serialize(quads, format=getattr(ox.RdfFormat, syntax))
    assert set(read_facts(document).facts) == set(facts)


@pytest.mark.parametrize("context", ["", '"@context": {"nary": "urn:accordata:nary:"},'])
def test_compact_json_ld_is_read_with_or_without_a_context(context):
    facts = f'{{{context} "@id": "urn:a", "urn:b": {{"rdf:value": 7, "nary:time": 3}}}}'
    assert ask("SELECT ?o ?t WHERE { urn:a urn:b ?o AT ?t }", facts) == ["7 3"]


def test_plain_names_round_trip_too():
    facts = 'lisa dom:weight "28.2"^^xsd:kg 3\nlisa knows tom 4\n- lisa knows tom 6'
    exported = "".join(SuppliedFacts(facts).export())
    for query in ("?s ?p ?o AT ?t", ":lisa :knows ?o", "?s dom:weight ?o"):
        query = f"SELECT * WHERE {{ {query} }} EVER"
        assert ask(query, exported) == ask(query, facts) != []


WORDS = '+ ann weight 28.5 2030-01-31\n- ann weight 28.5 2030-02-14\n+ ann note "a b" 2030-02-14'
TABLE = "sign,subject,predicate,object,time\n" + WORDS.replace(" ", ",").replace('"a,b"', "a b")


@pytest.mark.parametrize(
    "saved",
    [
        TABLE,
        TABLE.encode("utf-16"),
        ("\ufeff" + WORDS.replace("\n", " .\r\n")).encode(),
        "Weights\n\nSign;Subject;Predicate;Value;Date\n+;ann;weight;28,5;31.01.2030\n"
        "-;ann;weight;28,5;14.02.2030\n+;ann;note;a b;14.02.2030\n;;;;\n",
    ],
)
def test_a_file_reads_alike_however_it_was_saved(saved):
    assert read_facts(saved).facts == read_facts(WORDS).facts


def test_an_unknown_column_is_left_out_with_a_warning():
    result = SuppliedFacts("subject,predicate,object,Remarks\na,b,c,d").ask(
        "SELECT * WHERE { ?s ?p ?o }"
    )
    assert (lines(result), "“Remarks” was left out" in result.warnings[0]) == (["a b c"], True)


@pytest.mark.parametrize(
    ("times", "warns"),
    [("47514 47528", True), ("0 47514 ?", True), ("7 47514", False), ("2030", False), ("?", False)],
)
def test_a_spreadsheet_s_counts_of_days_are_not_taken_for_times_silently(times, warns):
    table = "subject,predicate,object,time\n" + "".join(f"a,b,c,{t}\n" for t in times.split())
    said = ["47514 looks like" in w and "2030-01-31" in w for w in read_facts(table).warnings]
    assert said == [True] * warns


def test_another_vocabulary_for_the_wrapper_is_read():
    facts = """@prefix ex: <https://example.org/> .
        ex:ann a ex:Person ; ex:worksFor [ ex:value ex:mill ; ex:starts 3 ; ex:ends 8 ] ."""
    query = "SELECT ?firm WHERE { ?who a ex:Person ; ex:worksFor ?firm } VALID AT "
    assert [ask(query + time, facts) for time in "389"] == [["ex:mill"], ["ex:mill"], []]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "holds no facts"),
        ("a b c 1\na b", "Line 2: A line is"),
        ("a b c 1\na b c 2030-01-01", "Line 2: Times must be all dates or all whole numbers"),
        ("a b c 1 9 5", "ends before it starts"),
        ("- a b c", "A retraction needs a time"),
        ("a b 1,5 1", "decimal point"),
        ("subject,predicate,object,value\na,b,c,d", "“value” is a second one for the object"),
        ("subject;predicate;object;from\na;b;c;47514,25", "count of days for 2030-01-31"),
        ("<urn:a> <urn:b> [ rdf:value 1, 2 ; nary:time 1 ] .", "one value, not 2"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, message):
    with pytest.raises(UnreadableFile, match=message):
        read_facts(text)
