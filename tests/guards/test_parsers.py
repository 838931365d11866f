"""Each parser that the project wrote reads a damaged input or refuses it with its own error.

Beside their parsers are the property tests of TQL (test_tql_text.py), n-ary RDF (test_facts.py),
entries, receipts and exports (test_entry.py, test_verifier.py) and protocol terms (test_terms.py).
"""

import csv
import io
import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from random import Random

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st
from rest_framework.exceptions import ParseError

from catalog.datasets import schemas
from catalog.datasets.dcat import values
from catalog.datasets.dcat.reading import read_catalogue
from catalog.datasets.dcat.records import BadCatalogue
from catalog.delivery import ranges
from catalog.peers.dsp import catalogues, messages
from core import outbound, tables, workbooks
from core.api.parsers import BoundedJSON
from core.scans import scan
from core.text import UnreadableFile, decode_text
from ledger import tlog
from ledger.tlog.notes import Note, VerifierKey
from ledger.tlog.witnessing import Submission
from monitoring.audit.questions.asking import read_moment
from monitoring.compliance import mapping, risk
from monitoring.compliance.contracts.importing import imported
from monitoring.timeline.facts.files import read_facts
from policies import odrl as engine
from policies.composer.form import BadForm, Form
from policies.composer.reading import read_form
from policies.odrl import times
from policies.odrl.problems import PolicyError
from policies.odrl.profiles import read_profile
from policies.odrl.situations import read_request, read_state
from policies.odrl.usage_log import read_log
from policies.reasoning.networks.csp import read_csp
from tests.catalog.peers.test_consuming import listed
from tests.guards import archives
from tests.guards.world import PROFILE
from tests.support import dsp, extents, odrl
from tests.support.logs import Tree, entries_of
from tests.support.witnesses import signer_of

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0)) * 10 or 80
SPLINTERS = [
    *"\"'<>[]{}(),;:.#@&\\/-+= \t\n\r\0é²٣\ufeff\u2028",
    "",
    "9" * 30,
    "1e999",
    "0000",
    "-1",
]
ODD = [
    None,
    True,
    -1,
    0,
    1e308,
    10**30,
    "",
    "x",
    "²",
    "9999-12-31",
    [],
    [[]],
    [None],
    {},
    {"x": {}},
]
NOW = datetime(2031, 1, 1, tzinfo=UTC)

