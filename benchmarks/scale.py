"""Every page and route that reads, through the real server, at one size and at ten times that."""

import http.client
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.conf import settings
from django.test import Client
from django.urls import get_resolver

from benchmarks.instance import database, empty_instance
from benchmarks.load import web_server
from benchmarks.timing import medians, print_table
from benchmarks.world import World

LARGE = int(os.environ.get("DATASETS", 100_000))
ROUNDS, SHOWN = 7, 12
# Each of these gives all there is, so its time is that of its size.
_WHOLE = re.compile(r"export/|data\.json|compliance-report|report\.csv|timeline/facts/$")
_FILTERS = {
    "ledger/": ("kind=decision", "outcome=permit", "party={consumer}", "dataset={dataset}"),
    "api/v1/ledger/entries/": ("kind=decision", "party={consumer}", "agreement={agreement}"),
    "datasets/": ("q=river",),
    "api/v1/datasets/": ("q=river",),
    "api/v1/access-requests/": ("inbox=true",),
    "api/v1/timeline/facts/": ("subject={dataset}", "object={agreement}"),
    "timeline/": ("question=breaches", "question=recipients", "question=deadlines"),
}


def _patterns(patterns: Any, prefix: str = "") -> Iterator[str]:
    for each in patterns:
        route = prefix + str(each.pattern)
        yield from _patterns(each.url_patterns, route) if hasattr(each, "url_patterns") else [route]


def addresses(world: World) -> dict[str, str]:
    """By pattern, for those that the world has an object for."""
    request = world.request
    named = {
        "datasets": world.dataset.id,
        "distributions": world.distribution.id,
        "offers": world.offer.id,
        "requests": request.id,
        "agreements": request.agreement_id,
        "policies": world.policies[0].id,
        "organisations": world.owner.organisation_id,
        "entries": request.entry_id,
    }
    values = {"consumer": request.consumer_id, "dataset": world.dataset.id}
    values["agreement"] = request.agreement_id
    found = {"catalog.ttl": "/catalog.ttl"}
    for route in _patterns(get_resolver().url_patterns):
        path = re.sub(r"(\w+)/<[^>]+>", lambda m: f"{m[1]}/{named.get(m[1], '<>')}", route)
        path = path.replace(str(named["organisations"]), "owner") if "slug>" in route else path
        if not re.search(r"[<^(]", path):
            found |= {} if _WHOLE.search(route) else {route: f"/{path}"}
            found |= {
                f"{route}?{q}": f"/{path}?{q.format(**values)}" for q in _FILTERS.get(route, ())
            }
    return found


def credentials(world: World) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {"stranger": {}}
    for account, token in world.tokens.items():
        (browser := Client()).force_login(account)
        session = browser.cookies[settings.SESSION_COOKIE_NAME]
        found[account.username] = {
            "Cookie": f"{session.key}={session.value}",
            "Authorization": f"Bearer {token}",
        }
    return found


@dataclass
class Served:
    addresses: dict[str, str]
    credentials: dict[str, dict[str, str]]
    port: int

    def get(self, route: str, role: str) -> int:
        client = http.client.HTTPConnection("127.0.0.1", self.port)
        client.request("GET", self.addresses[route], headers=self.credentials[role])
        (response := client.getresponse()).read()
        client.close()
        return response.status


def _served(stack: ExitStack, size: int) -> Served:
    world = World(stack.enter_context(empty_instance()))
    world.grow_to(size)
    return Served(addresses(world), credentials(world), stack.enter_context(web_server()))


def main() -> None:
    with ExitStack() as stack:
        small, large = (_served(stack, size) for size in (LARGE // 10, LARGE))
        rows = []
        for route in small.addresses:
            for role in small.credentials:
                if (small.get(route, role), large.get(route, role)) == (200, 200):
                    runs = {"small": partial(small.get, route, role)}
                    runs["large"] = partial(large.get, route, role)
                    first, second = (1000 * each for each in medians(runs, ROUNDS).values())
                    rows.append((second / first, route, role, first, second))
        print_table(
            [f"On {database()}", "As", f"{LARGE // 10:,} datasets", f"{LARGE:,}", "Ratio"],
            [
                [f"`/{route}`", role, f"{first:.0f} ms", f"{second:.0f} ms", f"{ratio:.2f}"]
                for ratio, route, role, first, second in sorted(rows, reverse=True)[:SHOWN]
            ],
        )
        over = sum(ratio > 3 for ratio, *_ in rows)
        print(f"\nThose are the worst of {len(rows)} pairs of route and role. Above 3: {over}.")
