"""Six queries on facts as tuples, against Oxigraph on the same facts as n-ary RDF."""

import random
import statistics
import time
from collections import Counter
from collections.abc import Callable

import pyoxigraph as ox

from benchmarks.timing import print_table
from monitoring.timeline.facts import nary
from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import BEGINNING, IRI, Fact, Literal, literal
from monitoring.timeline.facts.spelling import lexical
from monitoring.timeline.tql.budget import Budget, Limits
from monitoring.timeline.tql.parsing import parse
from monitoring.timeline.tql.running import run

FACTS = 100_000
EX = "https://example.org/"
ONE = f"<{EX}thing-7>"
# Each in TQL, then in SPARQL. Oxigraph is spared the test of each wrapper's class, which only
# slows it down.
QUERIES = {
    "1. Starts": (
        "SELECT DISTINCT ?start WHERE { ?s ?p ?o VALID ?start TO ?end }",
        "SELECT DISTINCT ?start { ?n nary:starts ?start }",
    ),
    "2. Intervals": (
        "SELECT DISTINCT ?start ?end WHERE { ?s ?p ?o VALID ?start TO ?end }",
        "SELECT DISTINCT ?start ?end { ?n nary:starts ?start ; nary:ends ?end }",
    ),
    "3. Objects that last": (
        "SELECT ?o WHERE { ?s ?p ?o VALID ?start TO ?end FILTER (?start != ?end) }",
        "SELECT ?o { ?n rdf:value ?o ; nary:starts ?start ; nary:ends ?end "
        "FILTER (?start != ?end) }",
    ),
    "4. Symmetric relations": (
        "SELECT DISTINCT ?s WHERE { ?s ?p ?o . ?o ?p ?s }",
        # As four plain patterns, this takes Oxigraph more than ten times as long.
        "SELECT DISTINCT ?s { { SELECT DISTINCT ?s ?p ?o { ?n rdf:value ?o . ?s ?p ?n } } "
        "{ SELECT DISTINCT ?s ?p ?o { ?m rdf:value ?s . ?o ?p ?m } } }",
    ),
    "5. All about one subject": (
        f"SELECT * WHERE {{ {ONE} ?p ?o VALID ?start TO ?end }}",
        f"SELECT ?p ?o ?start ?end {{ {ONE} ?p ?n . "
        "?n rdf:value ?o ; nary:starts ?start ; nary:ends ?end }",
    ),
    "6. Ending at one instant": (
        "SELECT DISTINCT ?s WHERE { ?s ?p ?o VALID ?start TO 936 }",
        "SELECT DISTINCT ?s { ?n nary:ends 936 . ?s ?p ?n }",
    ),
}
PREFIXES = f"PREFIX nary: <{nary.NARY}> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> "


def generated(count: int) -> list[Fact]:
    """About 37 facts a subject, valid for a random part of the times 0 to 1000."""
    chance = random.Random(1)
    things = [IRI(f"{EX}thing-{n}") for n in range(count // 37)]
    properties = [IRI(f"{EX}property-{n}") for n in range(40)]
    facts: dict[Fact, None] = {}
    while len(facts) < count:
        subject, predicate = chance.choice(things), chance.choice(properties)
        is_link = chance.random() < 0.7
        object = chance.choice(things) if is_link else literal(f"text {chance.randrange(count)}")
        pairs = [(subject, object)]
        if is_link and chance.random() < 0.01:
            pairs.append((object, subject))
        for s, o in pairs[: count - len(facts)]:
            valid = sorted(chance.choices(range(1001), k=2))
            facts[Fact(True, s, predicate, o, BEGINNING, *valid)] = None
    return list(facts)


def store_of(facts: list[Fact]) -> ox.Store:
    store = ox.Store()
    store.load("".join(nary.write(facts, dated=False)), ox.RdfFormat.TURTLE)
    return store


def ours(text: str, memory: Memory) -> list:
    return run(parse(text), memory, dated=False, budget=Budget(Limits(rows=FACTS))).rows


def theirs(text: str, store: ox.Store) -> list:
    return list(map(tuple, store.query(PREFIXES + text)))


def counted(rows: list) -> Counter:
    def text(term: object) -> str:
        if isinstance(term, Literal):
            return lexical(term)
        return term if isinstance(term, IRI) else term.value

    return Counter(tuple(map(text, row)) for row in rows)


def cpu_seconds(runs: list[Callable[[], object]], repeats: int) -> list[float]:
    """Medians of five turns each."""
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(5):
        for each, call in zip(times, runs, strict=True):
            start = time.process_time()
            for _ in range(repeats):
                call()
            each.append((time.process_time() - start) / repeats)
    return [statistics.median(each) for each in times]


def main() -> None:
    facts = generated(FACTS)
    memory, store = Memory(facts), store_of(facts)
    rows = []
    for name, (tql, sparql) in QUERIES.items():
        answer = counted(ours(tql, memory))
        if answer != counted(theirs(sparql, store)):
            raise SystemExit(f"The answers to “{name}” differ.")
        # Both parse the text each time.
        own, peer = seconds = cpu_seconds(
            [lambda text=tql: ours(text, memory), lambda text=sparql: theirs(text, store)],
            repeats=100 if answer.total() < 500 else 1,
        )
        times = (f"{each * 1000:,.2f} ms" for each in seconds)
        rows.append([name, f"{answer.total():,}", *times, f"{peer / own:.1f}×"])
    print(f"{len(facts):,} facts, which are {len(store):,} triples. The answers are equal.\n")
    header = ["Query", "Rows", "TQL", "Oxigraph", "Oxigraph ÷ TQL"]
    print_table(header, rows)
