"""Saved queries that tell of each new match once."""

import pytest

from core.notifications.models import Notification
from monitoring.timeline import derivation
from monitoring.timeline.models import Progress, Span, StoredFact
from monitoring.timeline.queries import services, tasks, watching
from monitoring.timeline.queries.examples import EXAMPLES
from monitoring.timeline.queries.models import AlertRule
from monitoring.timeline.tql.budget import Limits
from tests.monitoring.compliance import conftest
from tests.monitoring.erasure.story import Writer, holding
from tests.monitoring.timeline.histories import AT_LEAST_THREE, rows, upload

after = conftest.after
FALLING = EXAMPLES["falling"].query
DATASETS = "SELECT ?dataset WHERE { ?dataset a tl:Dataset }"


@pytest.fixture
def told(after):
    """Lets the worker run, and returns what a party has been told by its rules since."""
    seen = set()

    def run(party):
        after(minutes=16)
        tasks.sweep()
        notices = party.get("notifications/?page_size=100")["results"]
        new = [n for n in notices if n["kind"].startswith("alert.") and n["id"] not in seen]
        seen.update(each["id"] for each in new)
        return sorted(each["text"] for each in new)

    return run


def save(party, query, name="Watch", expect=201):
    return party.post("timeline/alerts/", expect, name=name, query=query)


def test_the_row_count_fell_three_checks_running(told, owner, outsider):
    rule = save(owner, FALLING, "Shrinking")
    save(outsider, FALLING)
    published = owner.publish(data=rows(9), provision=AT_LEAST_THREE)
    said = [told(owner)]
    for count in (8, 7, 8, 7, 6, 5, 9):
        upload(owner, published, rows(count))
        said.append(told(owner))
    assert list(map(len, said)) == [0, 0, 0, 0, 0, 0, 1, 0]
    assert "“Shrinking” has a new match: dataset “River levels”, rows 8, rows' 5" in said[6][0]
    assert told(outsider) == []
    [match] = owner.get(f"timeline/alerts/{rule['id']}/matches/")["results"]
    assert match["row"]["dataset"] == published.iri
    assert "River levels" in owner.browser.get(f"/timeline/alerts/{rule['id']}/").text
    save(owner, FALLING, "Saved too late")
    owner.draft()
    assert told(owner) == []


def test_a_row_that_left_and_came_back_is_news_again(told, owner):
    save(owner, 'SELECT ?dataset WHERE { ?dataset tl:visibility "private" }')
    path, counts = f"datasets/{owner.draft(visibility='public')['id']}/", []
    for visibility in ("private", "public", "private"):
        owner.patch(path, visibility=visibility)
        counts.append(len(told(owner)))
    assert counts == [1, 0, 1]


def test_neither_a_second_run_nor_a_rebuild_tells_again(told, owner, monkeypatch):
    save(owner, DATASETS)
    owner.draft()
    stale = AlertRule.objects.get()
    assert len(told(owner)) == 1
    watching.run(stale)
    owner.post("tokens/", name="Something for the ledger")
    with monkeypatch.context() as patch:
        patch.setattr(derivation, "PATIENCE", 0)
        for model in (StoredFact, Span, Progress):
            model.objects.all().delete()
        assert told(owner) == []
        save(owner, DATASETS, expect=409)
    assert told(owner) == []
    assert not watching.due().exists()


def test_many_matches_are_summed_up(told, owner, monkeypatch):
    monkeypatch.setattr(watching, "MAX_NOTICES", 2)
    monkeypatch.setattr(watching, "MAX_KEPT", 6)
    save(owner, DATASETS)
    for _ in range(2):
        for _ in range(5):
            owner.draft()
        said = told(owner)
        assert (len(said), said[0]) == (3, "The alert rule “Watch” has 3 more new matches.")
    assert AlertRule.objects.get().matches.count() == 6


def test_a_rule_that_runs_away_says_so_once_and_recovers(told, owner, monkeypatch):
    path = f"timeline/alerts/{save(owner, DATASETS)['id']}/"
    owner.draft()
    with monkeypatch.context() as patch:
        patch.setattr(watching, "LIMITS", Limits(steps=1))
        assert ["was stopped" in each for each in told(owner) + told(owner)] == [True]
        assert owner.get(path)["status"] == "failing"
        save(owner, DATASETS, expect=422)
    assert ["new match" in each for each in told(owner)] == [True]
    assert owner.get(path)["status"] == "active"


def test_managing_rules(told, owner, outsider, auditor, monkeypatch):
    assert save(owner, "SELECT", expect=400)["column"] == 7
    save(auditor, DATASETS, expect=403)
    path = f"timeline/alerts/{save(owner, DATASETS)['id']}/"
    for method, end in (("GET", ""), ("PATCH", ""), ("DELETE", ""), ("GET", "matches/")):
        outsider.call(method, path + end, 404)
    assert outsider.browser.get(f"/{path}").status_code == 404
    assert owner.patch(path, active=False)["status"] == "paused"
    owner.draft()
    assert owner.patch(path, name="Drafts")["status"] == "paused"
    assert told(owner) == []
    owner.patch(path, active=True)
    assert len(told(owner)) == 1
    owner.patch(path, query=DATASETS.replace("?dataset W", "?dataset ?t W").replace("}", "AT ?t }"))
    owner.post("tokens/", name="Something for the ledger")
    assert told(owner) == []
    monkeypatch.setattr(services, "MAX_RULES", 1)
    save(owner, DATASETS, expect=400)
    owner.call("DELETE", path, 204)
    kinds = [e["kind"][6:] for e in owner.entries() if e["kind"].startswith("alert.")]
    assert kinds == ["saved", "paused", "saved", "resumed", "saved", "removed"]


def test_the_pages(owner):
    browser, form = owner.browser, {"name": "Mine", "query": DATASETS, "active": "on"}
    assert "tl:Dataset" in browser.post("/timeline/alerts/", {"query": DATASETS, "draft": ""}).text
    assert "column 7" in browser.post("/timeline/alerts/", form | {"query": "SELECT"}).text
    page = browser.post("/timeline/alerts/", form).url
    browser.post(page, {"name": "Ours", "query": DATASETS})
    assert [(rule.name, rule.status) for rule in AlertRule.objects.all()] == [("Ours", "paused")]
    assert "No alert rules yet" in browser.post(page + "remove/", follow=True).text


def test_erasure_takes_the_rules_that_a_person_wrote(told, party):
    admin = Writer.create("ann", "admin", "mill")
    writer = Writer.join(admin, "zqwriter")
    query = DATASETS.replace("?dataset", "?zqwriter")
    edited, paused = (f"timeline/alerts/{save(admin, DATASETS, 'Ann')['id']}/" for _ in range(2))
    writer.patch(edited, query=query)
    removed = save(writer, query, writer.says("name"))
    save(writer, DATASETS, writer.says("name"))
    admin.draft()
    assert len(told(admin)) == 4
    writer.patch(paused, active=False)
    admin.call("DELETE", f"timeline/alerts/{removed['id']}/", 204)
    done = admin.post(f"accounts/{writer.account.id}/erase/", 200)
    assert done["counts"]["alert_rules"] == 2
    assert holding("zqwriter") == []
    assert admin.get(paused)["name"] == "Ann"
    assert Notification.objects.filter(text__contains="“Ann”").count() == 1
