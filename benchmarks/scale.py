"""Each page and route that reads, and the usual writes, at one size and at ten times that."""

import http.client
import json
import os
import re
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from django.conf import settings
from django.test import Client
from django.urls import get_resolver

from benchmarks.instance import database, empty_instance
from benchmarks.load import web_server
from benchmarks.timing import medians, print_table
from benchmarks.world import World

LARGE = int(os.environ.get("DATASETS", 100_000))
ROUNDS, SHOWN = 7, 20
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


def writes(world: World) -> dict[str, dict[str, str]]:
    """The body for each route."""
    dataset = str(world.dataset.id)
    return {
        "api/v1/decisions/": {"dataset": dataset, "action": "read"},
        "api/v1/datasets/": {"title": "Tides"},
        "api/v1/access-requests/": {"offer": str(world.offer.id)},
        "api/v1/policies/": {"template": "any-organisation"},
    }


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
    writes: dict[str, dict[str, str]]
    port: int

    def send(self, method: str, route: str, role: str) -> bool:
        """Whether it was answered, and not refused or sent elsewhere."""
        client, headers = http.client.HTTPConnection("127.0.0.1", self.port), self.credentials[role]
        if method == "GET":
            client.request(method, self.addresses[route], headers=headers)
        else:
            headers = headers | {"Content-Type": "application/json"}
            client.request(method, f"/{route}", json.dumps(self.writes[route]), headers)
        (response := client.getresponse()).read()
        client.close()
        return response.status < 300


def _served(stack: ExitStack, size: int) -> Served:
    world = World(stack.enter_context(empty_instance()))
    world.grow_to(size)
    return Served(
        addresses(world), credentials(world), writes(world), stack.enter_context(web_server())
    )


def main() -> None:
    with ExitStack() as stack:
        small, large = (_served(stack, size) for size in (LARGE // 10, LARGE))
        rows, firsts = [], []
        asked = [*(("GET", r) for r in small.addresses), *(("POST", r) for r in small.writes)]
        for (method, route), role in product(asked, small.credentials):
            runs = {"small": partial(small.send, method, route, role)}
            runs["large"] = partial(large.send, method, route, role)
            if not runs["small"]():
                continue
            name, start = f"`{method} /{route}`", time.perf_counter()
            if not runs["large"]():
                print(f"{name} is answered for the {role} only at the smaller size.")
                continue
            firsts.append((time.perf_counter() - start, name, role))
            first, second = (1000 * each for each in medians(runs, ROUNDS).values())
            rows.append((second / first, name, role, first, second))
        print_table(
            [f"On {database()}", "As", f"{LARGE // 10:,} datasets", f"{LARGE:,}", "Ratio"],
            [
                [route, role, f"{first:.0f} ms", f"{second:.0f} ms", f"{ratio:.2f}"]
                for ratio, route, role, first, second in sorted(rows, reverse=True)[:SHOWN]
            ],
        )
        over = sum(ratio > 3 for ratio, *_ in rows)
        print(f"\nThose are the worst of {len(rows)} pairs of route and role. Above 3: {over}.")
        print(f"The median ratio is {statistics.median(ratio for ratio, *_ in rows):.2f}.")
        for seconds, name, role in sorted(firsts, reverse=True)[:3]:
            print(f"The first {name} of the {role} took {seconds:.1f} s at the larger size.")
