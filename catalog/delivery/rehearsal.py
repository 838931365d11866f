"""Shaping tried out for an owner: a preview while composing, and a check before publishing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from django.core.exceptions import ValidationError

from catalog.access.models import Offer
from catalog.datasets.models import Dataset, Distribution, Version
from catalog.datasets.services.datasets import require_owner
from catalog.datasets.services.tables import columns_of, newest_of, scan_version
from catalog.delivery.extracts import key_columns_of
from catalog.delivery.shaping.anonymity import Loss
from catalog.delivery.shaping.pipeline import Keys, check_columns, shape
from core.accounts.models import Account
from core.scans import Table
from core.text import UnreadableFile
from policies import odrl
from policies.odrl.shaping import Shaping, shaping_of

ROWS_TRIED, ROWS_SHOWN, CHARACTERS = 20_000, 8, 80
# Positions of the code that it takes to name one leaker, and one of three who merge their copies.
FEW, ENOUGH = 80, 800
_KEYS = Keys("rehearsal", "rehearsal")
_MAX_FILES, _MAX_SHAPINGS = 20, 5


@dataclass(frozen=True)
class Rehearsal:
    """`is_whole` is false if only the file's first rows were tried."""

    version: Version
    error: str = ""
    columns: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    row_count: int = 0
    is_whole: bool = True
    loss: Loss | None = None
    warnings: list[str] = field(default_factory=list)


def rehearse_policy(dataset: Dataset, policy: odrl.Policy, *, actor: Account) -> list[Rehearsal]:
    """Each way in which the policy shapes the dataset's first stored file."""
    require_owner(actor, dataset)
    versions = filter(None, map(newest_of, dataset.distributions.current()[:_MAX_FILES]))
    if not (version := next(versions, None)):
        raise ValidationError("This dataset has no stored file yet.")
    try:
        shapings = dict.fromkeys(shaping_of(rule.duties) for rule in policy.permissions)
    except odrl.PolicyError as error:
        raise ValidationError(error.message) from None
    return [rehearse(version, each) for each in list(filter(None, shapings))[:_MAX_SHAPINGS]]


def rehearse(version: Version, shaping: Shaping) -> Rehearsal:
    try:
        return _rehearse(version, shaping, tuple(key_columns_of(version, shaping)))
    except UnreadableFile as error:
        # Not remembered: the storage or the disk may work next time.
        return Rehearsal(version, str(error))


@lru_cache(maxsize=64)
def _rehearse(version: Version, shaping: Shaping, key_columns: tuple[str, ...]) -> Rehearsal:
    def work(table: Table) -> Rehearsal:
        shaped = shape(table, shaping, _KEYS, key_columns)
        tried, kept = (
            table.session.run(f"SELECT count(*) FROM {each.source}")[0][0]
            for each in (table, shaped.table)
        )
        rows = shaped.for_recipient(_KEYS.dataset).head(ROWS_SHOWN)
        # Rows that were empty count towards the limit too.
        is_whole, warnings = tried < ROWS_TRIED * 0.9, []
        if is_whole and not kept:
            warnings.append("No row is left to deliver.")
        elif shaped.marks and (room := shaped.marks.capacity()) < ENOUGH:
            warnings.append(_too_small(room, is_whole))
        shown = [[cell[:CHARACTERS] for cell in row] for row in rows]
        return Rehearsal(
            version, "", shaped.table.names, shown, kept, is_whole, shaped.loss, warnings
        )

    return scan_version(version, work, rows=ROWS_TRIED)


def _too_small(room: int, is_whole: bool) -> str:
    verdict = (
        f"too small to be traced: it has room for {room} marks, and needs {FEW}"
        if room < FEW
        else f"small for a fingerprint: its {room} marks can trace a whole copy, but it takes "
        f"{ENOUGH} to trace a small part, or copies that were merged"
    )
    subject = "The table" if is_whole else f"Judged by its first {ROWS_TRIED:,} rows, the table"
    return f"{subject} is {verdict}. Allow more columns, or a larger share of rows."


def on_offer_drafted(*, offer: Offer, **signal: Any) -> list[str]:
    """Refuses terms that could shape none of the dataset's files, and warns of the rest."""
    warnings: list[str] = []
    files = list(offer.dataset.distributions.current()[:_MAX_FILES])
    shapings = (shaping_of(rule.duties) for rule in offer.terms.reading_permissions())
    for shaping in filter(None, dict.fromkeys(shapings)):
        found = [(file, *each) for file in files for each in _tried(file, shaping)]
        errors = [f"“{file}”: {error}" for file, error, _ in found if error]
        if errors and len(errors) == len(found):
            raise ValidationError({"policies": [f"The terms do not fit {e}" for e in errors]})
        warnings += [f"These terms cannot deliver {error}" for error in errors]
        warnings += [f"“{file}”: {each}" for file, _, more in found for each in more]
        if not found:
            warnings.append("There is no file or schema yet that the terms could be checked on.")
    return list(dict.fromkeys(warnings))


def _tried(file: Distribution, shaping: Shaping) -> Iterator[tuple[str, list[str]]]:
    """Its error and its warnings; nothing if there is nothing to try it on."""
    if version := newest_of(file):
        rehearsal = rehearse(version, shaping)
        yield rehearsal.error, rehearsal.warnings
    elif names := columns_of(file):
        try:
            check_columns(shaping, names)
        except UnreadableFile as error:
            yield str(error), []
        else:
            yield "", []
