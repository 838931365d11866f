"""TQL on the timeline: the API, the page and the command."""

import json
import os
import subprocess
import sys

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accordata.cli import main
from monitoring.timeline import derivation, store
from monitoring.timeline.facts.files import read_facts
from monitoring.timeline.facts.model import END
from monitoring.timeline.models import StoredFact
from monitoring.timeline.queries import snapshot
from monitoring.timeline.queries.asking import Timeline
from monitoring.timeline.queries.examples import EXAMPLES
from monitoring.timeline.tql.budget import Limits
from monitoring.timeline.tql.errors import Stopped
from monitoring.timeline.vocabulary import term
from tests.monitoring.compliance import conftest
from tests.monitoring.timeline.asking import lines
from tests.monitoring.timeline.histories import AT_LEAST_THREE, rows, upload

after = conftest.after
FALLING, FERRY = EXAMPLES["falling"].query, EXAMPLES["ferry"]
HERON = {"ferry": "heron", "knots": 4, "knots'": 11, "start": 1, "end": 4}


@pytest.fixture
def shrunk(after, owner, consumer):
    """Checked each day from 1 February, at 9, 8, 7 and 6 rows."""
    published = owner.publish(data=rows(9), provision=AT_LEAST_THREE)
    published.agreement = consumer.agree(published)
    after(days=1)
    for count in (8, 7, 6):
        upload(owner, published, rows(count))
        after(days=1)
    return published


def results(party, query, **more):
    return party.post("timeline/query/", 200, query=query, **more)["results"]


def test_each_asks_only_what_they_may_see(shrunk, owner, consumer, outsider, auditor, stranger):
    [fall] = results(owner, FALLING)
    assert (fall["dataset"], fall["rows"], fall["rows'"]) == (shrunk.iri, 9, 6)
    assert (fall["start"][:10], fall["end"][:10]) == ("2030-02-01", "2030-02-04")
    assert results(consumer, FALLING) == results(auditor, FALLING) == [fall]
    assert results(outsider, FALLING) == []
    stranger.post("timeline/query/", 401, query=FALLING)
    for seen in (
        json.dumps(results(outsider, "SELECT * WHERE { ?s ?p ?o } EVER")),
        json.dumps(outsider.get("timeline/facts/?since=2000-01-01&page_size=1000")),
        outsider.send("GET", "timeline/export/").body.decode(),
    ):
        assert (outsider.id in seen, shrunk.dataset in seen) == (True, False)
    contracts = f"SELECT ?c WHERE {{ ?c a tl:Contract ; tl:party <{consumer.iri}> }}"
    assert results(owner, contracts) == [{"c": f"urn:uuid:{shrunk.agreement}"}]

    exported = owner.send("GET", "timeline/export/", headers={"Accept": "text/turtle"}).body
    assert set(read_facts(exported).facts) == set(store.source_for(owner.account).match())
    assert results(outsider, FALLING, facts=exported.decode()) == [fall]
    assert owner.post("timeline/clashes/", 200)["results"] == []


def test_facts_as_of_between_and_latest(shrunk, owner, after):
    def counts(more):
        found = owner.get(f"timeline/facts/?subject={shrunk.dataset}&predicate=rowCount&{more}")
        return [each["object"] for each in found["results"]]

    assert counts("") == counts("latest=true") == counts("object=6") == [6]
    assert counts("as_of=2030-02-02") == counts("as_of=2030-02-02T14:00+01:00") == [8]
    assert counts("as_of=2030-01-01") == []
    assert counts("since=2030-02-02&until=2030-02-03") == [7, 8, 9]
    assert counts("since=2030-02-02&until=2030-02-03&throughout=true") == []
    assert counts("since=2030-02-02&until=2030-02-02T11:00&throughout=true") == [9]
    naming = owner.get(f"timeline/facts/?object={shrunk.dataset}")["results"]
    assert {each["predicate"].rpartition(":")[2] for each in naming} >= {"dataset"}
    versions = f"timeline/facts/?subject={shrunk.iri}&predicate=tl:hasVersion"
    assert [owner.get(versions + more)["count"] for more in ("", "&latest=true")] == [4, 1]
    for wrong, cause in {
        "as_of=March": "is not a date",
        "asof=2030-01-01": "no such parameter",
        "predicate=rowcount": "Did you mean tl:rowCount",
        "as_of=2030-01-01&since=2030-01-01": "not both",
    }.items():
        assert cause in owner.get(f"timeline/facts/?{wrong}", 400)["detail"]
    count = "SELECT ?n WHERE { ?d tl:rowCount ?n }"
    # One fact holds, but working that out reads its history, which counts too.
    metered = Timeline(store.everything(), Limits(steps=6))
    with pytest.raises(Stopped, match="6 steps"):
        metered.source.as_of(END, None, term("rowCount"))
    begun = Timeline(store.everything())
    upload(owner, shrunk, rows(20))
    after(days=1)
    assert (results(owner, count), lines(begun.ask(count))) == ([{"n": 20}], ["6"])


