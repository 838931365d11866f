"""Pages say where one is, and why there is no way on."""

import re

import pytest


@pytest.mark.parametrize(("path", "section"), [("/ledger/", "Ledger"), ("/policies/", "Policies")])
def test_every_tab_of_a_section_keeps_its_heading_and_its_place_in_the_menu(owner, path, section):
    browser = owner.browser
    tabs = re.search(r'<main.*?<nav class="tabs"(.*?)</nav>', browser.get(path).text, re.DOTALL)[1]
    links = re.findall(r'<a href="(.*?)".*?>(.*?)</a>', tabs)
    assert len(links) > 4
    for link, tab in links:
        page = browser.get(link).text
        assert re.findall(r'aria-current="page">(.*?)</a>', page)[:2] == [section, tab]
        assert f"<h1>{section}</h1>" in page


def test_an_overseer_is_told_why_an_offer_has_no_form(owner, consumer, auditor):
    path = f"/offers/{owner.publish().offer}/"
    told = ["cannot request data" in each.browser.get(path).text for each in (auditor, consumer)]
    assert told == [True, False]
