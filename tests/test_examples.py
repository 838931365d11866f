"""The manual's examples, read from its pages and run in this process."""

import json
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path
from string import Template
from urllib.parse import urlsplit

import pytest
from django.test import Client

from accordata import cli
from accordata.operations import logs
from ledger import keys
from ledger.tlog import Receipt
from ledger.tlog.notes import Note
from policies.odrl import Engine, Request, read_policy, read_profile, validate
from policies.reasoning import with_extents
from tests.support import odrl
from tests.support.needs import ROOT
from tests.support.witnesses import signer_of

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# Python is run wherever it stands. Give any other example a test, and then its place here.
CLAIMED = {
    "README": "sh sh",
    "anchors": "sh sh",
    "api": "sh",  # in end_to_end/test_api_walk.py
    "backups": "sh sh",
    "catalogue": "sh",
    "composer": "json",
    "deploying": "sh sh sh json",
    "engine": "sh",
    "federation-demo": "sh",
    "gateway": "turtle",
    "harvesting": "json",
    "licences": "sh",
    "observations": "json json",
    "periods-and-regions": "sh turtle",
    "policies": "turtle",
    "relations": "json sh csp",
    "security": "sh",
    "timeline": "sh",
    # The queries and facts are in monitoring/timeline/test_tql_text.py.
    "tql": "tql facts tql answer tql answer tql answer grammar error csv turtle",
    "verifying": "sh",
    "witnessing": "sh",
}
CURL = ArgumentParser()
CURL.add_argument("url")
CURL.add_argument("-H", dest="header")
CURL.add_argument("-o", dest="file")
CURL.add_argument("-O", dest="keeps_name", action="store_true")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


def examples(page, kind):
    return [text for each, text in blocks(page) if each == kind]


def commands(page, **variables):
    script = Template("".join(examples(page, "sh"))).safe_substitute(variables)
    # A line goes on after a backslash, and inside single quotes.
    lines = re.findall(r"(?:'[^']*'|\\\n|[^\n])+", script)
    found = (shlex.split(line.replace("\\\n", ""), comments=True) for line in lines)
    return [words for words in found if words]


def python(page):
    names = {}
    for example in examples(page, "python"):
        exec(example, names)
    return names


def problems(policy, **options):
    return {each.code for each in validate(policy, **options)} - {"assumed-prefix"}


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs `accordata`, or `curl` against this instance. Gives the status and what was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("accordata.cli.support._migrate", lambda: None)
    # The commands set it, and it must not stay set.
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.settings")

    def run(words):
        if words[0] == "accordata":
            return cli.main(words[1:]), capsys.readouterr().out
        assert words[0] == "curl"
        options = CURL.parse_args(words[1:])
        url = urlsplit(options.url)
        headers = dict([options.header.split(": ")] if options.header else [])
        answer = Client().get(f"{url.path}?{url.query}", headers=headers)
        assert answer.status_code == 200, answer.text
        if options.file or options.keeps_name:
            Path(options.file or Path(url.path).name).write_text(answer.text)
        return 0, answer.text

    return run


@pytest.fixture
def receipt(run, owner, consumer):
    index = consumer.decide(owner.publish(), "read")["entry"]
    text = consumer.send("GET", f"ledger/entries/{index}/receipt/").text
    Path("entry-57.tlog-proof").write_text(text)
    return text


def test_every_example_is_claimed():
    kinds = {page: [kind for kind, _ in blocks(page) if kind != "python"] for page in PAGES}
    # Its one block is the layout.
    assert kinds.pop("contributing") == [""]
    assert {page: " ".join(each) for page, each in kinds.items() if each} == CLAIMED


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")])
def test_python_runs(page):
    python(page)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "sh")])
def test_commands_targets_and_settings_exist(page):
    parser, script = cli.build_parser(), "".join(examples(page, "sh"))
    for words in commands(page):
        for program in {"accordata", "web"} & {*words}:
            parser.parse_args(words[words.index(program) + 1 :])
    for target in re.findall(r"\bmake ([\w-]+)", script):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for setting in re.findall(r"\b(ACCORDATA_\w+|DATABASE_URL)=", script):
        assert f"`{setting}`" in PAGES["operating"].read_text()
    for path in re.findall(r"\btests/[\w/.]+", script):
        assert (ROOT / path).exists()


