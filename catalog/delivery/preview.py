"""A table's first rows, for whoever could download all of it now without using up a count."""

from dataclasses import dataclass, replace

from django.utils import timezone

from catalog.access.evaluation import Ruling
from catalog.access.services import decisions
from catalog.access.services.decisions import Claim
from catalog.datasets.models import Dataset, Version
from catalog.datasets.services.versions import describe, head_of
from catalog.delivery.models import Glance
from core.accounts.models import Account
from core.db import serialised
from policies.odrl.facts import COUNT

ROWS, COLUMNS, CHARACTERS = 10, 50, 200
_FILES_TRIED = 5


@dataclass(frozen=True)
class Preview:
    version: Version
    columns: list[str]
    rows: list[list[str]]


def preview_of(dataset: Dataset, viewer: Account | None) -> Preview | None:
    """Of the first stored table. Nothing is fetched. The dataset must come `with_files`."""
    claim = decisions.claim_on(dataset, viewer)
    stored = [version for file in dataset.files for version in file.newest][:_FILES_TRIED]
    held = (
        dataset.agreements.live().held_by(claim.consumer.id, dataset.id) if claim.consumer else []
    )
    for version in stored:
        for each in (claim, *(replace(claim, agreement=agreement) for agreement in held)):
            if _allows(decisions.rule_on_reading(each, version.number)):
                table = head_of(version, ROWS)
                if table and _put_on_record(each, version):
                    rows = [table.header, *table.rows]
                    header, *rows = ([cell[:CHARACTERS] for cell in row[:COLUMNS]] for row in rows)
                    return Preview(version, header, rows)
                break
    return None


def _allows(ruling: Ruling) -> bool:
    is_counted = ruling.contract and COUNT in ruling.contract.terms.operands()
    return ruling.permitted and not ruling.shaping and not is_counted


def _put_on_record(claim: Claim, version: Version) -> bool:
    """Decided at each look, but logged at a party's first each day: the rows are the same."""
    today = timezone.now().date()
    if Glance.objects.filter(version=version, consumer=claim.consumer, day=today).exists():
        return True
    with serialised():
        claim = claim.reloaded()
        if allowed := _allows(ruling := decisions.rule_on_reading(claim, version.number)):
            Glance.objects.update_or_create(
                version=version, consumer=claim.consumer, defaults={"day": today}
            )
            decisions.record(claim, ruling, stage="preview", data=describe(version))
    return allowed
