"""The timeline as one asker may see it, and the engine's errors as refusals."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError
from django.core.files import File
from django.utils import timezone

from core.accounts.models import Account
from core.errors import Refusal, TooLarge
from core.text import UnreadableFile
from monitoring.timeline import derivation
from monitoring.timeline.facts.model import micros
from monitoring.timeline.facts.supplied import MAX_BYTES
from monitoring.timeline.queries.answers import TIMELINE_PREFIXES, Facts, SuppliedFacts
from monitoring.timeline.queries.snapshot import Snapshot
from monitoring.timeline.store import StoredSource, source_for
from monitoring.timeline.tql.budget import USUAL, Budget, Limits
from monitoring.timeline.tql.errors import QueryError, Stopped


class Runaway(Refusal):
    status = 422


class Timeline(Facts):
    def __init__(self, source: StoredSource, limits: Limits = USUAL) -> None:
        self.behind, self.progress, budget = source.behind, derivation.progress(), Budget(limits)
        time = self.progress.time
        now = max(micros(timezone.now()), time)
        super().__init__(Snapshot(source, time, budget), budget, TIMELINE_PREFIXES, now)

    @property
    def is_complete(self) -> bool:
        """Ask afterwards: a rebuild may have begun meanwhile."""
        return not self.behind and derivation.progress().generation == self.progress.generation

    def gaps(self) -> list[str]:
        late = "The timeline is behind the ledger, so the latest changes are missing. Ask again."
        return [] if self.is_complete else [late]


def facts_for(viewer: Account, supplied: "str | File[bytes] | None" = None) -> Facts:
    """The supplied ones, or else the timeline."""
    if supplied is None:
        return Timeline(source_for(viewer))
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
