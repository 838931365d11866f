"""Every page of the demo, on a phone. Set SCREENSHOTS to a folder to keep pictures of them."""

import re
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from django.urls import get_resolver, resolve
from playwright.sync_api import expect

from tests.support.browser import (
    PHONE,
    chromium,
    follow,
    inspect,
    keep_pictures,
    press,
    serious_faults,
    sign_in,
    visit,
)
from tests.support.instance import HTTP, Instance, free_port, wait_for

# Reached by a mailed link or by POST alone, or no page at all; each has a test of its own.
NOT_LINKED = re.compile(
    r"account_(?!login|change_password|reset_password$)|health|api-schema|invitation-accept"
    r"|.*-(data|revoke|remove|role|withdraw|publish|delete|confirm|apply|export|republish|ping)$|ledger-(inspect|rotate-key)|check-now"
    r"|liveness|metrics|mfa_(?!index|activate_totp)|openid_connect_"
    r"|policy-(version|refresh)|draft-discard|peer-(refresh|forgive)"
    # These need a portal elsewhere, or a request to a peer; other tests visit them.
    r"|harvest-(detail|edit|run|pause|resume)|remote-(request|agreement)-"
)
# These look different to each role. The others are drawn once, and then only fetched.
BY_ROLE = {"home", "dashboard", "entry-list"}
BY_ROLE |= {f"{each}-detail" for each in ("dataset", "offer", "request", "agreement")}
# Only these lead on to traces and to a data contract.
ONE_OF_A_KIND = {
    "transit": ("/datasets/?q=commuter", "Commuter survey"),
    "owner": ("/policies/", "Air quality contract"),
    "consumer": ("/datasets/?q=discharge", "River discharge upstream"),
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The usual one, as Coast, with its peer."""
    instance, port = Instance(tmp_path_factory.mktemp("demo")), free_port()
    with instance.serving(command=["peer", "demo", "--ports", str(instance.port), str(port)]):
        instance.passwords, inland = (
            dict(re.findall(r"^  (\w+) +(\w{4}-\S+)", part, re.M))
            for part in instance.output.split("Inland is at")
        )
        instance.inland = SimpleNamespace(url=f"http://127.0.0.1:{port}", passwords=inland)
        wait_for(lambda: HTTP.get(f"{instance.url}/api/v1/breaches/").json()["count"], "a breach")
        harvested = f"{instance.url}/api/v1/datasets/?q=discharge"
        wait_for(lambda: HTTP.get(harvested).json()["count"], "the harvest")
        yield instance
    assert "Traceback" not in instance.output


def names_of(patterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from () if pattern.namespace else names_of(pattern.url_patterns)
        elif pattern.name:
            yield pattern.name


def look_at(page, path, picture, faults):
    """Returns its HTML. Without a list for `faults`, it is spared the slow check by axe."""
    assert page.goto(path).status == 200, path
    if path == "/api/":
        page.get_by_text("/api/v1/access-requests/").first.wait_for()
    else:
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        assert page.locator("h1").count() == 1, path
        if faults is not None:
            faults += [f"{path}: {fault}" for fault in serious_faults(page)]
    keep_pictures(page, picture)
    return page.content()


def tour(page, who, seen, faults):
    """Follows links until no new kind of page turns up."""
    queue, queued = ["/"], {"home"}
    if who in ONE_OF_A_KIND:
        listing, title = ONE_OF_A_KIND[who]
        page.goto(listing)
        queue.append(page.get_by_role("link", name=title).first.get_attribute("href"))
    for path in queue:
        name = resolve(urlsplit(path).path).url_name
        if name in seen and name not in BY_ROLE:
            answer = page.request.get(path)
            assert answer.status == 200, path
            text = answer.text()
        else:
            text = look_at(page, path, f"{name}.{who}", None if name in seen else faults)
        seen.add(name)
        for link in re.findall(r'<a [^>]*?href="(/[^"?#]*)', text):
            target = resolve(link).url_name
            # The dashboard leads to the datasets that have something to show.
            key = link if name == "dashboard" and target == "dataset-detail" else target
            if key not in queued and not target.endswith(("-data", "api-schema", "-export")):
                queued.add(key)
                queue.append(link)


def test_every_page_is_linked_accessible_and_fits_a_phone(demo):
    complaints, seen = [], set()
    with chromium() as browser:
        for who in ("owner", "consumer", "transit", "operator", "stranger"):
            page = visit(browser, demo.url, complaints, viewport=PHONE)
            if who != "stranger":
                sign_in(page, who, demo.passwords[who])
            tour(page, who, seen, complaints)
    assert complaints == []
    assert {n for n in names_of(get_resolver().url_patterns) if not NOT_LINKED.match(n)} <= seen


def test_the_demo_answers_every_audit_question(demo):
    complaints = []
    with chromium() as browser:
        page = visit(browser, demo.url, complaints, viewport=PHONE)
        sign_in(page, "auditor", demo.passwords["auditor"]).goto("/timeline/")

        def shows(name, text):
            expect(page.locator("main section").filter(has_text=text).first).to_be_visible()
            inspect(page, f"timeline-{name}")

        for question, answer in (
            ("Which breaches were open?", "Still open"),
            ("Who received a faulty version?", "Its owner purged it"),
            ("Which deadline is nearest?", "The agreement expires"),
        ):
            follow(page, question)
            shows(question.split()[1], answer)
        follow(page, "What was known at a decision?")
        page.locator("td.main a").first.click()
        shows("decision", "What the engine was given")
        follow(page, "Who could access a dataset?")
        page.get_by_label("Dataset", exact=True).select_option(label="Daily weather observations")
        press(page, "Answer")
        shows("access", "Its agreement")
        follow(page, "The dataset then")
        shows("dataset", "1 live agreement")
    assert complaints == []


def test_the_demo_s_alert_rule_has_told_of_a_shrinking_table(demo):
    with chromium() as browser:
        page = visit(browser, demo.url, [], viewport=PHONE)
        sign_in(page, "owner", demo.passwords["owner"]).goto("/notifications/")
        follow(page, "“The row count fell three checks running” has a new match")
        press(page, "Run it now")
        expect(page.get_by_label("Results")).to_contain_text("Buoys that report")
        inspect(page, "timeline-query")


def test_the_theme_follows_the_system_until_it_is_switched(demo):
    with chromium() as browser:
        page = visit(browser, demo.url, [], color_scheme="dark")

        def is_dark():
            page.goto("/")
            colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
            return int(re.search(r"\d+", colour)[0]) < 128

        assert is_dark()
        page.get_by_label("Switch between light and dark").click()
        assert not is_dark()


def test_the_walk_through_the_demo_of_two(demo):
    complaints = []
    with chromium() as browser:

        def as_(who, instance):
            page = visit(browser, instance.url, complaints, viewport=PHONE)
            return sign_in(page, who, instance.passwords[who])

        def request(words, title):
            reaches("From 127.0.0.1", f"/datasets/?q={words}")
            follow(board, title)
            follow(board, "Request access")
            if board.get_by_label("Purpose", exact=True).count():
                board.get_by_label("Purpose", exact=True).select_option(label="Research")
            press(board, "Accept terms and request")
            return board.url

        def reaches(text, address):
            wait_for(lambda: text in board.goto(address).text(), text)

        board = as_("board", demo.inland)
        trams, floods = request("tram", "Live tram positions"), request("flood", "Flood depths")
        request("commuter", "Commuter survey")
        follow(board, "Open the agreement")
        with board.expect_download() as download:
            follow(board, "Download")
        header, *rows = download.value.path().read_text().splitlines()
        assert ("card" in header, 3000 < len(rows) < 4000) == (True, True)
        survey = board.url
        board.goto(trams)
        follow(board, "Open the agreement")
        reaches("Breached", board.url)
        inspect(board, "remote-agreement")

        transit = as_("transit", demo)
        follow(transit, "Agreements")
        row = transit.get_by_role("row").filter(has_text="Upstream Water Board (at Inland)")
        row.get_by_role("link", name="Commuter survey").click()
        expect(transit.get_by_text("The same hash at Inland")).to_be_visible()
        follow(transit, "Revoke")
        transit.get_by_label("Reason").fill("The study is over.")
        transit.locator("main button.danger").click()
        reaches("The study is over.", survey)

        owner = as_("owner", demo)
        follow(owner, "Requests")
        owner.get_by_role("row").filter(has_text="(at Inland)").get_by_role("link").click()
        follow(owner, "Propose other terms")
        owner.get_by_role("checkbox", checked=True).last.uncheck()
        press(owner, "Send proposal")
        reaches("Accept version 2", floods)
        inspect(board, "remote-request")
        for address in (
            f"{floods}counter/",
            "/requests/",
            "/requests/remote/",
            "/agreements/remote/",
        ):
            board.goto(address)
            inspect(board, f"remote{address.replace('/', '-')[-12:]}list")
        board.goto(floods)
        press(board, "Accept version 2")
        expect(board.get_by_role("status")).to_contain_text("Granted", timeout=60_000)

        operator = as_("operator", demo.inland)
        follow(operator, "Peers")
        expect(operator.get_by_role("row").filter(has_text="Coast")).not_to_contain_text("Never")
        inspect(operator, "peers")
    assert complaints == []
