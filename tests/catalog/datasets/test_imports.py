import html
import io
import json
import re
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest
import time_machine
from django.conf import settings

from catalog.datasets.dcat.reading import read_catalogue
from catalog.datasets.importing import jobs, writing
from catalog.datasets.models import Dataset, Distribution
from ledger.verification import verify
from tests.support import odrl
from tests.support.catalogues import PREFIXES, codes, counts, data_json, record

A, B = "https://files.example/a.csv", "https://files.example/b.csv"
SHEET = [
    [
        "ID",
        "Title",
        "Title (fr)",
        "Tags",
        "Theme",
        "Last updated",
        "Contact",
        "Format",
        "URL",
        "Desk",
    ],
    [
        "1",
        "Café prices",
        "Prix des cafés",
        "coffee, money",
        "Economy and finance",
        "2024-03-25",
        "desk@example.org",
        "CSV",
        A,
        "B 12",
    ],
    ["", "", "", "", "", "", "", "JSON", B, ""],
    ["2", "Trees", "", "", "", "2024-01-02", "", "", "", ""],
]


def as_text(separator=",", encoding="utf-8", above=""):
    lines = (separator.join(f'"{cell}"' for cell in row) for row in SHEET)
    return (above + "\r\n".join(lines)).encode(encoding)


def as_workbook():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet()
    for row in [["Our datasets"], [], *SHEET]:
        typed = (
            date.fromisoformat(c) if c[:4] == "2024" else int(c) if c.isdigit() else c for c in row
        )
        sheet.append(list(typed))
    workbook.save(file)
    return file.getvalue()


def sync(party, *records, **options):
    return party.import_catalogue(data_json(*records), **{"source": "Portal", **options})


def statuses(party):
    return {each["identifier"]: each["status"] for each in party.datasets()}


def test_a_spreadsheet_has_a_row_for_each_dataset_or_file(owner):
    assert "unknown-columns" in codes(owner.import_catalogue(as_text()))
    [cafes] = owner.datasets("q=prix")
    assert cafes["translations"] == {"fr": {"title": "Prix des cafés"}}
    assert (cafes["keywords"], cafes["contact_email"]) == (["coffee", "money"], "desk@example.org")
    assert cafes["themes"][0].endswith("/ECON")
    assert cafes["modified_at"] == "2024-03-25T00:00:00Z"
    assert [(d["format"], d["download_url"]) for d in cafes["distributions"]] == [
        ("CSV", A),
        ("JSON", B),
    ]
    assert cafes["statements"] == {"urn:accordata:field:Desk": ["B 12"]}


@pytest.mark.parametrize(
    "saved",
    [
        as_text(encoding="utf-8-sig"),
        as_text("\t", "utf-16"),
        as_text(";", "cp1252"),
        as_text(above="Register of datasets, 2024\r\n\r\n"),
        as_text().replace(b"2024-03-25", b"25/03/2024").replace(b"2024-01-02", b"02/01/2024"),
        as_workbook(),
    ],
    ids=["bom", "utf-16", "windows", "title", "dates", "workbook"],
)
def test_a_spreadsheet_reads_the_same_however_it_was_saved(owner, saved):
    owner.import_catalogue(as_text(), source="Register")
    assert counts(owner.import_catalogue(saved, source="Register")) == {"unchanged": 2}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"day,level\n1,2\n", "column called Title"),
        (b'{"dataset": [{"title": "Cut sho', "not JSON"),
        (b'{"success": false, "error": {"message": "Search error"}}', "Search error"),
        (b"<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        (b"PK\x03\x04 not a workbook", "damaged workbook"),
        (PREFIXES.encode() + b"ex:a a foaf:Person .", "no dcat:Dataset"),
        (PREFIXES.encode() + b"ex:a a dcat:Dataset ; dct:title", "Line 5"),
    ],
)
def test_an_unreadable_file_fails_with_its_cause_and_withdraws_nothing(owner, data, cause):
    sync(owner, record("a"))
    report = owner.import_catalogue(data, source="Portal")
    assert report["status"] == "failed"
    assert cause in report["problems"][0]["message"]
    assert statuses(owner) == {"a": "published"}