TERMS = extents.placed(
    odrl.may("read", extents.at("lt", extents.REVIEW), extents.inside(extents.COAST)),
    odrl.provides(("rowCount", "gteq", 5), ("window", "eq", '"P1D"^^xsd:duration')),
)
REQUEST = (
    f"{odrl.PREFIXES}<urn:x:r> a odrl:Request ; "
    + odrl.may(
        "read", "odrl:assignee <urn:x:a>", "odrl:target <urn:x:t>", odrl.when("count", "eq", "2")
    )
    + " ."
)
STATE = f"""{odrl.PREFIXES}<http://example.com/request/currentTime>
<http://purl.org/dc/terms/issued> "2024-02-12T11:20:10.999Z"^^xsd:dateTime .
<urn:x:a> odrl:partOf <urn:x:b> ."""
TABLE = 'Levels\nday;level;note\n31.01.2030;3,5;"a ""b""\nc"\n01.02.2030;1.000,5;\n'
LOG = "time,party,action,target,count\n2030-01-31T12:00:00Z,urn:x:a,read,urn:x:t,2\n"
DCAT = """@prefix dcat: <http://www.w3.org/ns/dcat#> . @prefix dct: <http://purl.org/dc/terms/> .
<urn:x:d> a dcat:Dataset ; dct:title "Tides"@en ; dct:issued "2030-01-31" ; dcat:keyword "sea" ;
dct:temporal [ dcat:startDate "2020" ] ; dct:spatial [ dcat:bbox "POLYGON((1 2,3 2,3 4,1 2))" ] ;
dcat:distribution [ dcat:downloadURL <https://data.example/a.csv> ; dcat:byteSize 12 ] ."""
SHEET = "title,keywords,url,modified\nTides,sea; port,https://data.example/a,2030-01-31\n"
ROWS = '<row r="1"><c r="A1" t="inlineStr"><is><t>title</t></is></c></row>'
ROWS += "<row><c><v>2.5</v></c></row>"
FILE = {"title": "CSV", "downloadURL": "https://data.example/a.csv", "mediaType": "text/csv"}
RECORD = {"identifier": "a", "title": "Tides", "keyword": ["sea"], "modified": "2030-01-31"}
RECORD |= {"publisher": {"name": "Port"}, "contactPoint": {"fn": "Desk"}, "distribution": [FILE]}
RECORD |= {"temporal": "2020-01-01/2021-01-01", "spatial": "1,2,3,4", "accrualPeriodicity": "R/P1D"}
PACKAGE = {
    "id": "a",
    "name": "tides",
    "title": "Tides",
    "tags": [{"name": "sea"}],
    "private": False,
}
PACKAGE |= {"resources": [{"url": "https://data.example/a", "size": 3, "format": "CSV"}]}
PACKAGE |= {"organization": {"title": "Port"}, "extras": [{"key": "spatial", "value": "{}"}]}
COLUMN = {"name": "day", "type": "integer", "constraints": {"required": True, "minimum": 1}}
SCHEMA = {"fields": [COLUMN], "primaryKey": ["day"], "missingValues": [""]}
PROPERTY = {"name": "day", "logicalType": "integer", "logicalTypeOptions": {"minimum": 1}}
PROPERTY |= {"required": True, "quality": [{"metric": "nullValues", "mustBe": 0}]}
CONTRACT = {"apiVersion": "v3.1.0", "kind": "DataContract", "name": "Tides"}
CONTRACT |= {"schema": [{"name": "tides", "properties": [PROPERTY]}]}
CONTRACT |= {"slaProperties": [{"property": "frequency", "value": 1, "unit": "d"}]}
YAML = "kind: DataContract\napiVersion: v3.0.0\nschema:\n- properties: &p\n  - {name: day}\n"
MAPPING = {"records": "runs", "time": "at", "fields": [{"path": "a.0", "term": "n", "scale": 2}]}
RUNS = {"runs": [{"at": "2030-01-31T11:00:00Z", "a": ["2.5"]}]}
RISKS = [{"level": 1, "when": {"n": {"lt": 2}}}, {"level": 2, "when": {"n": {"gteq": 2.0}}}]
SIGNER = signer_of("other")
NOTE = Tree(entries_of(3)).checkpoint(SIGNER)
WORDS = '@prefix ex: <urn:x:> .\nex:a ex:b "c" 2030-01-01 2030-02-01\nex:a ex:n 3.5 2030-01-01\n'
FACTS = "subject,predicate,object,start,end\nurn:x:a,urn:x:b,3,2030-01-01,2030-02-01\n"
MESSAGE = {
    "@context": [messages.CONTEXT],
    "@type": "TransferStartMessage",
    "providerPid": "urn:x:a",
}
MESSAGE |= {"consumerPid": "urn:x:b", "dataAddress": {"endpoint": "https://data.example/"}}
LEDGER = (tlog.Unusable, tlog.Tampered)


def policy_in(syntax):
    return engine.write_policy(engine.read_policy(TERMS), syntax)


def understood(document):
    engine.Engine([engine.read_policy(document)])


def dumped(read):
    return lambda value: read(json.dumps(value).encode())


def encoded(read):
    return lambda text: read(text.encode())


def message(body):
    messages.Message.read("transfer", "start", messages.load(body), is_first=False)


def observed(pair):
    if isinstance(pair, list) and len(pair) == 2:
        mapping.readings(mapping.checked(pair[0]), pair[1], NOW)


def peer_catalogue(body):
    catalogues.read(messages.load(body))


