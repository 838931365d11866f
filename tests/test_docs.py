"""The manual names everything that is offered, and its links lead somewhere."""

import re
from fnmatch import fnmatch

import pytest
from drf_spectacular.generators import SchemaGenerator

from monitoring.audit.sentences import SENTENCES
from monitoring.timeline import vocabulary
from policies.policy_templates import TEMPLATES
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def test_every_setting_is_documented():
    source = (ROOT / "accordata/settings.py").read_text()
    names = set(re.findall(r'(?:env\.\w+|_whole_number|_words)\("([A-Z_]+)"', source))
    assert len(names) > 5
    assert {name for name in names if f"`{name}`" not in page("operating")} == set()


def test_every_route_is_documented():
    paths = SchemaGenerator().get_schema(public=True)["paths"]
    routes = {re.sub(r"{(\w+)}", lambda m: m[1].upper(), path[8:]) for path in paths}
    assert {route for route in routes if f"`{route}`" not in page("api")} == set()


def test_every_term_of_the_timeline_is_documented():
    tables = page("timeline").partition("## Vocabulary")[2]
    assert set(re.findall(r"`(\w+)`", tables)) == {*vocabulary.CLASSES, *vocabulary.PROPERTIES}


def test_every_template_is_documented():
    assert {key for key in TEMPLATES if f"`{key}`" not in page("composer")} == set()


def test_every_kind_of_entry_is_documented():
    named = re.findall(r"`([a-z.*-]+)`", page("ledger").partition("## Replaying")[0])
    assert {kind for kind in SENTENCES if not any(fnmatch(kind, each) for each in named)} == set()


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text().partition("## Manual")[2])
    assert sorted(listed) == [path.name for path in PAGES[1:]]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_to_a_file_and_its_heading(path):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", path.read_text()):
        target = path.parent / (name or path.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
