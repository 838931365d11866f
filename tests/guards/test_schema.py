"""Schemathesis on the OpenAPI schema. FUZZ_EXAMPLES asks for more, and for invalid input too."""

import json
import os
import re
from dataclasses import replace
from urllib.parse import urlencode

import hypothesis
import pytest
import requests
import schemathesis
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from tests.guards.table import ROWS, operations
from tests.guards.world import undone

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))
MODES = list(schemathesis.GenerationMode) if EXAMPLES else [schemathesis.GenerationMode.POSITIVE]
CHECKS = [not_a_server_error, checks.content_type_conformance, checks.response_schema_conformance]


@pytest.fixture
def described(world):
    document, found = operations(world)
    for operation in (each for path in document["paths"].values() for each in path.values()):
        operation.pop("security", None)
        if content := operation.get("requestBody", {}).get("content"):
            # The forms share the JSON's fields. A file is added to what is generated.
            operation["requestBody"]["content"] = {"application/json": next(iter(content.values()))}
    schema = schemathesis.openapi.from_dict(document)
    return document, [(row, schema[path][row.method]) for row, path in found]


def faults_in(answer, case, path):
    if answer.status_code >= 500:
        return [f"{answer.status_code} {answer.exc_info and repr(answer.exc_info[1])}"]
    stated = case.operation.definition.raw["responses"]
    if answer.status_code < 400 and str(answer.status_code) not in stated:
        return [f"{answer.status_code} is not among {list(stated)}"]
    request = requests.Request(case.method, f"http://localhost{path}").prepare()
    headers = {name.lower(): [value] for name, value in answer.headers.items()}
    response = schemathesis.Response(answer.status_code, headers, answer.body, request, 0, False)
    try:
        case.validate_response(response, checks=CHECKS)
    except FailureGroup as failures:
        return [" ".join(str(each).split())[:240] for each in failures.exceptions]
    return []


def test_every_operation_answers_about_real_objects_as_the_schema_says(world, described):
    document, found = described
    stated = {(verb.upper(), path) for path, verbs in document["paths"].items() for verb in verbs}
    assert {(row.method, operation.path) for row, operation in found} == stated
    faults = []
    for row, operation in found:
        case = operation.Case(path_parameters={p.name: "1" for p in operation.path_parameters})
        answer = row.tried(world, row.insider)
        faults += [f"{row}: {fault}" for fault in faults_in(answer, case, row.path)]
    assert not faults, "\n".join(faults)


def grounded(generated, sound):
    """Generated ids and documents are refused at the door, so the sound ones take their place."""
    if not isinstance(generated, dict):
        return generated
    return {k: v for k, v in generated.items() if k != "file"} | sound


def send(world, row, case, kept):
    sound = row.body(world)
    body = grounded(case.body, {name: sound[name] for name in sound if name in kept})
    if not isinstance(body, dict | list | str | int | float | None):
        body = {}
    if isinstance(body, dict) and "file" in body:
        body = {k: v if k == "file" else str(v) for k, v in body.items()}
    else:
        body = json.dumps(body, default=str)
    path = row.path.format_map(world.ids).partition("?")[0]
    path += f"?{urlencode(case.query or {}, doseq=True, errors='replace')}"
    with undone():
        return path, body, world.send(row.insider, row.method, path, body, dict(case.headers or {}))


def fuzz(world, row, operation):
    faults, sound = {}, sorted(row.body(world))
    all_but_one = st.sampled_from([None, *sound]).map(lambda left: {*sound} - {left} | {"file"})

    # Faults are gathered and not raised, since shrinking one would take hundreds of requests.
    @hypothesis.seed(os.environ.get("FUZZ_SEED", "0"))
    @hypothesis.settings(
        max_examples=EXAMPLES or 2, suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(st.one_of([operation.as_strategy(mode) for mode in MODES]), all_but_one)
    def run(case, kept):
        path, body, answer = send(world, row, case, kept)
        for fault in faults_in(answer, case, path):
            faults.setdefault(fault[:60], f"{row.method} {path} {str(body)[:400]}: {fault}")

    run()
    return faults.values()


def test_generated_requests_get_no_server_error_and_no_answer_off_the_schema(world, described):
    # The world's own ids fill the paths, so without a query or a body there is nothing to vary.
    varied = {op.label: (row, op) for row, op in reversed(described[1]) if op.query or op.body}
    faults = [fault for row, op in varied.values() for fault in fuzz(world, row, op)]
    assert len(varied) > 100
    assert not faults, "\n".join(faults)


def test_a_number_too_large_for_the_database_is_not_found(world):
    huge = "9" * 30
    for row in ROWS:
        path = re.sub(r"/(1|\{entry\}|\{evidence\})/", f"/{huge}/", row.path)
        if path != row.path:
            answer = replace(row, path=path).tried(world, row.insider, row.body(world))
            assert answer.status_code == 404, row
