"""Each limit is in the manual, and what is past it is refused in little memory."""

import ast
import importlib
import json
import re
import subprocess
import sys
import tracemalloc

import pytest

from tests.guards.fields import put, writes
from tests.guards.oversized import CASES
from tests.support.needs import ROOT

# The page that states a package's limits. The longest match counts.
PAGES = {
    "core": "operating",
    "core.notifications": "notifications",
    "core.rdf": "policies",
    "core.rdf.descriptions": "catalogue",
    "core.scans": "gateway",
    "core.workbooks": "catalogue",
    "ledger": "formats",
    "ledger.witnesses": "witnessing",
    "policies": "policies",
    "policies.composer": "composer",
    "policies.engine_api": "engine",
    "policies.extents": "periods-and-regions",
    "policies.reasoning": "reasoner",
    "policies.reasoning.placing": "periods-and-regions",
    "policies.relations": "relations",
    "policies.services": "composer",
    "catalog.access": "operating",
    "catalog.access.services.negotiation": "agreements",
    "catalog.access.services.parties": "agreements",
    "catalog.datasets": "catalogue",
    "catalog.datasets.schemas": "publishing",
    "catalog.datasets.services": "operating",
    "catalog.datasets.services.derivations": "licences",
    "catalog.delivery": "gateway",
    "catalog.peers": "federation",
    "catalog.peers.portals": "harvesting",
    "catalog.peers.provider.records": "dataspace-protocol",
    "monitoring.audit": "verifying",
    "monitoring.compliance": "observations",
    "monitoring.timeline": "tql",
}


# The first is the database's largest integer, and the second a count of the worker's own tries.
NOT_ON_INPUT = {
    ("ledger.witnesses.heads", "MAX_SIZE"),
    ("catalog.datasets.importing.jobs", "MAX_ATTEMPTS"),
}


def enforced_limits():
    """Each `MAX_` constant that a refusal rests on: the module that has it, its name and value."""
    for package in ("core", "ledger", "policies", "catalog", "monitoring"):
        for path in (ROOT / package).rglob("*.py"):
            if not re.search(r"^[A-Z_, ]*\bMAX_.* = ", text := path.read_text(), re.MULTILINE):
                continue
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            for node in ast.walk(ast.parse(text)):
                if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise):
                    for name in re.findall(r"(?<![.\w])MAX_\w+", ast.unparse(node.test)):
                        if re.search(rf"^[A-Z_, ]*\b{name}\b.* = ", text, re.MULTILINE):
                            yield module, name, getattr(importlib.import_module(module), name)


def test_each_limit_is_stated_on_a_page_that_the_table_of_limits_names():
    missing, limits = [], {each for each in enforced_limits() if each[:2] not in NOT_ON_INPUT}
    for module, name, value in sorted(limits):
        page = PAGES[max((each for each in PAGES if f"{module}.".startswith(f"{each}.")), key=len)]
        units = {"": 1, " MB": 10**6, " GB": 10**9, " KiB": 2**10, " MiB": 2**20}
        spelled = "|".join(f"{value // n:,}{unit}" for unit, n in units.items() if value % n == 0)
        text = (ROOT / "docs" / f"{page}.md").read_text()
        if not re.search(rf"(?<![\d,.])({spelled})(?![,.]?\d)", text):
            missing.append(f"{module}.{name}, {value:,}, in docs/{page}.md")
    assert len(limits) > 60
    assert not missing, "\n".join(missing)
    table = (ROOT / "docs/security.md").read_text().partition("## Limits")[2]
    assert {*PAGES.values()} <= {*re.findall(r"\]\(([\w-]+)\.md", table)}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_each_reader_refuses_what_is_past_its_limit_under_a_memory_cap():
    command = [sys.executable, "-m", "tests.guards.oversized"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    said = dict(map(json.loads, done.stdout.splitlines()))
    assert done.returncode == 0, (said, done.stderr)
    assert {name: said[name] for name, (_, cause) in CASES.items() if cause not in said[name]} == {}


# A file's name is cut short, and the other two are only compared.
NOT_KEPT = {("file", 0), ("password",), ("table",)}


def test_no_field_stores_text_of_any_length(world):
    faults, long = [], "x" * 30_000
    for row, fields in writes(world):
        for field in fields:
            is_address = field[-1] in ("url", "download_url", "landing_page", "homepage")
            body = put(row.body(world), field, f"{world.site.url}/{long}" if is_address else long)
            answer = row.tried(world, row.insider, body)
            if answer.status_code // 100 not in ((2, 4) if field in NOT_KEPT else (4,)):
                faults.append(f"{row} {field} answers {answer.status_code}")
    assert not faults, "\n".join(faults)


HUGE, DEEP = b'{"title": "%s"}' % (b"x" * 6_000_000), b'{"a":' * 100_000 + b"1" + b"}" * 100_000


@pytest.mark.parametrize(
    ("path", "body", "headers", "status"),
    [
        ("/api/v1/datasets/", HUGE, {}, 413),
        ("/api/v1/datasets/", DEEP, {}, 400),
        ("/api/v1/datasets/", b'{"title": %s}' % (b"9" * 100_000), {}, 400),
        ("/api/v1/imports/", b"{}", {"Content-Length": str(10**13)}, 413),
        ("/api/v1/ledger/verify-receipt/", HUGE, {}, 413),
        ("/dsp/2025-1/catalog/request", HUGE, {}, 413),
        ("/dsp/2025-1/catalog/request", DEEP, {}, 400),
        ("/ledger/witness/add-checkpoint", HUGE, {}, 413),
        ("/account/login/", HUGE, {"Content-Type": "application/x-www-form-urlencoded"}, 413),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_past_a_limit_is_refused_in_little_memory(world, path, body, headers, status):
    who = "owner" if re.search("/(datasets|imports)/", path) else "stranger"
    tracemalloc.start()
    try:
        assert world.send(who, "POST", path, body, headers).status_code == status
        # The test client holds a copy or two of the body itself.
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()
