"""TQL's syntax, its errors, its expressions and its limits."""

import re
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitoring.timeline.facts.model import literal
from monitoring.timeline.queries.answers import SuppliedFacts
from monitoring.timeline.queries.examples import EXAMPLES
from monitoring.timeline.tql.budget import Budget, Limits
from monitoring.timeline.tql.errors import QueryError, Stopped
from monitoring.timeline.tql.parsing import parse
from monitoring.timeline.tql.query import Operation, Variable
from tests.monitoring.timeline.asking import ask
from tests.support.needs import ROOT

ALL = "SELECT * WHERE { ?s ?p ?o }"
FACTS = EXAMPLES["ferry"].facts


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("§SELEKT ?s WHERE { ?s ?p ?o }", "“SELEKT” cannot stand here. Expected PREFIX or SELECT"),
        ("SELECT ?s\nWHERE {\n  ?s ?p §}", "Expected a name, a value or a variable"),
        ("SELECT ?s WHERE { ?s ?p ?o§", "ends too early"),
        ("SELECT ?s§", "Expected WHERE, NEXT or WHILE"),
        ("§", "ends too early"),
        ('SELECT ?s WHERE { ?s ?p §"open }', "no closing quote"),
        ("SELECT §?sped WHERE { ?s ?p ?speed }", "Did you mean ?speed?"),
        ("SELECT ?s WHERE { ?s §ex:p ?o }", "prefix ex: is unknown"),
        ("SELECT ?s WHERE { ?s §tl:rowcount ?o }", "Did you mean tl:rowCount?"),
        ("SELECT ?s WHERE { ?s ?p ?o §RIGID ?s }", "belongs directly in NEXT"),
        ("SELECT ?s NEXT §0 { ?s ?p ?o }", "whole number from 1"),
        ("SELECT ?s NEXT 1 { ?s ?p ?o RIGID ?o LIKELY §?o RISES }", "cannot change"),
        ("SELECT ?s WHILE { ?s ?p ?o } UNTIL { §?s a :B }", "Make it RIGID"),
        ("SELECT ?s WHILE { ?s ?p ?o }§", "Expected UNTIL"),
        (ALL + " AS OF §2030-02-30", "is not a date"),
        (ALL + " AS OF §2030-02-01", "are whole numbers"),
        (ALL + " §LAST 3 days", "are whole numbers"),
        (ALL + " BETWEEN 5 AND §2", "ends before it starts"),
        ("SELECT ?s WHERE { ?s ?p ?o FILTER (1 < 2 §< 3) }", "an operator or “)”"),
        ("SELECT ?s WHERE { ?s ?p ?o §?s ?p ?o }", "“?s” cannot stand here"),
        (ALL + " EVER §AS OF 3", "already has a clause"),
    ],
)
def test_an_error_points_at_its_place(marked, message):
    before = marked.partition("§")[0].split("\n")
    with pytest.raises(QueryError, match=re.escape(message)) as caught:
        ask(marked.replace("§", ""), FACTS)
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)
    assert caught.value.excerpt.endswith("\n" + " " * len(before[-1]) + "^")


_LEVELS = {"||": 1, "&&": 2, "<": 3, ">=": 3, "!=": 3, "+": 4, "-": 4, "*": 5, "/": 5}
_expressions = st.recursive(
    st.sampled_from([Variable("s"), Variable("o")]) | st.integers(0, 99).map(literal),
    lambda inner: (
        st.builds(Operation, st.sampled_from(list(_LEVELS)), st.tuples(inner, inner))
        | st.builds(Operation, st.sampled_from(["!", "negate", "abs"]), st.tuples(inner))
    ),
    max_leaves=8,
)


def written(node, gap, least=0):
    """With no more brackets than precedence needs."""
    if not isinstance(node, Operation):
        return f"?{node.name}" if isinstance(node, Variable) else str(node.value)
    if node.operator == "abs":
        return f"aBs({written(node.operands[0], gap)})"
    if node.operator not in _LEVELS:
        return node.operator.replace("negate", "-") + written(node.operands[0], gap, 6)
    (left, right), level = node.operands, _LEVELS[node.operator]
    sides = written(left, gap, level + (level == 3)), written(right, gap, level + 1)
    text = f"{gap}{node.operator}{gap}".join(sides)
    return f"({text})" if level < least else text


@settings(max_examples=80)
@given(_expressions, st.sampled_from(["", " ", "\r\n\t", " # a } note\n"]))
def test_an_expression_is_read_as_it_was_written(expression, gap):
    text = f"select * where {{ ?s ?p ?o filter ({written(expression, gap)}) }}"
    assert parse(text).where.filters == [expression]


_WORDS = [each.query.split() for each in EXAMPLES.values()]
_ODD = ["1e999", "9" * 50, '"\\q"', "2030-13-01", "-", "\0", "\ud800", "(", "\u017fecond", "<a>"]