def test_the_first_account(run, db):
    [create] = [words for words in commands("README") if words[:2] == ["accordata", "account"]]
    status, printed = run(create)
    told = dict(re.findall(r"^(\w+) +(\S+)$", printed, re.MULTILINE))
    assert status == 0
    assert Client().login(username="ann", password=told["Password"])
    me = Client().get("/api/v1/accounts/me/", headers={"Authorization": f"Bearer {told['Token']}"})
    assert me.json()["role"] == "admin"


def test_the_engines_commands(run):
    names = python("engine")
    [terms] = re.findall(r'"""(.*?)"""', examples("engine", "python")[0], re.DOTALL)
    files = {
        "terms.ttl": terms,
        "uses.csv": names["log"],
        "other.ttl": odrl.READ,
        "request.ttl": "<urn:x:r> a odrl:Request ; odrl:permission [ odrl:action odrl:read ] .",
        "state.ttl": "<urn:x:lab> odrl:partOf <urn:x:university> .",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    statuses, printed = zip(*map(run, commands("engine")), strict=True)
    assert statuses == (0, 0, 0, 0, 0, 1)
    assert "for research" in printed[1]
    assert read_policy(printed[2]) == names["policy"]
    assert "PermissionReport" in printed[4]
    assert "sell" in printed[5]


def test_clearing_licences(run):
    Path("my-agreement.ttl").write_text(odrl.policy(odrl.may("use")))
    [(status, printed)] = map(run, commands("licences"))
    assert (status, printed.lower().startswith("allowed")) == (0, True)


def test_networks_of_relations(run, owner):
    [body], [csp] = examples("relations", "json"), examples("relations", "csp")
    Path("network.json").write_text(body)
    Path("networks.csp").write_text(csp)
    first, second = map(run, commands("relations"))
    answer = owner.post("engine/relations/", 200, **json.loads(body))
    assert (first[0], json.loads(first[1])) == (1, answer)
    assert (answer["consistent"], len(answer["conflict"]), second[0]) == (False, 3, 0)


def test_importing_a_file(run, party):
    owner = party("ann", org="city-water")
    Path("catalog.ttl").write_text("""
        <urn:x:tides> a <http://www.w3.org/ns/dcat#Dataset> ;
          <http://purl.org/dc/terms/title> "Tides" .
    """)
    status, printed = run(commands("catalogue")[0])
    assert (status, "would be created: Tides" in printed, owner.datasets()) == (0, True, [])


def test_backing_up(run, real_commits, owner):
    status, printed = run(commands("backups")[0])
    assert (status, "Root: " in printed, Path("monday.zip").exists()) == (0, True, True)


def test_verifying_offline(run, receipt):
    run(["accordata", "ledger", "export", "ledger.jsonl"])
    assert [run(words)[0] for words in commands("verifying")] == [0, 0, 0]
    holds, path = python("verifying")["holds"], Path("ledger.jsonl")
    assert holds(path, str(keys.current()))
    path.write_text(path.read_text().replace('"deny"', '"permit"'))
    assert not holds(path, str(keys.current()))


def test_demanding_cosignatures(run, receipt):
    *downloads, verify = commands("witnessing")
    Path("key").write_text(str(keys.current()))
    checkpoint, statuses = Note.parse(Receipt.parse(receipt).checkpoint).text, []
    witnesses = {name: signer_of(name) for name in ("north", "south")}
    for words, (name, signer) in zip(downloads, witnesses.items(), strict=True):
        # This instance answers for both, so each witness's own key then replaces ours.
        run(words)
        assert Path(f"{name}.key").read_text().strip() == str(keys.current())
        Path(f"{name}.key").write_text(str(signer.key))
    for signer in witnesses.values():
        receipt += signer.cosign(checkpoint, 1_800_000_000)
        Path("entry-57.tlog-proof").write_text(receipt)
        statuses.append(run(verify)[0])
    assert statuses == [1, 0]


def test_asking_who_could_read(run, party, time_machine):
    time_machine.move_to("2026-03-01T00:00Z")
    owner = party("owner")
    dataset = owner.publish(odrl.OPEN).dataset
    time_machine.move_to("2026-04-02T00:00Z")
    [words] = commands("timeline", TOKEN=owner.token, URL="", DATASET=dataset)
    assert [row["decision"] for row in json.loads(run(words)[1])["results"]] == ["permit"] * 2


def test_a_mistake_in_a_query(owner):
    [shown] = examples("tql", "error")
    answer = owner.post("timeline/query/", 400, query=shown.splitlines()[1])
    assert f"{answer['detail']}\n{answer['excerpt']}\n" == shown


def test_defining_periods_and_regions(owner):
    for _, _, route, _, body in commands("periods-and-regions"):
        owner.post(route, **json.loads(body))
    assert [owner.get(route)["count"] for route in ("periods/", "regions/")] == [2, 1]


def test_periods_and_regions_in_a_document():
    [definitions] = examples("periods-and-regions", "turtle")
    conditions = [("dateTime", "lt", "ex:review"), ("spatial", "isPartOf", "ex:benelux")]
    terms = odrl.policy(odrl.may("read", *(odrl.when(*each) for each in conditions)))
    engine = Engine([with_extents(read_policy(definitions + terms))])

    def permits(place):
        context = {"dateTime": "2030-05-01T00:00:00Z", "spatial": place}
        return engine.decide(Request("urn:x:lab", "read", "urn:x:data", context)).permitted

    assert [permits("LU"), permits("DE")] == [True, False]


def test_a_profile():
    [document] = examples("policies", "turtle")
    terms = read_policy("""
        @prefix ex: <https://example.org/odrl/> .
        <urn:x:terms> a odrl:Set ; odrl:profile ex: ; odrl:permission [
          odrl:target <urn:x:data> ; odrl:action ex:train ; odrl:constraint [
            odrl:leftOperand ex:epochs ; odrl:operator odrl:lt ; odrl:rightOperand 9 ] ] .
    """)
    assert problems(terms) != set()
    assert problems(terms, profiles=[read_profile(document)]) == set()


def test_selecting_rows(owner, consumer):
    [terms] = examples("gateway", "turtle")
    agreement = consumer.agree(owner.publish(terms, data=b"name,age\nAl,17\nBo,18\n"))
    assert consumer.download(agreement).body.split() == [b"name,age", b"Bo,18"]


def test_the_composers_form(owner):
    [form] = map(json.loads, examples("composer", "json"))
    draft = owner.post("policy-drafts/", name="Trial", kind="access", form=form)
    policy = owner.post(f"policy-drafts/{draft['id']}/publish/", revision=draft["revision"])
    text = owner.post("engine/explain/", 200, policy=policy["version"]["document"])["text"]
    assert all(words in text for words in ("European Union", "30 days", "500"))


def test_adding_a_harvest(owner):
    """No worker runs here, so the portal is never asked."""
    [body] = map(json.loads, examples("harvesting", "json"))
    harvest = owner.post("harvests/", **body)
    assert (harvest["url"], harvest["every"]) == ("https://data.example.org", "day")


def test_observations_and_their_risk_table(owner, time_machine):
    time_machine.move_to("2030-02-01T00:00Z")
    mapping, table = map(json.loads, examples("observations", "json"))
    batch = json.loads(re.search(r"This reads `(.*?)`", PAGES["observations"].read_text())[1])
    dataset = owner.draft()["id"]
    source = owner.post("observation-sources/", dataset=dataset, name="etl", mapping=mapping)
    owner.post(f"observation-sources/{source['id']}/observations/", **batch)
    [seen] = owner.get(f"datasets/{dataset}/observations/")["results"]
    assert (seen["term"], seen["value"]) == ("latency", 180)
    assert owner.patch(f"datasets/{dataset}/risk-table/", **table)["rows"] == table["rows"]


def test_a_logged_request(owner, consumer, settings, caplog):
    [shown] = map(json.loads, examples("deploying", "json"))
    published = owner.publish()
    settings.ACCORDATA_LOG_FORMAT = "json"
    consumer.decide(published, "read")
    logged = json.loads(logs.Json().format(caplog.records[-1]))
    assert list(logged) == list(shown)
    differing = {name for name in shown if logged[name] != shown[name]}
    assert differing <= {"time", "seconds", "client", "request_id"}
