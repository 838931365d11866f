"""Every page of the demo, on a phone. Set SCREENSHOTS to a folder to keep pictures of them."""

import re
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
from tests.support.instance import HTTP, Instance, wait_for

# Reached by a mailed link or by POST alone, or no page at all; each has a test of its own.
NOT_LINKED = re.compile(
    r"account_(?!login|change_password|reset_password$)|health|api-schema|invitation-accept"
    r"|.*-(data|revoke|remove|role|withdraw|publish|delete|confirm|apply|export|republish|ping)$|ledger-(inspect|rotate-key)|check-now"
    r"|policy-version"
)
# Only these lead on to traces and to a data contract.
ONE_OF_A_KIND = {
    "transit": ("/datasets/?q=commuter", "Commuter survey"),
    "owner": ("/policies/", "Air quality contract"),
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Instance(tmp_path_factory.mktemp("demo")) as instance, instance.serving("--demo"):
        instance.passwords = dict(re.findall(r"^  (\w+) +(\w{4}-\S+)", instance.output, re.M))
        wait_for(lambda: HTTP.get(f"{instance.url}/api/v1/breaches/").json()["count"], "a breach")
        yield instance


def names_of(patterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from () if pattern.namespace else names_of(pattern.url_patterns)
        elif pattern.name:
            yield pattern.name


def tour(page, who, seen, faults):
    """Follows links until no new kind of page turns up."""
    queue, queued = ["/"], {"home"}
    if who in ONE_OF_A_KIND:
        listing, title = ONE_OF_A_KIND[who]
        page.goto(listing)
        queue.append(page.get_by_role("link", name=title).first.get_attribute("href"))
    for path in queue:
        name = resolve(urlsplit(path).path).url_name
        assert page.goto(path).status == 200, path
        if name == "api-reference":
            page.get_by_text("/api/v1/access-requests/").first.wait_for()
        if name not in seen or name in ("dataset-detail", "offer-detail", "request-detail"):
            keep_pictures(page, f"{name}.{who}")
        if name not in seen and name != "api-reference":
            faults += [f"{path}: {fault}" for fault in serious_faults(page)]
        seen.add(name)
        if name != "api-reference":
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
            assert page.locator("h1").count() == 1, path
        for link in page.eval_on_selector_all("a[href^='/']", "all => all.map(a => a.pathname)"):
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
