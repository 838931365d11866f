"""Every route and method, as every kind of caller, against routes.txt."""

import re
import uuid

import pytest

from accordata.operations.tasks import heartbeat
from tests.guards.table import ROWS, Row, methods_of, routes
from tests.guards.world import LOGGED, PEERS, PEOPLE, READERS

OF_THE_LEDGER = re.compile(r"/ledger/|/timeline/|/past/|as_of=|/story/|/evidence/")
# Objects whose existence is no secret, or whose name is the key to them.
PUBLIC = {"organisation", "public", "public_offer", "link", "harvested", "remote_offer", "secret"}
PUBLIC |= {"entry", "evidence", "today"}
UNINVOLVED = ("stranger", "outsider", "rival")
SECTIONS = {
    "api": [row for row in ROWS if row.is_api],
    "protocol": [row for row in ROWS if row.is_protocol],
    "pages": [row for row in ROWS if not (row.is_api or row.is_protocol)],
}


def test_the_table_covers_every_route_and_method(world):
    covered = {(row.method, row.route(world)) for row in ROWS}
    examples, missing = {row.route(world): row.path for row in ROWS}, []
    for route, view in routes():
        for method in methods_of(view):
            if (method, route) in covered:
                continue
            unlisted = Row(method, examples.get(route), frozenset())
            if not unlisted.path or unlisted.tried(world, "owner").status_code != 405:
                missing.append(f"{method} /{route}")
    assert missing == [], "Add these to tests/guards/routes.txt"


def got_through(row, who, answer):
    if answer.status_code == 400 and who in PEERS:
        # The message is empty, and is read only once the caller and its process are known.
        return answer.json().get("code") == "malformed"
    return answer.status_code < 400 and "/account/login/" not in answer.get("Location", "")


def marks_in(answer):
    text = f"{answer.headers}{answer.body.decode(errors='replace')}".lower()
    return {mark for mark in READERS if mark in text}, text


def faults_of(row, who, world):
    answer = row.tried(world, who)
    is_through = got_through(row, who, answer)
    if answer.status_code >= 500 or is_through != (who in row.allowed):
        yield f"answers {answer.status_code}"
    if not re.search(
        "default-src '(self|none)'|sandbox", answer.get("Content-Security-Policy", "")
    ):
        yield "has no content security policy"
    marks, text = marks_in(answer)
    allowed = {mark for mark, readers in READERS.items() if who in readers}
    if is_through and who in ("auditor", "operator") and OF_THE_LEDGER.search(row.path):
        allowed |= {*LOGGED}
    yield from (f"shows {mark}" for mark in marks - allowed)
    if who not in UNINVOLVED:
        return
    private = {name: str(id) for name, id in world.ids.items() if name not in PUBLIC}
    sent = f"{row.path.format_map(world.ids)} {row.body(world)}"
    yield from (
        f"shows the id of {n}" for n, id in private.items() if id in text and id not in sent
    )
    if answer.status_code in (400, 403, 409) and any(f"{{{n}}}" in row.path for n in private):
        absent = row.tried(world, who, ids=world.ids | dict.fromkeys(private, uuid.UUID(int=7)))
        if absent.status_code != answer.status_code:
            yield f"tells that it exists, by {answer.status_code} for {absent.status_code}"


def callers(row):
    if row.is_protocol:
        return (*PEOPLE, *PEERS)
    if row.method == "POST" and not row.is_api and Row("GET", row.path, row.allowed) in ROWS:
        # The GET has shown each of them this page. One proves that the POST is sound.
        let_in = [who for who in PEOPLE if who in row.allowed]
        return [who for who in PEOPLE if who not in let_in[1:]]
    return PEOPLE


@pytest.mark.parametrize("section", SECTIONS)
def test_only_those_in_the_table_get_through_and_nobody_is_shown_anothers_text(world, section):
    heartbeat()
    faults = [
        f"{row} as {who} {fault}"
        for row in SECTIONS[section]
        for who in callers(row)
        for fault in faults_of(row, who, world)
    ]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("who", "path", "mark"),
    [
        ("owner", "/api/v1/distributions/{link}/", "zqaddress"),
        ("owner", "/datasets/{draft}/", "zqowner"),
        ("owner", "/organisations/owner/", "zqperson"),
        ("consumer", "/api/v1/datasets/", "zqshared"),
        ("consumer", "/agreements/{agreement}/data/", "zqrows"),
        ("consumer", "/requests/remote/{remote_request}/", "zqconsumer"),
        ("consumer", "/agreements/remote/{remote_agreement}/data/", "zqremote"),
    ],
)
def test_the_marks_are_there_to_be_found(world, who, path, mark):
    assert mark in marks_in(Row("GET", path, frozenset()).tried(world, who))[0]
