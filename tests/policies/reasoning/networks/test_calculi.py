import json
import re

import numpy as np
import pytest

from policies.reasoning.networks.calculi import calculus_named
from tests.support.needs import shared

# qualreas's names for Allen's relations, where they are not GQR's in capitals.
RENAMED = {"B": "<", "BI": ">", "E": "="}


def table_of(name):
    calculus = calculus_named(name)
    each = 1 << np.arange(len(calculus.basics), dtype=np.uint16)
    rows = zip(calculus.basics, calculus.compose(each[:, None], each).tolist(), strict=True)
    return {
        (first, second): calculus.names(cell)
        for first, row in rows
        for second, cell in zip(calculus.basics, row, strict=True)
    }


def gqr(name, file):
    return shared(f"data/reasoning/gqr/{name}/calculus/{file}").read_text()


@pytest.mark.parametrize("name", ["point", "allen", "rcc5", "rcc8"])
def test_the_tables_are_those_of_gqr(name):
    cells = re.findall(r"(\S+)\s*:\s*(\S+)\s*::\s*\((.*)\)", gqr(name, f"{name}.comp"))
    assert table_of(name) == {(a, b): set(cell.split()) for a, b, cell in cells}
    calculus = calculus_named(name)
    converses = dict(re.findall(r"(\S+)\s*::\s*(\S+)", gqr(name, f"{name}.conv")))
    for basic in calculus.basics:
        assert calculus.converse[calculus.bits([basic])] == calculus.bits([converses[basic]])


@pytest.mark.parametrize(
    ("name", "file"), [("point", "Linear_Point"), ("allen", "Linear_Interval"), ("rcc8", "RCC8")]
)
def test_the_tables_are_those_of_qualreas(name, file):
    def ours(basic):
        return RENAMED.get(basic, basic.lower()) if name == "allen" else basic

    path = shared(f"data/reasoning/qualreas/Algebras/{file}_Algebra.json")
    assert table_of(name) == {
        (ours(first), ours(second)): set(map(ours, cell.split("|")))
        for first, row in json.loads(path.read_text())["TransTable"].items()
        for second, cell in row.items()
    }


@pytest.mark.parametrize(("name", "count"), [("allen", 29), ("rcc5", 12), ("rcc8", 37)])
def test_the_closure_of_the_basic_relations(name, count):
    assert len(calculus_named(name).generated) == count


@pytest.mark.parametrize(
    ("name", "kind", "file"),
    [
        ("point", "tractable", "allalg"),
        ("allen", "tractable", "hornalg"),
        ("allen", "distributive", "contalg"),
        ("rcc5", "tractable", "hornalg"),
        ("rcc8", "tractable", "hornalg"),
    ],
)
def test_the_classes_are_those_of_gqr(name, kind, file):
    calculus = calculus_named(name)
    listed = {calculus.bits(each.split()) for each in re.findall(r"\((.*)\)", gqr(name, file))}
    assert set(getattr(calculus, kind).members.tolist()) == listed - {0}


@pytest.mark.parametrize("name", ["point", "allen", "rcc5", "rcc8"])
def test_composition_distributes_in_the_class_that_exact_relations_rest_on(name):
    calculus = calculus_named(name)
    members = calculus.distributive.members
    assert len(members) == {"point": 6, "allen": 82, "rcc5": 14, "rcc8": 41}[name]
    a, b, c = np.ix_(members, members, members)
    apart = calculus.compose(a, b) & calculus.compose(a, c)
    assert ((calculus.compose(a, b & c) == apart) | (b & c == 0)).all()