# The parser, a sound input, and the errors by which it may refuse one.
PARSERS = {
    "text": (
        decode_text,
        "<?xml version='1.0' encoding='latin-1'?>é".encode("cp1252"),
        UnreadableFile,
    ),
    "table": (
        lambda text: tables.read_table(text, lambda row: "day" in row, ""),
        TABLE,
        UnreadableFile,
    ),
    "table's head": (lambda data: tables.read_head(data, 5, False), TABLE.encode(), UnreadableFile),
    "workbook": (workbooks.read_sheets, archives.xlsx(ROWS), UnreadableFile),
    "sheet": (lambda rows: workbooks.read_sheets(archives.xlsx(rows)), ROWS, UnreadableFile),
    "request body": (
        lambda data: BoundedJSON().parse(io.BytesIO(data)),
        b'{"a": [1.5, "b"]}',
        ParseError,
    ),
    "address": (
        outbound.parse_url,
        "https://u:p@xn--bcher-kva.example:8443/a?b#c",
        outbound.FetchError,
    ),
    "policy in Turtle": (understood, TERMS, PolicyError),
    "policy in RDF/XML": (understood, policy_in("rdfxml"), PolicyError),
    "policy in JSON-LD": (dumped(understood), json.loads(policy_in("jsonld")), PolicyError),
    "request": (read_request, REQUEST, PolicyError),
    "state": (read_state, STATE, PolicyError),
    "profile": (read_profile, PROFILE % '"Weigh"', PolicyError),
    "usage log": (lambda text: read_log(text, UTC, lambda key: True), LOG, PolicyError),
    "duration": (times.Duration.parse, "-P1Y2M3DT4H5M6.5S", ()),
    "period": (lambda text: times.period_of(text, UTC), "9999-12-31T23:59:59.5+01:00", ()),
    "network": (read_csp, "2 # name\n0 1 ( < m )\n1 2 ( = )\n.\n", PolicyError),
    "composer's form": (Form.from_json, read_form(odrl.HIGH_WATER_TWICE).to_json(), BadForm),
    "DCAT": (encoded(read_catalogue), DCAT, BadCatalogue),
    "data.json": (dumped(read_catalogue), {"dataset": [RECORD]}, BadCatalogue),
    "CKAN": (
        dumped(read_catalogue),
        {"success": True, "result": {"count": 1, "results": [PACKAGE]}},
        BadCatalogue,
    ),
    "catalogue sheet": (encoded(read_catalogue), SHEET, BadCatalogue),
    "catalogue workbook": (read_catalogue, archives.xlsx(ROWS), BadCatalogue),
    "catalogue date": (values.instant_of, "0001-01-01T00:00:00+01:00", ()),
    "box": (values.box_of, "POLYGON((1 2, 3 2, 3 4.5, 1 2))", ()),
    "table schema": (schemas.checked, SCHEMA, schemas.BadSchema),
    "protocol message": (dumped(message), MESSAGE, messages.Invalid),
    "peer's catalogue": (dumped(peer_catalogue), dsp.catalogue(listed()), messages.Invalid),
    "contract": (dumped(imported), CONTRACT, UnreadableFile),
    "contract in YAML": (imported, YAML, UnreadableFile),
    "contract as a schema": (dumped(imported), SCHEMA, UnreadableFile),
    "observations": (observed, [MAPPING, RUNS], mapping.BadMapping),
    "risk table": (risk.read, RISKS, risk.BadTable),
    "facts in words": (read_facts, WORDS, UnreadableFile),
    "facts in rows": (read_facts, FACTS, UnreadableFile),
    "moment": (read_moment, "2020-03-31T12:00+01:00", ValidationError),
    "key": (VerifierKey.parse, str(SIGNER.key), LEDGER),
    "checkpoint": (lambda text: tlog.Checkpoint.claimed_by(Note.parse(text)), NOTE, LEDGER),
    "submission": (encoded(Submission.parse), f"old 1\n{'A' * 43}=\n\n{NOTE}", LEDGER),
}


