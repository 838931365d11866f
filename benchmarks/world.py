"""A large instance. One episode goes through the services, and its rows are copied with new ids."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from django.apps import apps
from django.core.files.base import ContentFile
from django.core.management.color import no_style
from django.db import connection, models

from catalog.access.services import decisions, offers, reports, requests
from catalog.datasets.search import index
from catalog.datasets.services import datasets, distributions
from catalog.delivery import gateway
from core.accounts.models import Account, Organisation
from core.accounts.services import tokens
from core.db import insert_rows, serialised
from ledger import checkpoints, tlog
from ledger.models import Entry
from monitoring.compliance import schedule, tasks
from monitoring.timeline import derivation
from policies.models import Policy
from policies.services import create_policy

# Of owners, and of consumers. Each has an even share of everything.
PARTIES, BATCH = 100, 2000
_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# These are worked out afresh, or are one row for the whole instance.
_DERIVED = ("datasets.SearchDocument", "datasets.SearchRevision", "compliance.Bookmark")
_IN_HASTE = {
    "sqlite": ("PRAGMA synchronous = OFF", "PRAGMA cache_size = -2000000"),
    "postgresql": ("SET synchronous_commit = off",),
}


def _account(name: str, role: str = "member") -> Account:
    party = Organisation.objects.create(slug=name, name=name.capitalize())
    return Account.objects.create(username=name, name=name, organisation=party, role=role)


def _policies_of(owner: Account) -> list[Policy]:
    monthly = {"every": 30, "unit": "days"}
    return [
        create_policy(actor=owner, template="any-organisation"),
        create_policy(actor=owner, template="regular-updates", parameters=monthly),
    ]


def _tables() -> list[Any]:
    every = apps.get_models(include_auto_created=True)
    ours = (each for each in every if each._meta.app_label != "benchmarks")
    return [each for each in ours if each._meta.label not in _DERIVED]


class World:
    """An episode is a dataset, file, offer, agreement, download and check: ten entries."""

    def __init__(self, owner: Account) -> None:
        self.owner, self.consumer = owner, _account("consumer")
        self.auditor, self.size = _account("auditor", "auditor"), 1
        self._parties = [(owner, self.consumer)]
        self._parties += [(_account(f"o{n}"), _account(f"c{n}")) for n in range(1, PARTIES)]
        self._policies = {each: _policies_of(each) for each, _ in self._parties}
        self.policies = self._policies[owner]
        roles = {"owner": owner, "consumer": self.consumer, "auditor": self.auditor}
        self.tokens = {a: tokens.create_token(actor=a, name=role)[1] for role, a in roles.items()}
        before = {each: set(each._base_manager.values_list("pk", flat=True)) for each in _tables()}
        self._play()
        self._rows = {
            model: rows
            for model, known in before.items()
            if (rows := [row for row in model._base_manager.order_by("pk") if row.pk not in known])
        }

    def _play(self) -> None:
        owner = self.owner
        self.dataset = datasets.create_dataset(actor=owner, title="River levels")
        file = ContentFile(b"day,level\n1,3.5\n", "levels.csv")
        self.distribution = distributions.add_distribution(self.dataset, actor=owner, file=file)
        self.offer = offers.publish_offer(self.dataset, self.policies, actor=owner)
        self.request = requests.request_access(self.offer, actor=self.consumer)
        claim = decisions.claim_under(self.request.agreement, self.consumer)
        with closing(gateway.deliver(claim, gateway.Order())) as stream:
            b"".join(stream)
        reports.remind()
        schedule.follow_ledger()
        for dataset, ticket in schedule.issue_tickets():
            tasks.check(str(dataset), str(ticket))

    def grow_to(self, size: int) -> None:
        # Nothing here is timed, or worth keeping after a crash.
        for statement in _IN_HASTE[connection.vendor]:
            connection.cursor().execute(statement)
        while self.size < size:
            numbers = range(self.size, min(self.size + BATCH, size))
            copies = [self._copy(number) for number in numbers]
            with serialised():
                self._link([row for copy in copies for row in copy[Entry]])
                for model in self._rows:
                    insert_rows(model, [row for copy in copies for row in copy[model]])
                index.refresh([copy[type(self.dataset)][0]["id"] for copy in copies])
            self.size = numbers.stop
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), list(self._rows)):
                cursor.execute(statement)
        checkpoints.covering()
        derivation.catch_up(batches=100)
        if connection.vendor == "postgresql":
            connection.cursor().execute("VACUUM ANALYZE")

    def _copy(self, number: int) -> dict[Any, list[dict[str, Any]]]:
        cast = (self._parties[number % PARTIES][0], self._parties[number * 7 // 3 % PARTIES][1])
        ids = {row.pk: uuid.uuid4() for rows in self._rows.values() for row in rows}
        for old, new in zip(self._parties[0], cast, strict=True):
            ids |= {old.id: new.id, old.organisation_id: new.organisation_id}
        for old, new in zip(self.policies, self._policies[cast[0]], strict=True):
            ids |= {old.id: new.id, old.newest_id: new.newest_id}
        texts = {str(old): str(new) for old, new in ids.items() if isinstance(old, uuid.UUID)}
        return {
            model: [dict(self._values(row, number, texts)) for row in rows]
            for model, rows in self._rows.items()
        }

    def _values(self, row: Any, number: int, ids: dict[str, str]) -> Iterator[tuple[str, Any]]:
        def renamed(text: str) -> str:
            return _ID.sub(lambda found: ids.get(found[0], found[0]), text)

        for field in row._meta.concrete_fields:
            value = getattr(row, field.attname)
            counted = field.related_model if field.is_relation else field.primary_key and type(row)
            if isinstance(field, models.AutoField):
                continue
            if isinstance(value, uuid.UUID):
                value = uuid.UUID(ids[str(value)]) if str(value) in ids else value
            elif type(value) is int and counted in self._rows:
                value += number * len(self._rows[counted])
            elif isinstance(value, str):
                value = renamed(value)
            elif isinstance(field, models.JSONField) and value:
                value = json.loads(renamed(json.dumps(value)))
            elif isinstance(row, Entry) and field.name == "bytes":
                value = renamed(bytes(value).decode())
            yield field.attname, value

    def _link(self, rows: list[dict[str, Any]]) -> None:
        previous = Entry.objects.latest("index").hash
        for row in rows:
            entry = tlog.Entry.from_bytes(row["bytes"].encode())
            shift = row["index"] - entry.index
            data = entry.data | (
                {"decision": entry.data["decision"] + shift} if "decision" in entry.data else {}
            )
            row["bytes"] = replace(
                entry, index=row["index"], previous=previous, data=data
            ).to_bytes()
            row["hash"] = previous = tlog.leaf_hash(row["bytes"]).hex()
