import json
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies.reasoning import Network, Undecided
from policies.reasoning.networks import closure
from policies.reasoning.networks.calculi import calculus_named
from policies.reasoning.networks.csp import read_csp
from policies.reasoning.networks.limits import Deadline
from policies.reasoning.networks.models import ALLEN, BASICS, allen_between
from tests.support.needs import ROOT, shared

# A slow machine must not turn a verdict into a time-out.
PATIENT = 600
# Allen's figure 5: path consistent, and yet without a solution.
IMPOSSIBLE = [
    ("a", ["f", "fi"], "c"),
    ("d", ["s", "m"], "a"),
    ("d", ["s", "m"], "c"),
    ("a", ["d", "di"], "b"),
    ("b", ["d", "di"], "c"),
    ("d", ["o"], "b"),
]


@cache
def networks_in(file):
    return read_csp(shared(f"data/reasoning/{file}").read_text())


def verdicts(source):
    found = json.loads(shared(f"data/reasoning/{source}/verdicts.json").read_text())
    return [each for each in found if each["gqr_consistent"] is not None]


def test_every_decided_network_of_gqr():
    decided = verdicts("gqr")
    assert len(decided) == 439
    only_by_search = 0
    for each in decided:
        written = networks_in(f"gqr/{each['file']}")[each["index"]]
        network = Network(each["file"].split("/")[0], written.constraints, PATIENT)
        assert network.is_consistent() == each["gqr_consistent"], each
        # GQR's closure overlooks a node's relation to itself.
        if all(first != second for first, _, second in written.constraints):
            assert network.is_path_consistent() == each["gqr_closure_nonempty"], each
        only_by_search += network.is_path_consistent() and not each["gqr_consistent"]
    assert only_by_search == 14


def test_the_networks_of_qualreas():
    decided = verdicts("qualreas")
    assert len(decided) == 5
    renamed = {"B": "<", "BI": ">", "E": "="} | {name.upper(): name for name in ALLEN}
    for each in decided:
        written = json.loads(shared(f"data/reasoning/qualreas/{each['file']}").read_text())
        short = written.get("abbreviations", {})
        constraints = [
            (
                first,
                [renamed.get(name, name) for name in short.get(among, among).split("|")],
                second,
            )
            for first, second, among in (edge for edge in written["edges"] if len(edge) == 3)
        ]
        network = Network("rcc8" if "RCC8" in written["algebra"] else "allen", constraints, PATIENT)
        assert network.is_path_consistent()
        assert network.is_consistent() == each["gqr_consistent"]


@pytest.mark.parametrize(
    ("name", "pairs"),
    [("chain100", 252), ("chain500", 1290), ("deg10100", 4842), ("deg10500", 113_837)],
)
def test_the_pairs_that_closing_constrains(name, pairs):
    [written] = networks_in(f"bench-networks/{name}.csp")
    assert Network("allen", written.constraints, PATIENT).constrained_pairs() == pairs


def plainly_closed(calculus, matrix):
    while True:
        ways = calculus.compose(matrix[:, :, None], matrix[None])
        narrowed = matrix & np.bitwise_and.reduce(ways, axis=1)
        if (narrowed == matrix).all():
            return matrix.tolist() if matrix.all() else None
        matrix = narrowed


@pytest.mark.parametrize("endpoints_from", [0, 100])
@pytest.mark.parametrize("sweep_from", [0, 60, 6000])
def test_every_way_of_closing_gives_the_same(monkeypatch, endpoints_from, sweep_from):
    monkeypatch.setattr(closure, "_ENDPOINTS_FROM", endpoints_from)
    monkeypatch.setattr(closure, "_SWEEP_FROM", sweep_from)
    allen, chance, outcomes = calculus_named("allen"), random.Random(0), set()
    for _ in range(25):
        spans = [sorted(chance.sample(range(12), 2)) for _ in range(20)]
        edges = []
        for a, b in chance.sample(list(permutations(range(20), 2)), 50):
            true = [allen_between(spans[a], spans[b])] * (chance.random() < 0.97)
            edges.append(
                (a, allen.bits(true + chance.sample(ALLEN, chance.randint(not true, 2))), b)
            )
        stated = closure.matrix_of(allen, 20, edges)
        closed = closure.close(allen, stated, Deadline(PATIENT))
        assert (None if closed is None else closed.tolist()) == plainly_closed(allen, stated)
        outcomes.add(closed is None)
    assert outcomes == {True, False}


