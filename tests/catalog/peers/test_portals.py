from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from catalog.datasets.importing import fetching, jobs
from catalog.datasets.models import Import
from catalog.peers import harvesting
from catalog.peers.dsp import catalogues
from catalog.peers.portals import schedule, services
from catalog.peers.portals.models import Harvest
from tests.support import dsp
from tests.support.catalogues import PREFIXES, codes, counts, data_json, record
from tests.support.portal import HOME, Portal, again, harvest, last_report, work
from tests.support.source import dripping

CKAN = "/api/3/action/package_search"


@pytest.fixture
def portal():
    with Portal() as running:
        running.pages["/data.json"] = data_json(record("a"), record("b"))
        yield running


def ckan(total, most=2):
    def answer(query):
        start = int(query.get("start", 0))
        numbers = range(total)[start : start + min(most, int(query.get("rows", 10)))]
        packages = [{"id": f"p{n}", "title": f"Package {n}"} for n in numbers]
        return {"success": True, "result": {"count": total, "results": packages}}

    return answer


def titles(party, query=""):
    return sorted(dataset["title"] for dataset in party.datasets(query))


def state_of(party, added):
    return party.get(f"harvests/{added['id']}/")


def wait_of(added):
    last, next = (datetime.fromisoformat(added[f"{n}_run_at"]) for n in ("last", "next"))
    return next - last


def make_peer(operator, url):
    return operator.post("peers/", url=url, participant=url)["id"]


def test_a_harvest_runs_when_due_and_follows_the_portal(owner, stranger, portal):
    added = harvest(owner, f"{portal.url}/data.json", name="City", every="week")
    assert (added["state"], wait_of(added)) == ("active", timedelta(days=7))
    assert counts(last_report(owner, added)) == {"created": 2}
    portal.pages["/data.json"] = data_json(record("a", "Renamed"), record("c"))
    work()
    assert titles(stranger) == ["Dataset a", "Dataset b"]
    Harvest.objects.update(next_run_at=timezone.now())
    work()
    assert counts(last_report(owner, added)) == {"created": 1, "updated": 1, "withdrawn": 1}
    assert titles(stranger) == ["Dataset c", "Renamed"]


def test_a_run_is_started_once_and_taken_up_if_its_task_is_lost(owner, portal):
    added = owner.post("harvests/", url=portal.url, drafts=True)
    schedule.sweep()
    assert owner.post(f"harvests/{added['id']}/run/", 202)["state"] == "running"
    schedule.sweep()
    assert len(list(jobs.due())) == 1
    Import.objects.update(due_at=timezone.now())
    work()
    assert Import.objects.count() == 1
    assert [dataset["status"] for dataset in owner.datasets()] == ["draft", "draft"]


@pytest.mark.parametrize(
    ("pasted", "path"),
    [
        ("", CKAN),
        ("/en/dataset/", CKAN),
        ("/#about", "/catalog.ttl"),
        ("/index.html", "/data.json"),
        ("/open", "/open/data.json"),
    ],
)
def test_the_catalogue_is_found_from_a_home_page(owner, portal, pasted, path):
    turtle = f'{PREFIXES} ex:a a dcat:Dataset; dct:title "A". ex:b a dcat:Dataset; dct:title "B".'
    content = {CKAN: ckan(2), "/catalog.ttl": turtle.encode()}.get(path, portal.pages["/data.json"])
    # Many a portal answers any address with a page.
    portal.pages |= dict.fromkeys(["/index.html", "/open", CKAN], HOME) | {path: content}
    added = harvest(owner, portal.url + pasted)
    assert added["catalogue_url"].partition("?")[0] == portal.url + path
    assert counts(last_report(owner, added)) == {"created": 2}


def test_what_was_found_is_kept_to_and_paged(owner, portal):
    portal.pages[CKAN] = ckan(5)
    added = harvest(owner, portal.url)
    assert counts(last_report(owner, added)) == {"created": 5}
    assert portal.asked[-1] == f"{CKAN}?rows=500&sort=name+asc&start=4"
    del portal.pages[CKAN]
    assert again(owner, added)["status"] == "failed"
    assert len(owner.datasets("status=published")) == 5


