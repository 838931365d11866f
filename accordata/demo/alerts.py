"""An alert rule, and a table that shrinks until the rule tells of it."""

from collections.abc import Mapping
from uuid import UUID

from django.core.files.base import ContentFile

from accordata.demo import tables
from catalog.access.services import offers
from catalog.datasets.services import datasets, distributions, versions
from core.accounts.models import Account
from core.db import serialised
from monitoring.compliance import checks, schedule
from monitoring.compliance.models import Watch
from monitoring.timeline import derivation
from monitoring.timeline.queries import services, watching
from monitoring.timeline.queries.examples import EXAMPLES
from policies.services import create_policy


def watch(cast: Mapping[str, Account]) -> None:
    actor, example = cast["owner"], EXAMPLES["falling"]
    derivation.catch_up()
    rule = services.create_rule(actor=actor, name=example.title, query=example.query)
    buoys = datasets.create_dataset(
        actor=actor,
        title="Buoys that report",
        description="The wave buoys that answered the last roll call.",
        themes=["ENVI"],
    )
    file = distributions.add_distribution(buoys, actor=actor, file=_roll_call(24))
    # Only the checks of a dataset that promises something are on the ledger.
    often = {"every": 365, "unit": "days"}
    terms = [
        create_policy(actor=actor, template="any-organisation", name="Buoys, for any organisation"),
        create_policy(actor=actor, template="regular-updates", name="Yearly", parameters=often),
    ]
    offers.publish_offer(buoys, terms, actor=actor)
    _check(buoys.id)
    for count in (23, 19, 12):
        versions.upload_version(file, _roll_call(count), actor=actor)
        _check(buoys.id)
    watching.run(rule)


def _roll_call(count: int) -> "ContentFile[bytes]":
    rows = [(f"B{n:02}", 100 - n * 7 % 60) for n in range(1, count + 1)]
    return tables.as_file("buoys.csv", [("buoy", "battery_percent"), *rows])


@serialised()
def _check(dataset: UUID) -> None:
    """The worker does not run yet, and would see only the last version."""
    schedule.wake(dataset)
    watch = Watch.objects.get(dataset=dataset)
    schedule.finish(watch, checks.run(watch), go_on=False)
