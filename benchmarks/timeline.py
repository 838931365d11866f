"""Questions about a past time, as one dataset's history grows a hundredfold."""

import json
import re
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import closing
from datetime import datetime

from django.core.files.base import ContentFile
from django.db import connection

from benchmarks.instance import database, empty_instance
from benchmarks.timing import medians, print_table
from catalog.access.models import Agreement
from catalog.access.services import agreements, decisions, offers, requests
from catalog.datasets.services import datasets, distributions, versions
from catalog.delivery import gateway
from core.accounts.models import Account
from core.accounts.services import organisations, people
from core.db import serialised
from ledger.models import Entry
from ledger.services import append
from monitoring.audit.questions import access, breaches, state
from monitoring.audit.questions.asking import Asking
from monitoring.compliance import schedule, tasks
from monitoring.timeline import derivation, store
from monitoring.timeline.facts.model import IRI, micros
from monitoring.timeline.models import StoredFact
from monitoring.timeline.vocabulary import term
from policies.services import create_policy

SIZES = (10_000, 1_000_000)
ROUNDS = 101
_ID = re.compile(r"(?<=urn:uuid:)[0-9a-f-]{36}")
AT_LEAST_THREE = """
@prefix odrl: <http://www.w3.org/ns/odrl/2/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix acd: <urn:accordata:odrl:> .
<urn:example:rows> a odrl:Set ; odrl:obligation [ odrl:action [
  rdf:value acd:provide ;
  odrl:refinement [ odrl:leftOperand acd:rowCount ; odrl:operator odrl:gteq ; odrl:rightOperand 3 ]
] ] .
"""


class Story:
    """One episode is played through the services. Its entries are then repeated with new ids."""

    def __init__(self, owner: Account) -> None:
        self.owner, self.consumer, passing = owner, _account("consumer"), _account("passing")
        self.dataset = datasets.create_dataset(actor=owner, title="Levels")
        self._file = distributions.add_distribution(self.dataset, actor=owner, file=_table(4))
        terms = [
            create_policy(actor=owner, template="any-organisation", name="", parameters={}),
            create_policy(actor=owner, name="Rows", kind="provision", document=AT_LEAST_THREE),
        ]
        self._offer = offers.publish_offer(self.dataset, terms, actor=owner)
        lasting = self._agree(self.consumer)
        self._upload(5)
        before = list(Entry.objects.order_by("index"))
        agreements.revoke(self._agree(passing), actor=owner, reason="Enough")
        claim = decisions.claim_under(lasting, self.consumer)
        with closing(gateway.deliver(claim, gateway.Order())) as data:
            b"".join(data)
        self._upload(2)
        self._upload(6)
        self._episode = _texts(Entry.objects.filter(index__gt=before[-1].index).order_by("index"))
        self._own_ids = set(_ID.findall(self._episode)) - set(_ID.findall(_texts(before)))
        self.breached_at: list[datetime] = []

    def repeat(self, times: int) -> None:
        with serialised():
            for _ in range(times):
                text = self._episode
                for id in self._own_ids:
                    text = text.replace(id, str(uuid.uuid4()))
                for each in map(json.loads, text.splitlines()):
                    entry = append(
                        each["kind"],
                        actor=None,
                        outcome=each["outcome"] or "",
                        dataset=self.dataset.id,
                        parties=map(uuid.UUID, each["parties"]),
                        agreements=map(uuid.UUID, each["agreements"]),
                        data=each["data"],
                    )
                    if entry.kind == "breach.opened":
                        self.breached_at.append(entry.time)

    def _agree(self, actor: Account) -> Agreement:
        request = requests.request_access(self._offer, actor=actor, context={})
        assert request.agreement is not None
        return request.agreement

    def _upload(self, rows: int) -> None:
        versions.upload_version(self._file, _table(rows), actor=self.owner)
        schedule.follow_ledger()
        for dataset, ticket in schedule.issue_tickets():
            tasks.check(str(dataset), str(ticket))


def _account(name: str) -> Account:
    party = organisations.create_organisation(actor=None, slug=name, name=name)
    password = people.generate_password()
    return people.create_account(party, username=name, name=name, role="admin", password=password)


def _table(rows: int) -> "ContentFile[bytes]":
    return ContentFile(b"day,level\n" + b"".join(b"%d,3\n" % n for n in range(rows)), "levels.csv")


def _texts(entries: Iterable[Entry]) -> str:
    return "\n".join(bytes(each.bytes).decode() for each in entries)


def questions(story: Story, viewer: Account) -> dict[str, tuple[Callable[[], object], object]]:
    """Each with its right answer, about a breach in the middle of the history."""
    dataset, at = story.dataset, story.breached_at[len(story.breached_at) // 2]

    def then() -> object:
        past = state.dataset_as_of(dataset, Asking.about(at, viewer))
        return past.measurements[0].value, past.agreement_count, len(past.offers)

    def readers() -> object:
        return [each.basis for each in access.who_could_read(dataset, Asking.about(at, viewer))[:]]

    def breached() -> object:
        rows = breaches.breaches_open(Asking.about(at, viewer), at, None)
        return len(rows), [each.opened_at for each in rows[:]]

    def value() -> object:
        found = store.source_for(viewer).as_of(micros(at), IRI(dataset.iri), term("rowCount"))
        return [fact.object[0] for fact in found]

    return {
        "The dataset then": (then, (2, 1, 1)),
        "Who could read it": (readers, ["owner", "agreement"]),
        "Breaches open": (breached, (1, [at])),
        "Its row count": (value, [2]),
    }


def main() -> None:
    with empty_instance() as owner:
        story, times, counts, deriving = Story(owner), [], [], 0.0
        derivation.catch_up()
        played = StoredFact.objects.count()
        story.repeat(1)
        derivation.catch_up()
        each_time = StoredFact.objects.count() - played
        for size in SIZES:
            before = StoredFact.objects.count()
            story.repeat(-((before - size) // each_time))
            began = time.perf_counter()
            derivation.catch_up()
            deriving = time.perf_counter() - began
            counts.append(StoredFact.objects.count())
            if connection.vendor == "postgresql":
                # As autovacuum would have by now.
                connection.cursor().execute("ANALYZE")
            runs: dict[str, Callable[[], object]] = {}
            for role, viewer in (("owner", owner), ("consumer", story.consumer)):
                for name, (ask, expected) in questions(story, viewer).items():
                    if (answer := ask()) != expected:
                        raise SystemExit(f"{name}: the {role} is told {answer}, not {expected}.")
                    runs[f"{name}, for the {role}"] = ask
            times.append(medians(runs | {"Floor: one row by its key": derivation.progress}, ROUNDS))
        print(f"{database()}. Deriving: {(counts[-1] - before) / deriving:,.0f} facts a second.\n")
    few, many = times
    rows = [
        [name, *(f"{each[name] * 1000:.1f} ms" for each in times), f"{many[name] / few[name]:.2f}"]
        for name in few
    ]
    print_table(["Question", *(f"{count:,} facts" for count in counts), "Ratio"], rows)