@pytest.mark.parametrize("pasted", ["/dataset?tags=water", "/organization/parks", "/catalogue.ttl"])
def test_a_part_of_a_portal_is_not_taken_for_all_of_it(owner, portal, pasted):
    portal.pages |= dict.fromkeys(["/dataset", "/organization/parks"], HOME)
    assert harvest(owner, portal.url + pasted)["state"] == "failing"
    assert titles(owner) == []


def test_link_headers_are_followed_and_a_lost_page_withdraws_nothing(owner, portal):
    def page(name, link):
        def answer(query):
            portal.headers = {"Link": link}
            return data_json(record(name))

        return answer

    portal.pages |= {
        "/one": page("1", '</x,y>; title="a, <b>; rel=next"; rel=help, <two>; REL="last Next"'),
        "/two": page("2", f"</one>; rel=prev, <{portal.url}/three>;rel=next"),
        "/three": page("3", "</two>; rel=prev"),
    }
    added = harvest(owner, f"{portal.url}/one")
    assert counts(last_report(owner, added)) == {"created": 3}
    later = owner.import_catalogue(url=f"{portal.url}/two", source=added["name"])
    assert (counts(later), "partial" in codes(later)) == ({"unchanged": 2}, True)
    for link in ("</lost>; rel=next", "<http://[>; rel=next"):
        portal.pages["/two"] = page("2", link)
        assert counts(again(owner, added)) == {"unchanged": 2}
        assert state_of(owner, added)["error"].startswith("Page 3 was not read.")
    portal.pages["/two"] = page("2", "</one>; rel=prev")
    assert counts(again(owner, added)) == {"unchanged": 2, "withdrawn": 1}


def test_a_failing_portal_backs_off_withdraws_nothing_and_is_told_of_once(owner, portal):
    added, good = harvest(owner, portal.url, every="hour"), portal.pages["/data.json"]
    waits, told = [], []
    for rubbish in (None, HOME, b'{"dataset": [{"ti', b"\x00\xff" * 50, b"", None):
        portal.pages["/data.json"] = rubbish
        assert again(owner, added)["status"] == "failed"
        waits.append(wait_of(state_of(owner, added)) / timedelta(hours=1))
        told.append(owner.told().count("harvest.failing"))
    assert (waits, told) == ([0.25, 1, 4, 16, 24, 24], [0, 0, 1, 1, 1, 1])
    assert len(owner.datasets("status=published")) == 2
    assert "The last 6 runs failed" in owner.browser.get(f"/harvests/{added['id']}/").text
    portal.pages["/data.json"] = good
    assert counts(again(owner, added)) == {"unchanged": 2}
    assert wait_of(state_of(owner, added)) == timedelta(hours=1)
    del portal.pages["/data.json"]
    for _ in range(3):
        again(owner, added)
    assert owner.told() == ["harvest.failing"] * 2


def test_an_address_without_a_catalogue_is_told_of_at_once(owner, portal):
    del portal.pages["/data.json"]
    assert "There is no catalogue at this address" in harvest(owner, portal.url)["error"]
    assert owner.told() == ["harvest.failing"]


def test_a_slow_portal_is_given_up(owner, portal, monkeypatch):
    portal.pages[CKAN] = ckan(5)
    monkeypatch.setattr(fetching, "MAX_SECONDS", -1)
    assert "takes too long" in harvest(owner, portal.url)["error"]
    clients, real = [], fetching.outbound.Client

    def impatient(**options):
        clients.append(options)
        return real(seconds=0.1, **options)

    with dripping() as address:
        added = owner.post("harvests/", url=address)
        monkeypatch.setattr(fetching.outbound, "Client", impatient)
        work()
    assert "did not answer in time" in state_of(owner, added)["error"]
    assert len(clients) == 1


def test_only_a_few_run_at_once(owner, consumer, outsider):
    """No job is run here, so none of these hosts is called."""

    def started():
        schedule.sweep()
        return {job.source.name for job in jobs.unfinished()}

    hosts = {owner: "abc", consumer: "ad", outsider: "ef"}
    for party, names in hosts.items():
        for host in names:
            party.post("harvests/", url=f"{host}.invalid", name=f"{party.account.username} {host}")
    assert started() == started() == {"owner a", "owner b", "consumer d", "outsider e"}
    owner.call("DELETE", f"harvests/{owner.get('harvests/')['results'][0]['id']}/", 204)
    assert len(started()) == 4
    Import.objects.all().delete()
    Harvest.objects.update(failures=1, next_run_at=timezone.now() - timedelta(hours=1))
    outsider.post("harvests/", url="g.invalid", name="healthy")
    assert len(started()) == 3
    assert "healthy" in started()


