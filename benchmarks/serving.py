"""Logged decisions through the real server, beside a bare view that does one durable insert."""

import itertools
import random
import sys
from functools import partial
from typing import Any

from benchmarks.instance import database, empty_instance
from benchmarks.load import posting, send_all, web_server
from benchmarks.timing import medians, print_table

CONSUMERS, DATASETS, REQUESTS, ROUNDS = 20, 10, 1000, 5
CONNECTIONS = (1, 16, 64)
_FLOOR = ("accordata.wsgi:application", "benchmarks.floor:application --factory")


def questions(owner: Any) -> list[bytes]:
    """One for each of the agreements that this makes."""
    from django.core.files.base import ContentFile

    from catalog.access.services import offers, requests
    from catalog.datasets.services import datasets, distributions
    from core.accounts.models import Account
    from core.accounts.services import organisations, tokens
    from policies.services import create_policy

    terms = [
        create_policy(actor=owner, template="trial", parameters={"downloads": 5000, "days": 30}),
        create_policy(actor=owner, template="research-only"),
    ]
    offered = []
    for number in range(DATASETS):
        dataset = datasets.create_dataset(actor=owner, title=f"Dataset {number}")
        distributions.add_distribution(dataset, actor=owner, file=ContentFile(b"a\n1\n", "a.csv"))
        offered.append(offers.publish_offer(dataset, terms, actor=owner))
    found, context = [], {"purpose": "research"}
    for name in (f"consumer-{number}" for number in range(CONSUMERS)):
        party = organisations.create_organisation(actor=None, slug=name, name=name)
        actor = Account.objects.create(username=name, organisation=party, role="member")
        _, token = tokens.create_token(actor=actor, name="Load")
        for offer in offered:
            requests.request_access(offer, actor=actor, context=context)
            asked = {"dataset": str(offer.dataset_id), "action": "read", "context": context}
            found.append(posting("/api/v1/decisions/", token, asked))
    return found


def main() -> None:
    from django.db import connection

    from benchmarks.floor import Row
    from ledger.models import Entry

    with empty_instance() as owner:
        asked = random.Random(1).choices(questions(owner), k=REQUESTS)
        with connection.schema_editor() as editor:
            editor.create_model(Row)
        before, permits, rows = Entry.objects.count(), itertools.count(), []

        def decide(port: int, connections: int) -> None:
            for body in send_all(port, asked, connections):
                if b'"permit"' not in body:
                    sys.exit(f"A request was not permitted: {body!r}")
                next(permits)

        with web_server() as product, web_server(_FLOOR) as floor:
            for connections in CONNECTIONS:
                runs = {
                    "floor": partial(send_all, floor, asked, connections),
                    "product": partial(decide, product, connections),
                }
                bare, ours = (REQUESTS / each for each in medians(runs, ROUNDS).values())
                rows.append(
                    [str(connections), f"{ours:,.0f}", f"{bare:,.0f}", f"{ours / bare:.2f}"]
                )
        if Entry.objects.count() - before != next(permits):
            sys.exit("The ledger does not hold one entry for each answer.")
        print_table([f"Connections, on {database()}", "Decisions a second", "Floor", "Ratio"], rows)
