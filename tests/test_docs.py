"""The manual names everything that is offered, and its examples run."""

import re

import pytest
from drf_spectacular.generators import SchemaGenerator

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


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere_and_python_examples_run(path):
    text = path.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (path.parent / target).exists(), target
    names = {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