def test_only_recent_reports_and_those_with_changes_are_kept(owner, portal, monkeypatch):
    monkeypatch.setattr(schedule, "KEPT_REPORTS", 2)
    added = harvest(owner, portal.url)
    first = last_report(owner, added)
    runs = [again(owner, added) for _ in range(4)]
    assert owner.get(f"harvests/{added['id']}/imports/")["results"] == [runs[3], runs[2], first]


def test_pausing_and_editing(owner, portal):
    added = harvest(owner, f"{portal.url}/data.json")
    path = f"harvests/{added['id']}/"
    paused = owner.patch(path, paused=True)
    assert (paused["state"], paused["next_run_at"]) == ("paused", None)
    assert counts(again(owner, added)) == {"unchanged": 2}
    assert owner.get(path)["state"] == "paused"
    assert wait_of(owner.patch(path, paused=False, every="hour")) == timedelta(hours=1)
    owner.patch(path, every="hour")
    with Portal() as moved:
        moved.pages["/data.json"] = data_json(record("a"))
        assert owner.patch(path, url=moved.url)["name"] == moved.url
        work()
    assert counts(last_report(owner, added)) == {"unchanged": 1, "withdrawn": 1}
    assert titles(owner, f"origin={moved.origin}&status=published") == ["Dataset a"]
    assert titles(owner, f"origin={portal.origin}") == []
    logged = [(e["kind"], e["data"].get("fields")) for e in owner.entries() if "harv" in e["kind"]]
    changes = [["paused"], ["every", "paused"], ["url", "name"]]
    assert logged == [("harvest.added", None), *(("harvest.updated", each) for each in changes)]
    assert portal.origin not in str(owner.entries())


@pytest.mark.parametrize("withdraw", [False, True])
def test_removing_it_and_adding_it_again(owner, stranger, portal, withdraw):
    added = harvest(owner, portal.url, name="City")
    ids = {dataset["id"] for dataset in stranger.datasets()}
    owner.call("DELETE", f"harvests/{added['id']}/?withdraw={withdraw}", 202 if withdraw else 204)
    work()
    assert [d["origin"] for d in stranger.datasets()] == ([] if withdraw else [portal.origin] * 2)
    assert owner.entries("kind=harvest.removed")[0]["data"]["withdraw"] is withdraw
    assert harvest(owner, portal.url)["name"] == "City"
    assert {dataset["id"] for dataset in stranger.datasets()} == ids


def test_it_takes_over_what_was_imported_from_its_address(owner, portal):
    owner.import_catalogue(url=f"{portal.url}/data.json", source="Once")
    added = harvest(owner, f"{portal.url}/data.json")
    assert counts(last_report(owner, added)) == {"unchanged": 2}
    assert (len(titles(owner, f"origin={portal.origin}")), titles(owner, "origin=local")) == (2, [])


def test_addresses_that_are_refused(owner, operator, settings, monkeypatch):
    """No job is run here either."""
    settings.ACCORDATA_URL, settings.ACCORDATA_OUTBOUND_ALLOW = "https://here.invalid", []
    make_peer(operator, "https://peer.invalid")
    added = owner.post("harvests/", url=" portal.invalid:8443/data.json ", name="Portal")
    assert added["url"] == "https://portal.invalid:8443/data.json"
    for url, reason in {
        "http://HERE.invalid/catalog.ttl": "cannot harvest itself",
        "https://peer.invalid:443/data.json": "is a peer",
        added["url"]: "already, as “Portal”",
        "portal.invalid:8443": "already, as “Portal”",
        "ftp://other.invalid/": "valid URL",
        "https://me:secret@other.invalid/": "no password",
        "http://127.0.0.1/": "not at a public address",
        f"other.invalid/{'x' * 1900}": "up to 1,900",
    }.items():
        assert reason in owner.post("harvests/", 400, url=url)["detail"], url
    assert "this name" in owner.post("harvests/", 400, url="b.invalid", name="Portal")["detail"]
    owner.post("harvests/", 400, url="b.invalid", every="second")
    owner.patch(f"harvests/{added['id']}/", 400, url="here.invalid")
    monkeypatch.setattr(services, "MAX_HARVESTS", 1)
    owner.post("harvests/", 409, url="b.invalid")


