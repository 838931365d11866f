"""Hands each reader an input far past a limit, under a cap on memory, and prints what it says."""

import io
import json
import resource
import zipfile
from datetime import UTC, datetime
from pathlib import Path

from catalog.datasets.dcat.reading import read_catalogue
from catalog.peers.dsp import messages
from core import workbooks
from ledger.tlog import verifier
from ledger.tlog.faults import Tampered
from ledger.tlog.notes import Note
from monitoring.compliance import mapping
from monitoring.compliance.contracts import parsing as contracts
from monitoring.timeline.facts.files import read_facts
from monitoring.timeline.tql import parsing as tql
from policies.composer.form import Form
from policies.odrl import Engine, Request, read_policy
from policies.odrl.profiles import read_profile
from tests.guards import archives
from tests.support.odrl import PREFIXES, READ, constraint, may, policy, when

HEADROOM = 250_000_000
DEEP = 200_000
RDF = (
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">{}</rdf:RDF>'
)
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
LAUGHS = f'<!DOCTYPE r [<!ENTITY e0 "ha">{ENTITIES}]>' + RDF.format('<x:A x:b="&e12;"/>')
DEEP_XML = RDF.format("<x:A><x:b>" * DEEP + "</x:b></x:A>" * DEEP)
DEEP_JSON = '{"a":' * DEEP + "1" + "}" * DEEP
DEEP_TURTLE = (
    READ + "<urn:example:policy> <urn:x:b> " + "[ <urn:x:b> " * 20_000 + "1" + " ]" * 20_000 + " ."
)
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


def many(prefix, count):
    return ", ".join(f"<urn:x:{prefix}{n}>" for n in range(count))


def doubling(levels):
    """Each constraint uses the next two, so that a short document stands for billions."""
    steps = (
        f"<urn:x:{side}{n}> odrl:and <urn:x:a{n + 1}>, <urn:x:b{n + 1}> ."
        for n in range(levels)
        for side in "ab"
    )
    test = constraint("count", "lt", 1).strip("[]")
    ends = (f"<urn:x:{side}{levels}> {test} ." for side in "ab")
    return policy(may("read", "odrl:constraint <urn:x:a0>")) + "\n".join([*steps, *ends])


def far_cell(cells, row='<row r="1048576">', **options):
    rows = f'<row r="1"><c r="A1"><v>1</v></c></row>{row}{cells}</row>'
    return lambda: workbooks.read_sheets(archives.xlsx(rows, **options))


def padded():
    with (
        zipfile.ZipFile(
            data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/padding.xml", "w") as part,
    ):
        for _ in range(501):
            part.write(bytes(1_000_000))
    return data.getvalue()


def repeated(rows, columns):
    filled = 'office:value-type="float" office:value="1"'
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" {filled}/>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    return lambda: workbooks.read_sheets(archives.ods(row))


def decide(context):
    tests = (when(name, "neq", '"x"') for name in context)
    request = Request(assignee="urn:x:a", action="read", target="urn:x:t", context=context)
    raise ValueError(Engine([read_policy(policy(may("read", *tests)))]).decide(request).reason)


CROSSED = policy(may("read", f"odrl:target {many('t', 3000)}", f"odrl:assignee {many('p', 3000)}"))
CHAIN = "".join(f"<urn:x:{n}> odrl:includedIn <urn:x:{n + 1}> ." for n in range(5000))
VALUES = [str(n) for n in range(1000)]
FIELDS = {"fields": [{"path": "n", "term": "n"}], "time": "at"}
RECORDS = [{"n": 1, "at": datetime.fromtimestamp(n, UTC).isoformat()} for n in range(20_000)]

# A reader, and what its refusal must say.
CASES = {
    "a policy of entities": (lambda: read_policy(LAUGHS), "2,000 characters"),
    "a policy in deep XML": (lambda: read_policy(DEEP_XML), "200 levels"),
    "a policy in deep JSON": (lambda: read_policy(DEEP_JSON), "100 levels"),
    "a policy in deep Turtle": (lambda: read_policy(DEEP_TURTLE), "64"),
    "a long policy": (lambda: read_policy(READ + " " * 50_000_000), "50,000,000"),
    "a policy that doubles": (lambda: read_policy(doubling(28)), "2,000,000"),
    "a policy's combinations": (lambda: Engine([read_policy(CROSSED)]), "10,000"),
    "a request's combinations": (
        lambda: decide(dict.fromkeys(("purpose", "recipient", "product"), VALUES)),
        "1,024",
    ),
    "a long profile": (lambda: read_profile(PREFIXES + CHAIN, iri="urn:x:p"), "3,000"),
    "a deep form": (lambda: Form.from_json({"rules": [{}] * DEEP}), "400"),
    "a catalogue of entities": (lambda: read_catalogue(LAUGHS.encode()), "2,000 characters"),
    "a catalogue in deep XML": (lambda: read_catalogue(DEEP_XML.encode()), "200 levels"),
    "a catalogue in deep JSON": (lambda: read_catalogue(DEEP_JSON.encode()), "100 levels"),
    "a workbook that unpacks": (lambda: workbooks.read_sheets(padded()), "500"),
    "a far cell": (far_cell('<c r="XFD1048576"><v>1</v></c>'), "20,000,000"),
    "a far cell, spelled otherwise": (
        far_cell("<c t='n' r = 'xfd1048576'><v>1</v></c>"),
        "20,000,000",
    ),
    "a far cell without a place": (far_cell("<c/>" * 9000 + "<c><v>1</v></c>"), "20,000,000"),
    "a far cell in an odd part": (
        far_cell('<c r="XFD1048576"><v>1</v></c>', part="a.b"),
        "20,000,000",
    ),
    "repeated rows": (repeated(1_000_000, 90), "20,000,000"),
    "a contract of aliases": (lambda: contracts.parse(ALIASES), "200,000 values"),
    "a deep contract": (lambda: contracts.parse(DEEP_JSON), "JSON"),
    "a long contract": (lambda: contracts.parse("a" * 2_000_001), "2,000,000 bytes"),
    "observations": (lambda: mapping.readings(FIELDS, RECORDS, datetime.now(UTC)), "10,000"),
    "a long query": (lambda: tql.parse("SELECT " * DEEP), "10,000 characters"),
    "a deep query": (lambda: tql.parse("SELECT ?a WHERE { ?a ?b ?c FILTER " + "(" * 9000), "50"),
    "long facts": (lambda: read_facts(b"a" * 50_000_001), "50,000,000 bytes"),
    "facts in entities": (lambda: read_facts(LAUGHS), "2,000 characters"),
    "a deep message": (lambda: messages.load(b'{"a":' * 99 + b"1" + b"}" * 99), "80"),
    "a bottomless message": (lambda: messages.load(DEEP_JSON.encode()), "JSON"),
    "a long receipt": (
        lambda: verifier.tidied(b"c2sp.org/tlog-proof@v1\n" * 200_000),
        "4,194,304 bytes",
    ),
    "a note's signatures": (
        lambda: Note.parse("a\n\n" + "— a AAAAAAAA\n" * DEEP),
        "100 signatures",
    ),
}


def main():
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + HEADROOM, held + HEADROOM))
    for name, (read, _) in CASES.items():
        try:
            read()
            said = "It was read."
        except (ValueError, messages.Invalid, Tampered) as error:
            said = str(error)
        except (MemoryError, RecursionError) as error:
            said = type(error).__name__
        print(json.dumps([name, said[:300]]), flush=True)


if __name__ == "__main__":
    main()
