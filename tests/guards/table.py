"""Reads routes.txt, and lists the routes that the product has."""

import re
from dataclasses import dataclass
from pathlib import Path

from django.urls import get_resolver, resolve

from tests.guards.bodies import FORM, bodies
from tests.guards.world import PEERS, PEOPLE, undone

GROUPS = {
    "anyone": PEOPLE,
    "signed-in": PEOPLE[1:],
    "traders": ("outsider", "consumer", "owner"),
    "overseers": ("auditor", "operator"),
    "peers": PEERS,
    "nobody": (),
    **{name: (name,) for name in (*PEOPLE, *PEERS)},
}

_BY_INSIGHT = ("owner", "consumer", "operator", "stranger")


@dataclass(frozen=True)
class Row:
    method: str
    path: str
    allowed: frozenset

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def is_api(self):
        return self.path.startswith("/api/v1/")

    @property
    def is_protocol(self):
        return self.path.startswith(("/dsp/", "/ledger/shared-receipts"))

    @property
    def insider(self):
        """One of those who get through."""
        return next((who for who in _BY_INSIGHT if who in self.allowed), None)

    def body(self, world):
        return bodies(world).get(str(self), {} if self.is_api or self.is_protocol else FORM)

    def route(self, world):
        return resolve(self.path.format_map(world.ids).partition("?")[0]).route

    def tried(self, world, who, body=None, ids=None):
        """The answer, with whatever it changed undone."""
        path = self.path.format_map(ids or world.ids)
        if body is None and self.method != "GET":
            body = self.body(world)
        with undone():
            return world.send(who, self.method, path, body)


def _rows():
    for line in Path(__file__).with_name("routes.txt").read_text().splitlines():
        if words := line.partition("#")[0].split():
            methods, path, *groups = words
            allowed = frozenset(name for group in groups for name in GROUPS[group])
            yield from (Row(method, path, allowed) for method in methods.split(","))


ROWS = list(_rows())


def routes(patterns=None, prefix=""):
    """Each route as `ResolverMatch.route` spells it, and its view."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + (str(each.pattern).removeprefix("^") if prefix else str(each.pattern))
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, route)
        else:
            yield route, each.callback


def operations(world):
    """The OpenAPI schema, and each row of the API with the path that the schema gives it."""
    schema = world.send("stranger", "GET", "/api/v1/schema/").json()
    found = []
    for row in ROWS:
        route = re.sub(r"<\w+:(\w+)>", r"{\1}", "/" + row.route(world)).replace("{pk}", "{id}")
        if route in schema["paths"] and row.insider:
            found.append((row, route))
    return schema, found


def methods_of(view):
    """A page that is a function is reached by any method, and tells only POST from the rest."""
    if actions := getattr(view, "actions", None):
        return {method.upper() for method in actions if method in view.cls.http_method_names}
    return {"GET", "POST"}
