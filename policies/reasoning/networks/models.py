"""What the relations mean, and from that, which three can hold around a triangle."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, product
from typing import TypeAlias

# The relations from a to b, from b to c and from a to c.
Triangle: TypeAlias = tuple[str, str, str]
Span: TypeAlias = tuple[int, int]

# One pair of intervals for each of Allen's relations: this one, and 2 to 5.
_REFERENCE = (2, 5)
_SPANS = {
    "<": (0, 1),
    "m": (0, 2),
    "o": (0, 3),
    "fi": (0, 5),
    "di": (0, 6),
    "s": (2, 3),
    "=": (2, 5),
    "si": (2, 6),
    "d": (3, 4),
    "f": (3, 5),
    "oi": (3, 6),
    "mi": (5, 6),
    ">": (6, 7),
}
START, END = 0, 1
ENDPOINT_PAIRS = tuple(product((START, END), repeat=2))
_ON_A_LINE = {
    "DC": ("<", ">"),
    "EC": ("m", "mi"),
    "PO": ("o", "oi"),
    "TPP": ("s", "f"),
    "NTPP": ("d",),
    "EQ": ("=",),
    "TPPI": ("si", "fi"),
    "NTPPI": ("di",),
}
_WITHOUT_EDGES = {
    "DC": ("DC", "EC"),
    "PO": ("PO",),
    "PP": ("TPP", "NTPP"),
    "=": ("EQ",),
    "PPC": ("TPPI", "NTPPI"),
}
POINT, ALLEN, RCC5, RCC8 = ("<", "=", ">"), tuple(_SPANS), tuple(_WITHOUT_EDGES), tuple(_ON_A_LINE)
BASICS = {"point": POINT, "allen": ALLEN, "rcc5": RCC5, "rcc8": RCC8}


def order(first: int, second: int) -> str:
    return "<" if first < second else "=" if first == second else ">"


def _orders(first: Span, second: Span) -> tuple[str, ...]:
    return tuple(order(first[mine], second[theirs]) for mine, theirs in ENDPOINT_PAIRS)


_BY_ORDERS = {_orders(span, _REFERENCE): name for name, span in _SPANS.items()}


def allen_between(first: Span, second: Span) -> str:
    return _BY_ORDERS[_orders(first, second)]


@cache
def where(mine: int, orders: str, theirs: int) -> int:
    """Allen's relations, as bits, in which one endpoint has one of these orders to the other's."""
    found = (order(span[mine], _REFERENCE[theirs]) for span in _SPANS.values())
    return sum(1 << bit for bit, each in enumerate(found) if each in orders)


def point_triangles() -> set[Triangle]:
    return {(order(a, b), order(b, c), order(a, c)) for a, b, c in product(range(3), repeat=3)}


def allen_triangles() -> set[Triangle]:
    # Three intervals have at most six distinct endpoints.
    spans = list(combinations(range(6), 2))
    between = {pair: allen_between(*pair) for pair in product(spans, repeat=2)}
    return {(between[a, b], between[b, c], between[a, c]) for a, b, c in product(spans, repeat=3)}


def rcc8_triangles() -> set[Triangle]:
    """Those of rectangles, which are general enough to show every one."""
    sides = _coarsened(allen_triangles(), _ON_A_LINE)
    both = {pair: _of_rectangles(*pair) for pair in product(RCC8, repeat=2)}
    return {(both[a, x], both[b, y], both[c, z]) for a, b, c in sides for x, y, z in sides}


def rcc5_triangles() -> set[Triangle]:
    return _coarsened(rcc8_triangles(), _WITHOUT_EDGES)


def _coarsened(triangles: set[Triangle], groups: dict[str, tuple[str, ...]]) -> set[Triangle]:
    group = {name: coarse for coarse, names in groups.items() for name in names}
    return {(group[a], group[b], group[c]) for a, b, c in triangles}


def _of_rectangles(across: str, up: str) -> str:
    sides = {across, up}
    for apart in ("DC", "EC"):
        if apart in sides:
            return apart
    if across == up:
        return across
    if sides <= {"TPP", "NTPP", "EQ"}:
        return "TPP"
    return "TPPI" if sides <= {"TPPI", "NTPPI", "EQ"} else "PO"


def _meets(relations: Iterator[int]) -> frozenset[int]:
    found = {(1 << len(ALLEN)) - 1}
    for relation in set(relations):
        found |= {relation & each for each in found}
    return frozenset(found - {0})


def convex_allen() -> frozenset[int]:
    """What can be said by conjunctions of < and ≤ between endpoints."""
    orders = ("<", "<=", ">=", ">")
    return _meets(where(a, each, b) for a, b in ENDPOINT_PAIRS for each in orders)


def ord_horn() -> frozenset[int]:
    """Conjunctions of clauses with any number of ≠, and at most one ≤ (Nebel and Bürckert)."""
    bodies = {0}
    for a, b in ENDPOINT_PAIRS:
        bodies |= {body | where(a, "<>", b) for body in bodies}
    heads = [0, *(where(a, each, b) for a, b in ENDPOINT_PAIRS for each in ("<=", ">="))]
    return _meets(body | head for body in bodies for head in heads)


def is_horn_region_relation(names: frozenset[str]) -> bool:
    """Whether it is in Renz and Nebel's maximal tractable class of RCC-8, or of RCC-5."""
    inside, around = names & {"PP", "TPP", "NTPP"}, names & {"PPC", "TPPI", "NTPPI"}
    if inside and around and "PO" not in names:
        return False
    return "EQ" not in names or not (inside == {"NTPP"} or around == {"NTPPI"})
