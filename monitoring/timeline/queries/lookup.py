"""The facts of one pattern, for a caller who writes no TQL."""

from uuid import UUID

from django.core.exceptions import ValidationError

from core.accounts.models import Account
from monitoring.timeline.facts import plain
from monitoring.timeline.facts.model import IRI, Term, literal
from monitoring.timeline.queries.answers import TIMELINE_PREFIXES, Result, unknown_term
from monitoring.timeline.queries.asking import Timeline
from monitoring.timeline.store import source_for
from monitoring.timeline.tql.budget import Limits
from monitoring.timeline.tql.query import Block, Pattern, Query, Variable

PLACES = ("subject", "predicate", "object")
TIMES = ("time", "valid_from", "valid_to")
MAX_FACTS = 100_000


def look_up(
    viewer: Account,
    *,
    as_of: int | None = None,
    since: int | None = None,
    until: int | None = None,
    throughout: bool = False,
    valid_at: int | None = None,
    latest: bool = False,
    **words: str,
) -> Result:
    is_period = since is not None or until is not None
    if is_period and as_of is not None:
        raise ValidationError("Give as_of, or since and until, but not both.")
    if throughout and since is None:
        raise ValidationError({"since": "Say from when the facts must have held throughout."})
    if since is not None and until is not None and since > until:
        raise ValidationError({"until": "The period ends before it starts."})
    given = {name: _term(name, word) for name, word in words.items()}
    names = PLACES + TIMES
    places = {n: given.get(name, Variable(name)) for n, name in enumerate(names, 1)}
    free = [Variable(name) for name in names if name not in given]
    query = Query(
        "",
        TIMELINE_PREFIXES,
        columns=free,
        where=Block([Pattern(places, "latest" if latest else "")]),
        scope="throughout" if throughout else "between" if is_period else "as_of",
        start=since,
        end=until if is_period else as_of,
        valid_at=valid_at,
        # Newest first, and in a fixed order, since the answer comes in pages.
        order=[(Variable("time"), True), *((each, False) for each in free)],
    )
    result = Timeline(source_for(viewer), Limits(rows=MAX_FACTS)).ask(query)
    whole = (
        dict(zip(result.answer.columns, row, strict=True)) | given for row in result.answer.rows
    )
    rows = [tuple(each[name] for name in names) for each in whole]
    result.answer = result.answer._replace(columns=list(names), rows=rows)
    return result


def _term(place: str, word: str) -> Term:
    """An id stands for its IRI, and a bare word for a text or one of the timeline's terms."""
    try:
        return IRI(UUID(word).urn)
    except ValueError:
        pass
    prefixes = TIMELINE_PREFIXES | {"": TIMELINE_PREFIXES["tl"] if place == "predicate" else ""}
    try:
        term = plain.term_of(word, prefixes)
    except ValueError as error:
        raise ValidationError({place: str(error)}) from None
    if not isinstance(term, IRI):
        return term
    if problem := unknown_term(term):
        raise ValidationError({place: problem})
    return term if ":" in term else literal(word)