@pytest.mark.parametrize("named", [{}, {"source": "Portal"}])
def test_trying_again_names_the_source_only_if_its_owner_did(owner, named):
    report = owner.import_catalogue(b"{", **named)
    page = owner.browser.get(f"/imports/{report['id']}/").text
    [link] = re.findall(r'href="([^"]*)">Try again', page)
    form = owner.browser.get(html.unescape(link)).context["form"]
    assert form["source"].value() == named.get("source")


def test_a_bad_record_is_reported_and_stops_no_other(owner):
    odd = record("odd", "Zero\0 and half \ud83d", keyword={"a": 1}, modified="soon", spatial=[7])
    bad = [7, {"identifier": "untitled"}, record("x", distribution="x"), record("a", "Twin")]
    report = sync(owner, record("a"), *bad, odd, record("long", "x" * 900))
    assert counts(report) == {"created": 3, "skipped": 4}
    assert sum(problem["severity"] == "error" for problem in report["problems"]) == 4
    assert {"bad-record", "duplicate", "bad-date"} <= codes(report)


def test_a_record_that_turns_bad_keeps_its_dataset(owner):
    sync(owner, record("a"), record("b"), record("c"))
    assert counts(sync(owner, record("a"), {"identifier": "b"}))["withdrawn"] == 1
    assert statuses(owner) == {"a": "published", "b": "published", "c": "withdrawn"}
    assert "partial" in codes(sync(owner, record("a"), "unknowable"))
    assert statuses(owner)["b"] == "published"


def test_what_vanishes_is_withdrawn_and_comes_back_as_itself(owner, stranger):
    sync(owner, record("a"), record("b"), record("c"))
    ids = {each["identifier"]: each["id"] for each in owner.datasets()}
    owner.post(f"datasets/{ids['c']}/withdraw/", 200)
    assert counts(sync(owner, record("a"))) == {"unchanged": 1, "withdrawn": 1}
    assert list(statuses(stranger)) == ["a"]
    assert counts(sync(owner, *map(record, "abc"))) == {"unchanged": 2, "updated": 1}
    assert {d["identifier"]: d["id"] for d in stranger.datasets()} == {k: ids[k] for k in "ab"}
    kinds = [entry["kind"] for entry in owner.entries(f"dataset={ids['b']}")]
    assert kinds == [
        "dataset.imported",
        "dataset.withdrawn",
        "dataset.published",
        "dataset.updated",
    ]
    assert verify().valid


def test_an_empty_catalogue_or_an_unnamed_source_withdraws_nothing(owner):
    sync(owner, record("a"))
    assert "partial" in codes(sync(owner))
    owner.import_catalogue(data_json(record("b")), "data.json")
    assert "not-withdrawn" in codes(owner.import_catalogue(data_json(record("c")), "data.json"))
    assert set(statuses(owner).values()) == {"published"}


def test_sources_and_organisations_do_not_overwrite_each_other(owner, consumer, stranger):
    for party, source in ((owner, "North"), (owner, "South"), (consumer, "North")):
        assert counts(sync(party, record("1", source), source=source)) == {"created": 1}
    assert sorted(d["title"] for d in stranger.datasets()) == ["North", "North", "South"]


@pytest.mark.parametrize(
    ("before", "after", "changes"),
    [
        (
            'ex:a dct:identifier "1" ; dct:title "A"',
            'ex:b dct:identifier "1" ; dct:title "B"',
            "updated",
        ),
        ('ex:a dct:title "A"', 'ex:a dct:title "B"', "updated"),
        ('[] dct:title "A"', '[] dct:title "A" ; dct:description "New"', "updated"),
        (
            '[] dct:title "A"',
            '[] dct:title "A" ; dcat:distribution [ dcat:accessURL ex:f ]',
            "created withdrawn",
        ),
        (
            '[] dct:title "A" ; dcat:keyword "x", "y"',
            '[] dcat:keyword "y", "x" ; dct:title "A"',
            "unchanged",
        ),
    ],
)
def test_a_dataset_is_known_by_identifier_then_iri_then_title_and_addresses(
    owner, before, after, changes
):
    for said in (before, after):
        report = owner.import_catalogue(f"{PREFIXES}{said} ; a dcat:Dataset .", source="Portal")
    assert counts(report) == dict.fromkeys(changes.split(), 1)


