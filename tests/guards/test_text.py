"""Whatever is typed into any field stays text. The fields come from the OpenAPI schema."""

import csv
import io
import json
from html.parser import HTMLParser
from urllib.parse import urlencode
from xml.etree import ElementTree

import pyoxigraph
import pytest

from tests.catalog.peers import test_consuming as consuming
from tests.guards.fields import put, writes
from tests.guards.forms import forms_in
from tests.guards.table import ROWS
from tests.guards.world import PROFILE, undone
from tests.monitoring.erasure.story import send_mail
from tests.support import dsp, tables
from tests.support.odrl import may, policy, when

# A formula, then a way out of each kind of quotes, attribute and element, then a new header.
MARKUP = "=1+1\"' zq=1 \\</script><zq>&\r\nZq: 1"
LINK = "javascript:zq()"
RDF = {
    "text/turtle": pyoxigraph.RdfFormat.TURTLE,
    "application/ld+json": pyoxigraph.RdfFormat.JSON_LD,
    "application/rdf+xml": pyoxigraph.RdfFormat.RDF_XML,
}
# After these, little else can be done with their object.
ENDINGS = ("/refuse/", "/dispute/", "/violations/", "/revoke/", "/purge/")


def spellings(text, site):
    """From the worst down, for fields that take only one line, or only an address."""
    if text == LINK:
        return [LINK]
    return [text, text.partition("\r")[0], f"{site}/\"'><zq>"]


def type_everywhere(world, text):
    """Fills each field that takes the text, for good. Returns those fields, and the new ids."""
    taken, made = [], set()
    for row, fields in sorted(writes(world), key=lambda each: each[0].path.endswith(ENDINGS)):
        body, before = row.body(world), len(taken)
        body = body | ({"version": 2} if row.path.endswith("/refuse/") else {})
        # An agreement can have only one change under way.
        ids = world.ids | ({"agreement": world.ids["leaky"]} if "/renew/" in row.path else {})
        for field in fields:
            for spelling in spellings(text, world.site.url):
                tried = put(body, field, f"{spelling}{len(taken)}")
                answer = row.tried(world, row.insider, tried, ids)
                assert answer.status_code < 500, (row, field, answer.exc_info)
                if answer.status_code < 300:
                    body = tried
                    taken.append((str(row), field))
                    break
        if len(taken) > before:
            answer = world.send(row.insider, row.method, row.path.format_map(ids), body)
            made.add(answer.json().get("id"))
        else:
            assert row.tried(world, row.insider, body).status_code < 300, row
    return taken, made


def send_documents(world, text):
    """The text inside what the schema knows only as a file, a document or a peer's message."""
    owner, consumer, literal = world.owner, world.consumer, json.dumps(text)
    table = tables.as_csv([{text: text, "level": "1"}, {text: "b", "level": "2"}])
    labelled = may("read", when("purpose", "neq", literal))
    terms = policy(labelled, f"<http://purl.org/dc/terms/description> {literal}")
    translations = {"de": {"title": text, "description": text}}
    published = owner.publish(terms, data=table, dataset=owner.draft(translations=translations))
    agreement = consumer.agree(published, purpose=f"not {text}")
    schema = {"fields": [{"name": text, "title": text, "description": text}, {"name": "level"}]}
    owner.patch(f"distributions/{published.distribution}/", schema=schema)
    shaped = consumer.agree(
        owner.offer(published.dataset, access=tables.shaped(tables.only(text)))["id"]
    )
    profile = owner.post("profiles/", document=PROFILE.replace("example", "third") % literal)
    files = [dict.fromkeys(("title", "accessURL", "downloadURL", "format", "describedBy"), text)]
    record = dict.fromkeys(("title", "description", "identifier", "landingPage", "license"), text)
    record |= {"keyword": [text], "theme": [text], "references": [text], "distribution": files}
    record |= {"publisher": {"name": text}, "contactPoint": {"fn": text, "hasEmail": text}}
    job = owner.import_catalogue({"dataset": [record]})
    assert job["created"] == 1
    world.peer.pages = [dsp.catalogue(consuming.listed(title=text, document=terms))]
    dsp.work("harvest")
    world.peer.claims = world.peer.claims | {"party": {"name": text}}
    world.peer.ask(published, details={"message": text, "context": {"purpose": f"not {text}"}})
    listed = [each["id"] for each in owner.datasets()]
    return {agreement, shaped, published.distribution, profile["id"], job["id"], *listed}, shaped


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.faults, self.links, self._script = [], [], None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        given = {name: value or "" for name, value in attributes}
        if tag in ("zq", "style"):
            self.faults.append(f"has the element {tag}")
        for name, value in given.items():
            if name in ("zq", "style") or name.startswith("on"):
                self.faults.append(f"has the attribute {name} on {tag}")
            is_address = name in ("href", "src", "action", "formaction") or name.startswith("hx-")
            if is_address and value.strip().lower().startswith("javascript:"):
                self.faults.append(f"links to {value}")
        self._script = given if tag == "script" else None
        if tag == "a":
            self.links.append(given.get("href", ""))

    def handle_data(self, data):
        if self._script is not None and data.strip():
            assert self._script.get("type", "").endswith("json"), "an inline script"
            json.loads(data)

    def handle_endtag(self, tag):
        self._script = None


