"""Files in an S3-compatible bucket."""

import random

import pytest
from botocore.stub import Stubber
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from accordata.operations import sharing
from catalog.datasets.models import Version
from catalog.datasets.services.tables import columns_of
from core.errors import Conflict
from tests.support.bucket import bucket
from tests.support.parties import DATA


@pytest.fixture(scope="module")
def variables():
    with bucket() as variables:
        yield variables


@pytest.fixture(autouse=True)
def use(variables, settings, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    def use(**options):
        options = {"bucket_name": "stored", "location": "catalogue", **options}
        storage = {"BACKEND": "accordata.operations.s3.Storage", "OPTIONS": options}
        settings.STORAGES = settings.STORAGES | {"default": storage}

    use()
    return use


def test_an_object_reads_like_a_file():
    data = random.Random(1).randbytes(700_000)
    name = default_storage.save("some/file", ContentFile(data))
    with default_storage.open(name) as file:
        for start, length in [(0, 10), (650_000, 90_000), (5, 600_000), (700_000, 1)]:
            file.seek(start)
            assert file.read(length) == data[start : start + length]
        assert b"".join(file.chunks()) == data
    default_storage.delete(name)
    assert not default_storage.exists(name)
    with pytest.raises(FileNotFoundError):
        default_storage.open(name)


def test_files_are_delivered_converted_and_imported_from_a_bucket(owner, consumer):
    agreement = consumer.agree(owner.publish())
    assert consumer.download(agreement).body == DATA
    assert consumer.download(agreement, Range="bytes=10-14").body == DATA[10:15]
    assert b'"level"' in consumer.download(agreement, "?as=json").body
    assert owner.import_catalogue("title\nTides\n", "list.csv")["created"] == 1
    assert "extracts" in default_storage.listdir("")[0]


def test_a_storage_that_fails_is_said_counts_no_use_and_is_not_remembered(owner, consumer, use):
    published = owner.publish()
    agreement, file = consumer.agree(published), Version.objects.get().distribution
    use(bucket_name="missing")
    refused = owner.upload(f"datasets/{published.dataset}/distributions/", b"a\n1\n", expect=503)
    assert "storage is unavailable" in refused["detail"]
    assert b"No use was counted" in consumer.download(agreement).body
    assert (columns_of(file), consumer.entries("kind=delivery")) == ([], [])
    with pytest.raises(Conflict, match=r"ACCORDATA_STORAGE_URL is unusable.*NoSuchBucket"):
        sharing.require_usable_storage()
    use()
    assert columns_of(file) == ["day", "level"]


def test_a_storage_that_fails_while_a_table_is_shaped_is_no_denial(owner, consumer):
    agreement = consumer.agree(owner.publish())
    with Stubber(default_storage._client) as server:
        server.add_client_error("head_object", "SlowDown", http_status_code=503)
        refused = consumer.download(agreement, "?as=json")
    assert (refused.status_code, b"storage is unavailable" in refused.body) == (503, True)
    assert consumer.download(agreement, "?as=json").status_code == 200


def test_a_process_with_other_files_or_another_key_is_refused(owner, use, settings):
    owner.publish()
    sharing.require_shared_state()
    use(location="elsewhere")
    with pytest.raises(Conflict, match="the same storage"):
        sharing.require_shared_state()
    settings.SECRET_KEY = "another key"
    with pytest.raises(Conflict, match="secret key has changed"):
        sharing.require_shared_state()