def test_distributions_keep_their_ids_and_the_owners_own_are_left_alone(owner):
    sync(owner, record("a", None, A, B))
    [dataset] = owner.datasets()
    first, second = (each["id"] for each in dataset["distributions"])
    own = owner.upload(f"datasets/{dataset['id']}/distributions/")["id"]

    def current():
        return [each["id"] for each in owner.datasets()[0]["distributions"]]

    sync(owner, record("a", "Renamed", B, A))
    assert current() == [first, second, own]
    sync(owner, record("a", "Renamed", B))
    assert current() == [second, own]
    assert Distribution.objects.get(id=first).withdrawn_at
    sync(owner, record("a", "Renamed", A, B))
    assert current() == [first, second, own]


def test_an_edit_stands_until_the_source_changes_and_privacy_for_good(owner):
    sync(owner, record("a", theme=["Own theme"], license="Ask us", keyword=["a, b"]))
    [dataset] = owner.datasets()
    form = owner.browser.get(f"/datasets/{dataset['id']}/edit/").context["form"]
    answers = {f.name: f.value() for f in form if f.value() and not f.name[-1].isdigit()}
    edited = answers | {"title": "Mine", "visibility": "private"}
    assert owner.browser.post(f"/datasets/{dataset['id']}/edit/", edited).status_code == 302
    sync(owner, record("a", theme=["Own theme"], license="Ask us", keyword=["a, b"]))
    kept = ("themes", "licence", "keywords")
    assert [owner.datasets()[0][k] for k in ("title", *kept)] == ["Mine", *map(dataset.get, kept)]
    sync(owner, record("a", "Theirs"))
    assert [(d["title"], d["visibility"]) for d in owner.datasets()] == [("Theirs", "private")]


def test_a_dry_run_shows_the_changes_writes_nothing_and_can_be_applied(owner):
    sync(owner, record("a"), record("b"))
    stored, entries = list(Dataset.objects.values()), len(owner.entries())
    trial = sync(owner, record("a", "Renamed"), record("c"), dry_run=True)
    assert [(c["change"], c["title"], c["fields"]) for c in trial["changes"]] == [
        ("created", "Dataset c", []),
        ("updated", "Dataset a", ["title"]),
        ("withdrawn", "Dataset b", []),
    ]
    assert (list(Dataset.objects.values()), len(owner.entries())) == (stored, entries)
    job = owner.post(f"imports/{trial['id']}/apply/", 202)
    jobs.run(job["id"])
    assert counts(owner.get(f"imports/{job['id']}/")) == counts(trial)
    owner.post(f"imports/{trial['id']}/apply/", 409)


def test_private_packages_and_drafts_stay_out_of_sight(owner, stranger, auditor):
    packages = [
        {"id": "1", "title": {"de": "Bäume", "en": "Trees"}},
        {"id": "2", "name": "x", "private": True},
    ]
    report = owner.import_catalogue({"result": {"count": 2, "results": packages}})
    sync(owner, record("draft"), drafts=True)
    assert [(d["title"], d["translations"]) for d in stranger.datasets()] == [
        ("Trees", {"de": {"title": "Bäume"}})
    ]
    auditor.get(f"imports/{report['id']}/", 404)
    auditor.post("imports/", 403, url="https://portal.example/data.json")


def test_importing_fetches_no_file_and_an_offer_then_serves_it(owner, consumer, source):
    sync(owner, record("a", None, source.url))
    [dataset] = consumer.datasets()
    consumer.browser.get(f"/datasets/{dataset['id']}/")
    consumer.get(f"datasets/{dataset['id']}/data/", 403)
    assert source.requests == []
    agreement = consumer.agree(owner.offer(dataset["id"], access=odrl.READ)["id"])
    assert consumer.download(agreement).body == source.body


