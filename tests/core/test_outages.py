"""What an outage must not be taken for. The real ones are in end_to_end/test_survival.py."""

import errno

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import DatabaseError, OperationalError, connection

from catalog.datasets.importing import jobs
from catalog.datasets.models import Distribution, Import, Origin, Version
from catalog.datasets.services import versions
from core import outages, scans


def no_room(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_fault_in_the_program_is_no_outage(db):
    with pytest.raises(DatabaseError) as wrong, connection.cursor() as cursor:
        cursor.execute("SELECT * FROM nowhere")
    assert outages.cause_of(wrong.value) is None
    assert outages.cause_of(FileNotFoundError(errno.ENOENT, "No such file")) is None


def test_a_file_stays_if_the_answer_to_its_commit_is_lost(owner):
    owner.publish()
    is_down = False

    def failing(execute, *statement):
        if is_down:
            raise OperationalError("The connection is lost.")
        return execute(*statement)

    def upload():
        nonlocal is_down
        with versions.stored(ContentFile(b"a\n1\n"), "a.csv") as content:
            file = Distribution.objects.get()
            versions.add_version(file, content, actor=None, origin=Origin.UPLOAD)
            is_down = True
            Version.objects.exists()

    with pytest.raises(OperationalError), connection.execute_wrapper(failing):
        upload()
    assert default_storage.exists(Version.objects.get(number=2).stored_as)


def test_a_full_disk_is_not_blamed_on_the_file(owner, consumer, monkeypatch):
    agreement = consumer.agree(owner.publish())
    monkeypatch.setattr(scans, "scan", no_room)
    client = consumer.browser
    client.raise_request_exception = False
    answer = client.get(
        f"/api/v1/agreements/{agreement}/data/?as=json", headers=consumer.authorisation
    )
    assert (answer.status_code, answer.json()["detail"]) == (
        503,
        f"{outages.DISK} Try again shortly.",
    )


def test_an_import_outlasts_an_outage(owner, monkeypatch):
    job = owner.upload("imports/", b"title\nTides\n", expect=202)
    monkeypatch.setattr(default_storage, "open", no_room)
    with pytest.raises(OSError, match="No space"):
        jobs.run(job["id"])
    waiting = Import.objects.get()
    assert (waiting.is_finished, waiting.due_at is None) == (False, False)
