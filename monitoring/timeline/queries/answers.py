"""What the page, the API and the command ask, of the timeline and of a supplied file alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any

from monitoring.timeline import vocabulary
from monitoring.timeline.facts import nary
from monitoring.timeline.facts.files import read_facts
from monitoring.timeline.facts.functional import clashes
from monitoring.timeline.facts.memory import Memory
from monitoring.timeline.facts.model import Source
from monitoring.timeline.facts.spelling import PREFIXES, spelled, time_term
from monitoring.timeline.tql.budget import USUAL, Budget, Limits
from monitoring.timeline.tql.errors import QueryError
from monitoring.timeline.tql.expressions import Row, rank
from monitoring.timeline.tql.lookups import prepared
from monitoring.timeline.tql.parsing import parse
from monitoring.timeline.tql.query import Query
from monitoring.timeline.tql.running import Answer, run

TIMELINE_PREFIXES = vocabulary.PREFIXES | PREFIXES
_WARNINGS = 5


@dataclass
class Result:
    answer: Answer
    prefixes: Mapping[str, str]
    warnings: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return self.answer.as_json() | {"warnings": self.warnings}


@dataclass
class Facts:
    """Good for one question, since it carries that question's budget."""

    source: Source
    budget: Budget
    prefixes: Mapping[str, str]
    # What `LAST 7 days` counts back from.
    now: int
    dated: bool | None = True

    def ask(self, query: str | Query) -> Result:
        """Raises `QueryError` or `Stopped`."""
        query = parse(query, self.prefixes) if isinstance(query, str) else query
        _refuse_unknown_terms(query)
        answer = run(query, self.source, dated=self.dated, budget=self.budget, now=self.now)
        return Result(answer, query.prefixes, self.warnings())

    def clashes(self) -> Result:
        """A row for each value that a functional property had beside another."""
        rows: list[Row] = []
        for each in clashes(prepared(self.source, self.budget), self.budget.spend):
            period = [time_term(time, bool(self.dated)) for time in (each.since, each.until)]
            rows += [(*each[:2], value, *period) for value in sorted(each.values, key=rank)]
            self.budget.give(len(rows))
        answer = Answer(["subject", "predicate", "object", "since", "until"], rows)
        return Result(answer, self.prefixes, self.gaps())

    def export(self) -> Iterator[str]:
        return nary.write(self.source.match(), bool(self.dated), self.prefixes)

    def gaps(self) -> list[str]:
        """What is missing from the facts."""
        return []

    def warnings(self) -> list[str]:
        return self.gaps()


class SuppliedFacts(Facts):
    def __init__(self, document: str | bytes, limits: Limits = USUAL) -> None:
        """Raises `UnreadableFile`."""
        supplied = read_facts(document, TIMELINE_PREFIXES)
        memory = Memory(supplied.facts)
        budget, self._gaps = Budget(limits), supplied.warnings
        super().__init__(memory, budget, supplied.prefixes, memory.last_time, supplied.dated)

    def gaps(self) -> list[str]:
        return self._gaps

    def warnings(self) -> list[str]:
        found = clashes(prepared(self.source, self.budget), self.budget.spend)
        return self.gaps() + [
            f"{spelled(each.predicate, self.prefixes)} is functional, but "
            f"{spelled(each.subject, self.prefixes)} has {len(each.values)} values of it from "
            f"{spelled(time_term(each.since, bool(self.dated)), {}) or 'the beginning'}."
            for each in islice(found, _WARNINGS)
        ]


def _refuse_unknown_terms(query: Query) -> None:
    """A misspelt term would match nothing, and an alert rule with one would never tell."""
    for name, position in query.names.items():
        if problem := unknown_term(name):
            raise QueryError(problem, query.text, position)


def unknown_term(name: str) -> str | None:
    if not name.startswith(vocabulary.TL) or name in vocabulary.MEANINGS:
        return None
    local = name.removeprefix(vocabulary.TL)
    close = get_close_matches(local, [*vocabulary.CLASSES, *vocabulary.PROPERTIES], 1)
    return f"The timeline has no term tl:{local}." + "".join(
        f" Did you mean tl:{c}?" for c in close
    )