def damaged(sound, random):
    """Text and bytes get a splinter or lose a part. JSON gets an odd value, at any depth."""
    if isinstance(sound, str | bytes):
        start = random.randint(0, len(sound))
        end, splinter = (
            start + random.choice([0, 1, 1, 3, 20, len(sound)]),
            random.choice(SPLINTERS),
        )
        return (
            sound[:start]
            + (splinter if isinstance(sound, str) else splinter.encode())
            + sound[end:]
        )
    if not sound or not isinstance(sound, dict | list):
        return random.choice(ODD)
    place = random.choice([*sound] if isinstance(sound, dict) else range(len(sound)))
    copy = sound.copy()
    copy[place] = random.choice(ODD) if random.random() < 0.3 else damaged(sound[place], random)
    return copy


def assert_read_or_refused(parse, sound, errors, seed, examples):
    parse(sound)
    random = Random(seed + os.environ.get("FUZZ_SEED", ""))
    for _ in range(examples):
        given = damaged(sound, random)
        given = damaged(given, random) if random.random() < 0.3 else given
        try:
            with suppress(errors):
                parse(given)
        except Exception as error:
            error.add_note(f"The input was {given!r}")
            raise


@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_input_is_read_or_refused_with_the_parsers_own_error(name):
    assert_read_or_refused(*PARSERS[name], name, EXAMPLES)


@pytest.mark.parametrize("sound", [TABLE, '[{"a": 1, "b": {"c": "d"}}, {"a": 2.5}]'])
def test_a_damaged_file_is_scanned_or_refused(sound, tmp_path):
    def read(text):
        (path := tmp_path / "file").write_bytes(text.encode())
        scan(path, lambda table: table.session.connection.sql(f"FROM {table.source}").fetchall())

    assert_read_or_refused(read, sound, UnreadableFile, sound, EXAMPLES // 10)


def test_a_scale_that_is_no_number_is_refused_when_the_mapping_is_saved():
    with pytest.raises(mapping.BadMapping, match="scale"):
        mapping.checked({"fields": [{"path": "a", "term": "n", "scale": True}]})


def test_a_workbook_whose_compressed_bytes_are_damaged_is_refused():
    sound = archives.xlsx(ROWS)
    start = sound.index(b"sheet1.xml") + len(b"sheet1.xml")
    with pytest.raises(UnreadableFile, match="damaged workbook"):
        workbooks.read_sheets(sound[:start] + b"\xff" + sound[start + 1 :])


def test_the_empty_rows_that_end_an_open_document_sheet_do_not_count():
    filled = '<table:table-cell office:value-type="float" office:value="1"/>'
    empty = '<table:table-cell table:number-columns-repeated="16383"/>'
    rest = f'<table:table-row table:number-rows-repeated="1048575">{empty}</table:table-row>'
    data = archives.ods(f"<table:table-row>{filled}{empty}</table:table-row>{rest}")
    assert workbooks.read_sheets(data)[0].rows == [(1, ["1"])]


CELLS = st.text(st.sampled_from("ab é\"',;\n"), max_size=6).map(lambda text: f"x{text}x")


@settings(max_examples=40)
@given(
    st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
)
def test_a_table_reads_back_as_it_was_saved(rows, separator, encoding):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([["a", "b", "c"], *rows])
    table = tables.read_table(text.getvalue().encode(encoding), lambda row: "a" in row, "")
    assert [list(row) for row in table.rows] == rows


@settings(max_examples=60)
@given(st.none() | st.integers(0, 12), st.none() | st.integers(0, 12), st.integers(1, 9))
def test_a_range_selects_the_bytes_that_the_rfc_says(first, last, size):
    header, whole = f"bytes={first}-{last}".replace("None", ""), [*range(size)]
    if first is None:
        expected = whole if last is None else whole[::-1][:last][::-1]
    elif last is not None and last < first:
        expected = whole
    else:
        expected = [n for n in whole if first <= n and (last is None or n <= last)]
    try:
        span = ranges.span_of(header, size)
    except ranges.RangeNotSatisfiable:
        span = ranges.Span(0, 0)
    assert whole[span.start : span.stop] == expected