def faults_in(answer):
    kind, text = answer.get("Content-Type", "").partition(";")[0], answer.body.decode("utf-8-sig")
    if answer.status_code == 500:
        yield f"answers {answer.status_code}: {answer.exc_info}"
    if "Zq" in answer or answer["X-Content-Type-Options"] != "nosniff":
        yield "has the wrong headers"
    if kind == "image/svg+xml":
        ElementTree.fromstring(text)
    if kind in ("text/html", "image/svg+xml"):
        answer.page = Page(text)
        yield from answer.page.faults
        if "unsafe" in (rules := answer["Content-Security-Policy"]) or "'self'" not in rules:
            yield f"has the policy {rules}"
    elif kind in RDF:
        try:
            list(pyoxigraph.parse(text, RDF[kind]))
        except SyntaxError as error:
            yield f"is not RDF: {error}"
    elif kind == "text/csv":
        rows = list(csv.reader(io.StringIO(text, newline="")))
        if len({len(row) for row in rows}) > 1:
            yield "has a cell that broke its row"
        yield from (f"has a formula: {c}" for row in rows for c in row if c.lstrip()[:1] == "=")


def read_everything(world, made, with_api):
    """Each page and export in the table, and those that they link to about what was made."""
    todo = [
        (row.insider, row.path.format_map(world.ids))
        for row in ROWS
        if row.method == "GET"
        and row.insider
        and not row.is_protocol
        and (with_api or not row.is_api)
    ]
    todo += [("consumer", "/notifications/"), ("operator", "/ledger/entries/export/")]
    seen = {path for _, path in todo}
    for who, path in todo:
        with undone():
            answer = world.send(who, "GET", path)
        yield from (f"{path} {fault}" for fault in faults_in(answer))
        for link in answer.page.links if hasattr(answer, "page") else ():
            link = link.partition("#")[0]
            # A stored file goes byte for byte, and is its owner's to answer for.
            is_page = link[:1] == "/" and "?" not in link and not link.endswith("/data/")
            if is_page and link not in seen and made & {*link.split("/")}:
                seen.add(link)
                todo.append((who, link))


@pytest.mark.parametrize(("text", "fields"), [(MARKUP, 100), (LINK, 80)], ids=["markup", "link"])
def test_text_stays_text_in_pages_headers_rdf_csv_and_mail(
    world, mailoutbox, monkeypatch, text, fields
):
    for name in ("pages", "claims"):
        monkeypatch.setattr(world.peer, name, getattr(world.peer, name))
    made, shaped = send_documents(world, text)
    taken, more = type_everywhere(world, text)
    assert len(taken) >= fields
    world.work()
    send_mail()
    faults = list(read_everything(world, made | more, with_api=text != LINK))
    faults += faults_in(download := world.consumer.download(shaped))
    assert (download.status_code, text[:4] in download.body.decode()) == (200, True)
    assert not faults, "\n".join(faults)

    assert any(text[:4] in each.body for each in mailoutbox)
    for message in (each.message() for each in mailoutbox):
        assert (message["Zq"], message.get_content_type()) == (None, "text/plain")


def test_text_typed_into_any_page_s_form_stays_text(world):
    """Some fields are in no API. Filling the empty ones is often accepted, and all, refused."""
    faults, sent, echoes = [], set(), 0
    for row in ROWS:
        if row.method != "GET" or not row.insider or row.is_api or row.is_protocol:
            continue
        page = row.tried(world, row.insider)
        for form in forms_in(page.body.decode(errors="replace")):
            path = form.action or row.path.format_map(world.ids)
            empty = [name for name in form.typed if not form.values[name]]
            for names in {(path, *empty), (path, *form.typed)} - sent - {(path,)}:
                sent.add(names)
                with undone():
                    body = form.values | dict.fromkeys(names[1:], MARKUP)
                    answer = world.send(row.insider, "POST", path, body)
                    if answer.status_code == 302:
                        answer = world.send(row.insider, "GET", answer["Location"])
                faults += [f"{path} {fault}" for fault in faults_in(answer)]
                echoes += b"&lt;zq&gt;" in answer.body
    assert not faults, "\n".join(faults)
    assert echoes > 30


@pytest.mark.parametrize("text", [MARKUP, LINK], ids=["markup", "link"])
def test_text_in_an_address_stays_text(world, text):
    for path, *names in (
        ("/datasets/", "q", "publisher", "theme"),
        ("/datasets/", "region", "bbox", "from"),
        ("/datasets/{dataset}/", "as_of"),
        ("/ledger/", "kind", "party", "since"),
        ("/timeline/query/", "query"),
        ("/policies/new/", "next", "kind"),
        ("/policies/drafts/{policy_draft}/", "next"),
        ("/policies/drafts/{policy_draft}/review/", "next"),
        ("/requests/{request}/counter/", "message", "policies"),
        ("/account/login/", "next"),
        ("/api/v1/schema/", "version"),
    ):
        query = urlencode(dict.fromkeys(names, text))
        answer = world.send("owner", "GET", f"{path.format_map(world.ids)}?{query}")
        assert list(faults_in(answer)) == [], path
        assert not answer.get("Location", "").startswith("javascript:")


def test_the_checks_notice_text_that_was_not_escaped():
    page = Page(f'<p title="{MARKUP}"><a href=" {LINK}">{MARKUP}</a>')
    assert [each.split()[2] for each in page.faults] == ["attribute", "element", LINK, "element"]
