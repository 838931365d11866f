"""The timeline as one asker may see it, and the engine's errors as refusals."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files import File
from django.db.models import QuerySet
from django.utils import timezone

from core.accounts.models import Account
from core.errors import Refusal, TooLarge
from core.text import UnreadableFile
from monitoring.timeline import derivation
from monitoring.timeline.facts.model import Fact, micros
from monitoring.timeline.facts.supplied import MAX_BYTES
from monitoring.timeline.models import StoredFact
from monitoring.timeline.queries.answers import TIMELINE_PREFIXES, Facts, SuppliedFacts
from monitoring.timeline.store import StoredSource
from monitoring.timeline.tql.budget import Budget, Limits
from monitoring.timeline.tql.errors import QueryError, Stopped
from monitoring.timeline.visibility import visible_facts


class Runaway(Refusal):
    status = 422


class _Snapshot(StoredSource):
    """Facts that are derived while a query runs stay out of it, so that its patterns agree."""

    def __init__(self, facts: QuerySet[StoredFact], limits: Limits) -> None:
        super().__init__(facts)
        self.progress, self.budget = derivation.progress(), Budget(limits)
        self._facts = facts.filter(entry__lte=self.progress.index)

    def match(self, *args: Any, **kwargs: Any) -> Iterator[Fact]:
        # What holds at a time is worked out from a history, which can be far longer.
        for fact in super().match(*args, **kwargs):
            self.budget.spend(1)
            yield fact


class Timeline(Facts):
    def __init__(self, facts: QuerySet[StoredFact], limits: Limits = Limits()) -> None:  # noqa: B008
        source = _Snapshot(facts, limits)
        self.behind, self.progress = source.behind, source.progress
        now = max(micros(timezone.now()), self.progress.time)
        super().__init__(source, source.budget, TIMELINE_PREFIXES, now)

    @property
    def is_complete(self) -> bool:
        """Ask afterwards: a rebuild may have begun meanwhile."""
        return not self.behind and derivation.progress().generation == self.progress.generation

    def warnings(self) -> list[str]:
        late = "The timeline is behind the ledger, so the latest changes are missing. Ask again."
        return [] if self.is_complete else [late]


def facts_for(viewer: Account, supplied: "str | File[bytes] | None" = None) -> Facts:
    """The supplied ones, or else the timeline."""
    if supplied is None:
        return Timeline(visible_facts(viewer))
    if isinstance(supplied, File) and supplied.size > MAX_BYTES:
        raise TooLarge(f"A file of facts can be at most {MAX_BYTES:,} bytes.")
    try:
        return SuppliedFacts(supplied if isinstance(supplied, str) else supplied.read())
    except UnreadableFile as error:
        raise ValidationError({"facts": str(error)}) from None


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except QueryError as error:
        place = {"line": error.line, "column": error.column, "excerpt": error.excerpt}
        raise Refusal(error.message, **place) from None
    except Stopped as error:
        raise Runaway(str(error)) from None