def test_a_password_in_an_address_is_left_out(owner):
    assert "credentials" in codes(
        sync(owner, record("a", None, "https://u:pw@files.example/a.csv"))
    )
    assert owner.datasets()[0]["distributions"][0]["download_url"] == A


def ckan_pages(path):
    start = int(path.partition("start=")[2] or 0)
    packages = [{"id": str(n), "title": f"Package {n}"} for n in range(5)][start : start + 2]
    return json.dumps({"result": {"count": 5, "results": packages}}).encode()


def hydra_pages(path):
    page = int(path.partition("page=")[2] or 0)
    view = f"<?page={page}> a hydra:PartialCollectionView ; hydra:next <?page={page + 1}> ." * (
        page < 4
    )
    return f'{PREFIXES}{view} ex:d{page} a dcat:Dataset ; dct:title "D" .'.encode()


@pytest.mark.parametrize("pages", [ckan_pages, hydra_pages])
def test_an_address_is_read_to_its_last_page_and_a_lost_page_withdraws_nothing(
    owner, source, pages
):
    source.body = pages
    assert counts(owner.import_catalogue(url=source.url)) == {"created": 5}
    source.body = lambda path: b"<html><body>Busy" if "=" in path else pages(path)
    report = owner.import_catalogue(url=source.url)
    assert (report["status"], report["withdrawn"], "partial" in codes(report)) == ("done", 0, True)
    source.status = 500
    assert "status 500" in owner.import_catalogue(url=source.url)["problems"][0]["message"]
    assert [each["status"] for each in owner.datasets()] == ["published"] * 5
    assert [group["kind"] for group in owner.get("dashboard/")["results"]] == ["imports"]


def test_a_job_whose_worker_dies_is_taken_up_again_without_doubles(owner, monkeypatch):
    monkeypatch.setattr(jobs, "BATCH", 2)
    file = ("data.json", json.dumps(data_json(*map(record, "abcde"))).encode())
    first, second = (owner.call("POST", "imports/", 202, file=file)["id"] for _ in range(2))

    def die(job):
        raise SystemExit

    assert [str(id) for id in jobs.due()] == [first]
    with pytest.raises(SystemExit):
        jobs.run(first, die)
    for id in (first, second):
        jobs.run(id)
    progress = owner.get(f"imports/{first}/")
    assert (progress["status"], progress["processed"], progress["total"]) == ("running", 2, 5)
    assert list(jobs.due()) == []
    with time_machine.travel(datetime.now(UTC) + timedelta(minutes=2)):
        for _ in range(2):
            jobs.run(*jobs.due())
    reports = [counts(owner.get(f"imports/{id}/")) for id in (first, second)]
    assert (reports, Dataset.objects.count()) == ([{"created": 5}, {"unchanged": 5}], 5)


def test_a_batch_and_its_entries_are_written_together_or_not_at_all(owner, monkeypatch):
    monkeypatch.setattr(writing, "append_each", None)
    report = sync(owner, record("a"))
    assert (report["status"], report["created"], Dataset.objects.count()) == ("failed", 0, 0)


def test_the_uploaded_file_is_not_kept(owner, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        report = sync(owner, record("a"))
    assert not (settings.MEDIA_ROOT / "imports" / report["id"].replace("-", "")).exists()


@pytest.mark.parametrize("day", ["2016-09-05", "05.09.2016", "2016/09/05", "5 September 2016"])
def test_a_date_is_read_as_people_write_it(day):
    document = json.dumps({"dataset": [{"title": "Trees", "modified": day}]})
    [record] = read_catalogue(document.encode()).records
    assert record.fields["modified_at"].date().isoformat() == "2016-09-05"


def test_a_sheet_may_have_serial_dates_and_wide_brackets():
    sheet = "Title,Title（nl）,Updated,From\nTrees,Bomen,42618,2016\n"
    [record] = read_catalogue(sheet.encode()).records
    assert record.fields["modified_at"].date().isoformat() == "2016-09-05"
    assert record.fields["temporal_start"].year == 2016
    assert record.fields["translations"] == {"nl": {"title": "Bomen"}}