@settings(max_examples=120)
@given(
    st.sampled_from(_WORDS),
    st.integers(0, 30),
    st.integers(0, 2),
    st.lists(st.sampled_from([w for each in _WORDS for w in each] + _ODD) | st.text(), max_size=2),
)
def test_a_damaged_query_runs_or_is_refused_at_a_place_in_it(words, place, cut, new):
    text = " ".join(words[:place] + new + words[place + cut :])
    error = None
    try:
        ask(text, FACTS)
    except QueryError as raised:
        error = raised
    assert not error or error.line + error.column - 2 <= len(text)


def test_a_pasted_query_reads_like_a_typed_one():
    pasted = "```\n\ufeffselect\u00a0?s\r\nwhere { ?s :state \u201cdocked\u201d . }\n```"
    assert ask(pasted, FACTS) == ["heron", "tern"]


@pytest.mark.parametrize(
    ("test", "holds"),
    [
        ("28.6 - 28.2 <= 0.4", True),
        ('?kg > 20 && ?kg = "28.2"^^xsd:kg', True),
        ('?kg > "20"^^xsd:lb', False),
        ('!(?kg > "20"^^xsd:lb)', False),
        ("1 / 0 = 1 || true", True),
        ("?t + 36 hours = 2030-01-02T12:00", True),
        ("2030-01-08 - ?t = 1 week", True),
        ("?t = 2030-01-01T01:00+01:00", True),
        ("BOUND(?to)", False),
        ('CONTAINS(?s, "is")', True),
        ('?s = "lisa"', False),
        ("1<ABS(-2)&&3>2", True),
    ],
)
def test_filters(test, holds):
    query = f"SELECT ?s WHERE {{ ?s :weighs ?kg AT ?t VALID ?from TO ?to FILTER ({test}) }}"
    assert ask(query, 'lisa weighs "28.2"^^xsd:kg 2030-01-01') == ["lisa"] * holds


def test_a_date_ends_with_its_day_and_last_counts_back_from_the_newest_fact():
    facts = "a v 1 2030-01-01T15:00\n- a v 1 2030-01-05\na v 2 2030-01-09"
    query = "SELECT ?n WHERE { :a :v ?n } "
    assert ask(query + "AS OF 2030-01-01", facts) == ["1"]
    assert ask(query + "AS OF 2030-01-01T14:59", facts) == []
    assert ask(query + "LAST 4 days", facts) == ["2"]
    assert ask(query + "LAST 5 days ORDER BY ?n DESC", facts) == ["2", "1"]


def test_order_and_limit():
    query = "SELECT ?s WHERE { ?s :speed ?v } ORDER BY ?v DESC LIMIT 3"
    assert ask(query, FACTS) == ["heron", "tern", "tern"]


MANY = "\n".join(f"s{n % 7} v {n} {n}" for n in range(200))
PRODUCT = "SELECT * WHERE { ?a :v ?b . ?c :v ?d . ?e :v ?f . ?g :v ?h }"


@pytest.mark.parametrize(
    ("query", "limits", "message"),
    [
        (PRODUCT, {"matches": 5000}, "5,000 partial matches"),
        (PRODUCT + " EVER", {"steps": 5000}, "5,000 steps"),
        ("SELECT * NEXT 150 { ?s :v ?n }", {"steps": 50_000}, "50,000 steps"),
        (ALL, {"rows": 199}, "more than 199 results"),
    ],
)
def test_a_runaway_query_is_stopped(query, limits, message):
    with pytest.raises(Stopped, match=message):
        ask(query, MANY, **limits)


def test_a_slow_query_is_stopped():
    facts = SuppliedFacts(MANY)
    facts.budget = Budget(Limits(), stopwatch=count().__next__)
    with pytest.raises(Stopped, match="after 10 seconds"):
        facts.ask(PRODUCT)


@pytest.mark.parametrize(
    "test", ["-" * 3000 + "1", "1" + " + 1" * 2000, "(" * 3000 + "1" + ")" * 3000], ids=len
)
def test_deep_nesting_is_no_crash(test):
    with pytest.raises(QueryError, match="deeper than 50 levels"):
        ask(f"SELECT ?s WHERE {{ ?s :state ?o FILTER ({test} = 1) }}", FACTS)


def test_the_deepest_nesting_that_is_allowed_runs():
    test = "(" * 50 + "1" + ")" * 50
    inner = "NOT { ?s :state ?o " * 49 + f"FILTER ({test} = 2)" + " }" * 49
    assert ask(f"SELECT ?s WHERE {{ ?s :state ?o {inner} }}", FACTS) == ["heron", "tern"]


def test_the_manual_s_examples_give_the_answers_shown():
    blocks = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "docs/tql.md").read_text(), re.DOTALL)
    facts, shown = FACTS, 0
    for (kind, text), (following, answer) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if kind in ("facts", "turtle", "csv"):
            facts = text
            assert ask(ALL + " EVER", facts)
        elif kind == "tql" and following == "answer":
            assert ask(text, facts) == [" ".join(row.split()) for row in answer.splitlines()[1:]]
            shown += 1
        elif kind == "tql":
            ask(text, "a b c 2030-01-01")
    assert shown >= 3