def test_a_wide_join_does_not_ask_the_database_row_by_row(auditor, django_assert_max_num_queries):
    derivation.catch_up()
    StoredFact.objects.bulk_create(
        StoredFact(polarity=True, subject=f"urn:x:{n}", predicate=p, object=o, time=n, entry_id=0)
        for n in range(1, 501)
        for p, o in (("type", term("Delivery")), ("size", f"#{n}"))
    )
    with django_assert_max_num_queries(60):
        found = results(auditor, "SELECT ?n WHERE { ?d a tl:Delivery ; tl:size ?n }")
    assert sorted(each["n"] for each in found) == list(range(1, 501))


def test_supplied_facts_and_refusals(owner):
    assert results(owner, FERRY.query, facts=FERRY.facts) == [HERON]
    form = {
        "query": FERRY.query,
        "facts": SimpleUploadedFile("f.txt", FERRY.facts.encode("utf-16")),
    }
    sent = owner.browser.post("/api/v1/timeline/query/", form, headers=owner.authorisation)
    assert sent.json()["results"] == [HERON]
    wrong = owner.post("timeline/query/", 400, query="\nSELECT ?s WHERE { ?s }")
    assert (wrong["line"], wrong["column"]) == (2, 22)
    for facts, cause in (("a b", "facts: Line 1"), ("", "no facts"), ([], "text of a file")):
        assert cause in owner.post("timeline/query/", 400, query=FALLING, facts=facts)["detail"]
    many = "\n".join(f"s v {n}" for n in range(101))
    product = "SELECT * WHERE { :s :v ?a, ?b }"
    assert "was stopped" in owner.post("timeline/query/", 422, query=product, facts=many)["detail"]
    two = "p a owl:FunctionalProperty\nx p 1 3\nx p 2 3"
    assert len(owner.post("timeline/clashes/", 200, facts=two)["results"]) == 2


def test_every_example_on_the_page_finds_something(shrunk, owner, consumer, monkeypatch):
    consumer.decide(shrunk, "sell")
    owner.post(f"agreements/{shrunk.agreement}/revoke/", 200, reason="Over")
    consumer.agree(owner.publish())
    browser = owner.browser
    for key in EXAMPLES:
        page = browser.get(f"/timeline/query/?example={key}")
        assert page.context["rows"], key
        assert ("River levels" in page.text) == (key != "ferry")
        with monkeypatch.context() as patch:
            patch.setattr(snapshot, "SEEKS", (1,))
            read_whole = browser.get(f"/timeline/query/?example={key}")
        assert sorted(read_whole.context["rows"]) == sorted(page.context["rows"])
    page = browser.post("/timeline/query/", {"query": "SELECT ?s\r\nWHERE { <b> }"})
    assert "Line 2, column 13" in page.text
    assert "WHERE { &lt;b&gt; }\n            ^" in page.text
    assert "No clash" in browser.post("/timeline/query/", {"clashes": ""}).text
    assert b"nary:time" in browser.get("/timeline/export/").getvalue()


def test_the_command_on_the_timeline(shrunk, owner, outsider, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", "in use")

    def call(*arguments):
        return main(["timeline", *arguments, "--json"]), json.loads(capsys.readouterr().out or "0")

    answer = owner.post("timeline/query/", 200, query=FALLING)
    assert call("query", FALLING) == (0, answer)
    assert call("query", FALLING, "--org", "outsider")[0] == 1
    assert call("query", FALLING, "--org", "Owner") == (0, answer)
    assert call("query", FALLING, "--org", "nobody")[0] == 2
    count = StoredFact.objects.count()
    StoredFact.objects.filter(predicate="rowCount").delete()
    assert call("rebuild") == (0, {"facts": count})
    assert call("export", file := str(tmp_path / "all.ttl"))[1]["facts"] > count
    assert call("query", FALLING, "--facts", file) == (0, answer)
    assert call("clashes")[0] == 0


def test_the_command_needs_no_data_folder_for_a_file(tmp_path, capsys):
    (facts := tmp_path / "facts.txt").write_text(FERRY.facts)
    (query := tmp_path / "query.tql").write_text(FERRY.query, "utf-16")
    code = "import sys, accordata.cli as c; sys.exit(c.main() or 'django' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, "timeline", "query", query, "--facts", facts],
        env=os.environ | {"ACCORDATA_HOME": str(tmp_path / "home")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "ferry  knots  knots'  start  end\nheron  4      11      1      4\n"
    assert not (tmp_path / "home").exists()
    assert main(["timeline", "query", "SELECT ?s WHERE { ?s }", "--facts", str(facts)]) == 2
    assert capsys.readouterr().err.endswith("SELECT ?s WHERE { ?s }\n" + " " * 21 + "^\n")