def test_a_portal_that_becomes_a_peer_is_harvested_no_more(owner, operator, portal):
    added = harvest(owner, portal.url)
    peer = make_peer(operator, portal.url)
    portal.asked.clear()
    again(owner, added)
    assert (state_of(owner, added)["state"], portal.asked) == ("paused", [])
    assert owner.told() == ["harvest.paused"]
    operator.call("DELETE", f"peers/{peer}/", 204)
    owner.patch(f"harvests/{added['id']}/", paused=False)
    assert counts(again(owner, added)) == {"unchanged": 2}
    assert (state_of(owner, added)["state"], bool(portal.asked)) == ("active", True)


def test_what_a_new_peer_lists_is_not_listed_twice(owner, stranger, operator, portal, monkeypatch):
    iris = {name: f"urn:x:{name}" for name in ("both", "offered", "portal")}
    portal.pages["/data.json"] = data_json(*(record(n, n, **{"@id": i}) for n, i in iris.items()))
    added = harvest(owner, portal.url)
    owner.publish(dataset=owner.datasets("q=offered")[0])
    make_peer(operator, portal.url)
    page = dsp.catalogue(*({"@id": iris[n], "dct:title": n} for n in ("both", "offered")))
    monkeypatch.setattr(harvesting, "_fetch", lambda *asked: catalogues.read(page))
    for _ in range(2):
        dsp.work("harvest")
    assert titles(stranger) == ["both", "offered", "offered", "portal"]
    assert titles(owner, "status=withdrawn") == ["both"]
    assert (state_of(owner, added)["state"], owner.told()) == ("paused", ["harvest.paused"])


def test_it_is_its_organisations_alone(owner, outsider, auditor, portal):
    path = f"harvests/{owner.post('harvests/', url=portal.url)['id']}/"
    assert outsider.get("harvests/")["count"] == 0
    for method, rest in [("GET", ""), ("PATCH", ""), ("DELETE", ""), ("POST", "run/")]:
        outsider.call(method, path + rest, 404)
    outsider.get(f"{path}imports/", 404)
    for rest in ("edit/", "run/", "pause/", "resume/", "remove/", ""):
        assert outsider.browser.post(f"/{path}{rest}").status_code == 404
    auditor.post("harvests/", 403, url=portal.url)


def test_the_pages(owner, stranger, portal):
    browser = owner.browser
    assert 'href="/harvests/"' in browser.get("/imports/").text
    assert "valid URL" in browser.post("/harvests/", {"url": "ftp://x", "every": "day"}).text
    page = browser.post("/harvests/", {"url": portal.url, "every": "day"}).url
    assert "As soon as a worker is free" in browser.get(page).text
    work()
    assert "2 new, 0 updated" in browser.get(page).text
    assert page in browser.get(Import.objects.get().get_absolute_url()).text
    assert portal.url in browser.get(f"{page}edit/").text
    browser.post(f"{page}edit/", {"url": portal.url, "name": "City", "every": "week"})
    assert "When it is resumed" in browser.post(f"{page}pause/", follow=True).text
    assert "every week" in browser.post(f"{page}resume/", follow=True).text
    assert "data-refresh" in browser.post(f"{page}run/", follow=True).text
    assert "City" in browser.get("/harvests/").text
    assert "Withdraw its datasets too" in browser.get(f"{page}remove/").text
    report = browser.post(f"{page}remove/", {"withdraw": "on"}).url
    work()
    assert "Its datasets are withdrawn" in browser.get(report).text
    assert titles(stranger) == []


def test_origins_are_shown_and_searched_by(owner, stranger, portal):
    owner.publish()
    assert "origin=local" not in stranger.browser.get("/datasets/").text
    harvest(owner, portal.url)
    assert [(d["title"], d["origin"]) for d in stranger.datasets("origin=local")] == [
        ("River levels", "")
    ]
    far = stranger.datasets(f"origin={portal.origin}")
    assert [dataset["origin"] for dataset in far] == [portal.origin] * 2
    counted = stranger.get("datasets/facets/")["origin"]
    assert {c["label"]: c["count"] for c in counted} == {portal.origin: 2, "This instance": 1}
    listing = stranger.browser.get("/datasets/").text
    assert (listing.count(f"From {portal.origin}"), "origin=local" in listing) == (2, True)
    assert "Harvested from" in stranger.browser.get(f"/datasets/{far[0]['id']}/").text
