"""The facts of a supplied file, and the checks that every format shares."""

from dataclasses import dataclass, field

from core.text import UnreadableFile
from monitoring.timeline.facts.model import BEGINNING, INSTANT, IRI, Fact, Literal, Term
from monitoring.timeline.facts.spelling import time_of

MAX_BYTES = 50_000_000
MAX_FACTS = 200_000


@dataclass
class Supplied:
    prefixes: dict[str, str]
    facts: list[Fact] = field(default_factory=list)
    # Whether times are dates or whole numbers; None if the file has no time at all.
    dated: bool | None = None
    warnings: list[str] = field(default_factory=list)

    def add(
        self,
        polarity: bool,
        subject: Term,
        predicate: Term,
        object: Term,
        time: Term | None = None,
        valid_from: Term | None = None,
        valid_to: Term | None = None,
    ) -> None:
        """Raises a ValueError, to which the reader adds the place."""
        if len(self.facts) >= MAX_FACTS:
            raise UnreadableFile(f"A file can hold at most {MAX_FACTS:,} facts.")
        if not isinstance(subject, IRI) or not isinstance(predicate, IRI):
            raise ValueError("A subject and a predicate must be names, not values.")
        # Axioms are often given the time 0 among dates.
        is_axiom = isinstance(time, Literal) and time.value == 0 and time.datatype != INSTANT
        known = 0 if is_axiom else self._time(time)
        start, end = self._time(valid_from), self._time(valid_to)
        if start is not None and end is not None and start > end:
            raise ValueError("The valid time ends before it starts.")
        if not polarity and (known is None or (start, end) != (None, None)):
            raise ValueError("A retraction needs a time, and takes no valid time.")
        known = BEGINNING if known is None else known
        self.facts.append(Fact(polarity, subject, predicate, object, known, start, end))

    def _time(self, term: Term | None) -> int | None:
        if term is None:
            return None
        time, dated = time_of(term), term[1] == INSTANT
        if self.dated not in (None, dated):
            raise ValueError("Times must be all dates or all whole numbers.")
        self.dated = dated
        return time
