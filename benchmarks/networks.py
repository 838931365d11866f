"""Closing networks of intervals, against plain reachability between as many endpoints."""

import random
from pathlib import Path

import numpy as np

from benchmarks.timing import medians, print_table
from policies.reasoning import Network
from policies.reasoning.networks.csp import read_csp
from policies.reasoning.networks.models import ALLEN
from policies.reasoning.networks.network import Constraint

FOLDER = Path(__file__).resolve().parents[2] / "shared/data/reasoning/bench-networks"
# The pairs that are constrained after closing, as the folder's SOURCE.md gives them.
PAIRS = {"deg10100": 4842, "deg10500": 113_837, "deg102000": 1_725_120}


def floor(nodes: int) -> None:
    """Warshall's steps on packed bits: one relation, and every row taking part."""
    rows = np.zeros((2 * nodes, -(-2 * nodes // 64)), np.uint64)
    for via in range(len(rows)):
        rows |= rows[via].copy()


def blurred(constraints: list[Constraint]) -> list[Constraint]:
    """With a random alternative in each, which an order of endpoints can seldom express."""
    chance = random.Random(0)
    return [(a, [*among, chance.choice(ALLEN)], b) for a, among, b in constraints]


def measure(name: str, constraints: list[Constraint], rounds: int) -> tuple[int, list[str]]:
    nodes = len({node for first, _, second in constraints for node in (first, second)})
    pairs = Network("allen", constraints, timeout=600).constrained_pairs()
    runs = {
        "close": lambda: Network("allen", constraints, timeout=600).is_path_consistent(),
        "floor": lambda: floor(nodes),
    }
    close, least = medians(runs, rounds).values()
    return pairs, [
        name,
        f"{nodes:,}",
        f"{pairs:,}",
        f"{close * 1000:,.0f} ms",
        f"{close / least:.1f}",
    ]


def main() -> None:
    if not FOLDER.exists():
        print("Skipped: this needs ../shared/data/reasoning/bench-networks.")
        return
    rows = []
    for name, expected in PAIRS.items():
        constraints: list[Constraint] = [
            *read_csp((FOLDER / f"{name}.csp").read_text())[0].constraints
        ]
        pairs, row = measure(name, constraints, 3)
        if pairs != expected:
            raise SystemExit(f"{name} has {pairs:,} constrained pairs, not {expected:,}.")
        rows += [row, measure(f"{name}, with alternatives", blurred(constraints), 1)[1]]
    print_table(["Network", "Nodes", "Pairs constrained", "Closing", "To reachability"], rows)