PAIRS = list(combinations(range(4), 2))


@cache
def scenarios(name):
    """Every consistent choice of basic relations between four nodes, a column for each pair."""
    calculus = calculus_named(name)
    each = 1 << np.arange(len(calculus.basics), dtype=np.uint16)
    ab, ac, bc = np.array(list(product(each, repeat=3))).T
    three = np.stack((ab, ac, bc), axis=1)[calculus.compose(ab, bc) & ac != 0]
    last = np.array(list(product(each, repeat=3)))
    ab, ac, bc = np.repeat(three, len(last), axis=0).T
    ad, bd, cd = np.tile(last, (len(three), 1)).T
    fits = [
        calculus.compose(x, y) & z != 0 for x, y, z in ((ab, bd, ad), (ac, cd, ad), (bc, cd, bd))
    ]
    return np.stack((ab, ac, ad, bc, bd, cd), axis=1)[np.all(fits, axis=0)]


def solutions(name, constraints):
    found = scenarios(name)
    for first, among, second in constraints:
        found = found[
            found[:, PAIRS.index((first, second))] & calculus_named(name).bits(among) != 0
        ]
    return found


@st.composite
def small_networks(draw):
    name = draw(st.sampled_from(list(BASICS)))
    among = st.lists(st.sampled_from(BASICS[name]), min_size=1, max_size=5)
    pairs = PAIRS + draw(st.lists(st.sampled_from(PAIRS), max_size=1))
    return name, [(first, draw(among), second) for first, second in pairs]


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(small_networks())
def test_conflicts_are_minimal_and_relations_exact(drawn):
    name, constraints = drawn
    network, found = Network(name, constraints, PATIENT), solutions(name, constraints)
    for pair, column in zip(PAIRS, found.T, strict=True):
        assert network.relation(*pair) == calculus_named(name).names(np.bitwise_or.reduce(column))
    conflict = network.conflict()
    assert (conflict is None) == bool(len(found))
    if conflict:
        chosen = [constraints[place] for place in conflict.places]
        assert conflict.is_minimal
        assert not len(solutions(name, chosen))
        assert all(len(solutions(name, some)) for some in combinations(chosen, len(chosen) - 1))


def test_the_exact_relation_can_be_less_than_closing_leaves():
    # Van Beek's example: b and c differ and lie between a and d, so those cannot coincide.
    between = [("a", "<=", "b"), ("a", "<=", "c"), ("b", "<=", "d"), ("c", "<=", "d")]
    assert Network("point", between).relation("a", "d") == {"<", "="}
    assert Network("point", [*between, ("b", "<>", "c")]).relation("a", "d") == {"<"}


@pytest.mark.parametrize("name", ["allen", "rcc8"])
def test_exact_relations_agree_with_trying_each_basic_one(name):
    chance, basics = random.Random(3), BASICS[name]
    for _ in range(6):
        pairs = list(combinations(range(7), 2))
        constraints = [(a, chance.sample(basics, len(basics) // 2), b) for a, b in pairs]
        network = Network(name, constraints, PATIENT)
        for a, among, b in constraints[:4]:
            trials = {r: Network(name, [*constraints, (a, [r], b)], PATIENT) for r in among}
            assert network.relation(a, b) == {r for r in among if trials[r].is_consistent()}


def test_a_conflict_that_only_search_finds():
    network = Network("allen", [("x", ["<"], "a"), *IMPOSSIBLE, ("x", ["m", "o"], "y")])
    assert network.is_path_consistent()
    assert network.conflict() == ([1, 2, 3, 4, 5, 6], True)


def test_time_running_out_is_no_verdict():
    with pytest.raises(Undecided, match="could not be decided in 0 s"):
        Network("allen", IMPOSSIBLE, timeout=0).is_consistent()


def test_work_in_another_thread_does_not_use_up_the_time():
    def work():
        while time.thread_time() < 0.1:
            pass

    deadline = Deadline(0.05)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(work).result()
        pool.submit(deadline.check).result()
    deadline.check()


def test_a_verdict_survives_time_running_out_on_the_conflict():
    network = Network("point", [("a", "<", "b"), ("c", "<", "c")], timeout=0)
    assert network.conflict() == ([0, 1], False)


def test_importing_the_reasoner_does_not_load_numpy():
    script = "import sys, policies.reasoning; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
