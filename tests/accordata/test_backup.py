"""Backing up and restoring in this process. Other tests do it under load, and across databases."""

import hashlib
import io
import json
import os
import random
import re
import stat
import subprocess
import threading
import tracemalloc
import zipfile

import pytest
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.db.migrations.recorder import MigrationRecorder

from accordata.backup import archive, rows, saving, schema
from accordata.backup.restoring import restore
from accordata.cli import main
from catalog.datasets.models import Version
from catalog.datasets.search import fulltext
from core.accounts.models import Account
from core.immutability import install_triggers
from core.models import AnsweredRequest
from ledger import checkpoints, keys
from ledger.models import Entry
from ledger.tlog import TreeHead
from ledger.tlog.notes import encode
from tests.support import odrl
from tests.support.instance import COMMAND
from tests.support.parties import DATA

ODD = ["'\"\\ \t\n\r\u2028 \\N %s ü 𝄞", 2**53, -0.25, {"": [None, True]}]


@pytest.fixture
def published(real_commits, owner, consumer, settings, tmp_path, monkeypatch):
    settings.MEDIA_ROOT, settings.ACCORDATA_HOME = tmp_path / "files", tmp_path
    settings.SECRET_KEY = settings.SECRET_KEY
    (tmp_path / "secret.key").write_text(settings.SECRET_KEY)
    # The commands set it, and it must not stay set.
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.settings")
    published = owner.publish(odrl.at_most(2))
    published.agreement = consumer.agree(published)
    consumer.download(published.agreement)
    checkpoints.covering()
    return published


def backup(**options):
    saved = saving.save(file := io.BytesIO(), **{"with_secret_key": True} | options)
    return saved, file.getvalue()


def restored(data, **options):
    return restore(io.BytesIO(data), **{"with_secret_key": True} | options)


def contents():
    """Read otherwise than a backup does. The search index is made anew."""
    found = {}
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            if not table.startswith(("datasets_search", fulltext.TABLE, "django_migrations")):
                cursor.execute(f"SELECT * FROM {table}")
                found[table] = sorted(map(repr, cursor.fetchall()))
    return found


def stored_files(settings):
    return {path: path.read_bytes() for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()}


def lose_everything(settings, key="another key"):
    with transaction.atomic(), connection.cursor() as cursor:
        schema.start_again(schema.applied())
        cursor.execute(f"DELETE FROM {fulltext.TABLE}")
    install_triggers()
    for path in stored_files(settings):
        path.unlink()
    settings.SECRET_KEY = key
    (settings.ACCORDATA_HOME / "secret.key").unlink()
    (settings.ACCORDATA_HOME / "secret.key").write_text(key)


def edited(data, members=(), rehash=False, **manifest):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        held = {name: old.read(name) for name in old.namelist()} | dict(members)
        said = json.loads(held["manifest.json"]) | manifest
        for name, content in dict(members).items() if rehash else ():
            said["sha256"][name] = hashlib.sha256(content).hexdigest()
        for name, content in (held | {"manifest.json": json.dumps(said)}).items():
            if content is not None:
                new.writestr(name, content)
    return file.getvalue()


def test_all_comes_back_and_work_goes_on(published, owner, consumer, settings, tmp_path, capsys):
    AnsweredRequest.objects.create(account=owner.account, key="odd", body=ODD, pk=900)
    AnsweredRequest.objects.create(account=owner.account, key="absent", body=None, pk=901)
    before, files, key = contents(), stored_files(settings), settings.SECRET_KEY
    path, root = tmp_path / "backup.zip", encode(bytes(checkpoints.covering().root))
    assert main(["backup", str(path)]) == 0
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert main(["restore", str(path)]) == 2
    assert "only into an empty one" in capsys.readouterr().err
    # Or the only copy of the right key would be replaced.
    settings.SECRET_KEY = "made in a new data folder"
    assert main(["backup", str(path)]) == 2
    assert "not the instance's secret key" in capsys.readouterr().err

    lose_everything(settings)
    # As a killed restore leaves it.
    next(iter(files)).write_bytes(DATA[:5])
    assert main(["restore", str(path)]) == 0
    assert capsys.readouterr().out.endswith(f"Root: {root}\n")
    assert (contents(), stored_files(settings)) == (before, files)
    assert (tmp_path / "secret.key").read_text() == key
    assert [each.read_text() for each in tmp_path.glob("secret.*.old")] == ["another key"]
    assert [each["id"] for each in consumer.datasets("q=river")] == [published.dataset]
    assert consumer.downloads(published.agreement, 2) == [200, 403]
    assert checkpoints.covering().size == Entry.objects.count()
    assert AnsweredRequest.objects.create(account=owner.account, key="next").pk > 901
    with pytest.raises(IntegrityError, match="immutable"):
        Entry.objects.update(kind="other")


def test_a_backup_that_cannot_be_used_changes_nothing(published, settings):
    (_, data), version = backup(), Version.objects.get()
    keyless, real_key = backup(with_secret_key=False)[1], settings.SECRET_KEY
    manifest = json.loads(zipfile.ZipFile(io.BytesIO(data)).read("manifest.json"))
    file, accounts = f"files/{version.stored_as}", f"tables/{Account._meta.db_table}.jsonl"
    lose_everything(settings)
    before = contents()
    for complaint, bad in [
        ("cut short", b""),
        ("cut short", data[: len(data) // 2]),
        ("cut short", data[:-1]),
        ("does not match its hash", edited(data, {file: DATA + b"4,9\n"})),
        (f"{file} is missing", edited(data, {file: None})),
        ("Accordata 9.0 or later", edited(data, format=2, version="9.0")),
        ("ledger.9999_later", edited(data, migrations=["ledger.9999_later"])),
        ("no usable `columns`", edited(data, columns=None)),
        ("table gone is not", edited(data, columns=manifest["columns"] | {"gone": ["id"]})),
        ("table accounts_account cannot", edited(data, {accounts: b"[1]\n"}, rehash=True)),
        ("A reference between tables", edited(data, {accounts: b""}, rehash=True)),
        ("without its secret key", keyless),
    ]:
        with pytest.raises(archive.Unusable, match=complaint):
            restored(bad)
        assert (contents(), stored_files(settings)) == (before, {})

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ACCORDATA_SECRET_KEY", "another key")
        with pytest.raises(archive.Unusable, match="not the backup's secret key"):
            restored(data)
    (recorder := MigrationRecorder(connection)).record_applied("shop", "0001_initial")
    with pytest.raises(archive.Unusable, match=r"shop\.0001_initial, so it belongs to another"):
        restored(data)
    recorder.record_unapplied("shop", "0001_initial")
    with pytest.MonkeyPatch.context() as patch:
        # The very last step, when the files and the key are in place.
        patch.setattr(fulltext, "TABLE", "nowhere")
        with pytest.raises(Exception, match="nowhere"):
            restored(data)
    assert (contents(), stored_files(settings)) == (before, {})
    assert (settings.ACCORDATA_HOME / "secret.key").read_text() == "another key"

    assert all(real_key.encode() not in each for each in members_of(keyless).values())
    result = restored(keyless, with_secret_key=False)
    assert (result.ledger.valid, result.has_secret_key) == (True, False)
    assert not checkpoints.rotate_key(actor=None).succession
    assert keys.signer()

    chance = random.Random(1)
    for place in chance.sample(range(len(data)), 100):
        flipped = bytearray(data)
        flipped[place] ^= 1 << chance.randrange(8)
        try:
            reader = archive.Reader(io.BytesIO(flipped))
        except archive.Unusable:
            continue
        # Such as a member's date, which nothing rests on.
        assert vars(reader.manifest) == manifest
        assert members_of(flipped) == members_of(data)


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as members:
        return {name: members.read(name) for name in members.namelist()}


def elsewhere(work):
    """On another connection, as the running instance would."""
    done = []
    thread = threading.Thread(target=lambda: done.append((work(), connection.close())))
    thread.start()
    thread.join()
    assert done


def test_it_is_one_moment_whatever_happens_meanwhile(published, owner, settings, monkeypatch):
    uploads = f"datasets/{published.dataset}/distributions/"
    listing, dump, moments = rows.named_files, rows.dump, []

    def purge_the_newest():
        from catalog.datasets.services.versions import purge_version

        purge_version(Version.objects.latest("created_at"), actor=owner.account, reason="Wrong")
        owner.upload(uploads, b"kept\n1\n")

    steps = [lambda: owner.upload(uploads, b"purged\n1\n"), purge_the_newest]

    def list_then_change(tables):
        named = listing(tables)
        if steps:
            elsewhere(steps.pop(0))
        return named

    def change_then_dump(table):
        if not moments:
            elsewhere(lambda: moments.append((contents(), stored_files(settings))))
            elsewhere(lambda: owner.upload(uploads, b"too late\n1\n"))
        return dump(table)

    monkeypatch.setattr(rows, "named_files", list_then_change)
    monkeypatch.setattr(rows, "dump", change_then_dump)
    saved, data = backup()
    assert (saved.files, saved.damaged_files) == (2, [])
    lose_everything(settings)
    result = restored(data)
    assert (result.ledger.root, result.missing_files) == (saved.root, [])
    assert [(contents(), stored_files(settings))] == moments


def test_a_backup_from_before_an_anchor_says_what_follows(
    published, consumer, settings, tmp_path, monkeypatch, capsys
):
    assert main(["backup", path := str(tmp_path / "backup.zip")]) == 0
    consumer.download(published.agreement)
    later = checkpoints.covering()
    anchor = TreeHead(later.size, bytes(later.root), "the anchor in block 7")
    monkeypatch.setattr("ledger.anchors.services.heads", lambda: [anchor])
    lose_everything(settings)
    assert main(["restore", path]) == 1
    assert re.search(
        "cut off: the anchor in block 7 .*\nThe backup is whole, but older", capsys.readouterr().out
    )


def test_a_lost_or_changed_file_is_named_and_the_rest_is_saved(published, owner, settings):
    owner.upload(f"datasets/{published.dataset}/distributions/", b"other\n1\n")
    lost, changed = sorted(Version.objects.values_list("stored_as", flat=True))
    default_storage.delete(lost)
    sound = (path := settings.MEDIA_ROOT / changed).read_bytes()
    path.write_bytes(b"rot")
    saved, data = backup()
    assert saved.damaged_files == [lost, changed]
    lose_everything(settings)
    # Mended since, in a storage that the restored instance keeps.
    path.write_bytes(sound)
    result = restored(data)
    assert (result.ledger.valid, result.missing_files, path.read_bytes()) == (True, [lost], sound)


def test_a_storage_without_paths_and_a_large_file(published, owner, settings, tmp_path):
    size = 24_000_000
    owner.upload(f"datasets/{published.dataset}/distributions/", b"big\n1\n")
    big = settings.MEDIA_ROOT / Version.objects.latest("created_at").stored_as
    os.truncate(big, size)
    tracemalloc.start()
    with (tmp_path / "big.zip").open("w+b") as file:
        saving.save(file, with_secret_key=True)
        archive.Reader(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 3

    lose_everything(settings)
    backend = {"BACKEND": "django.core.files.storage.InMemoryStorage"}
    settings.STORAGES = settings.STORAGES | {"default": backend}
    assert restored((tmp_path / "big.zip").read_bytes()).files == 2
    assert stored_files(settings) == {}
    assert sorted(len(v) for k, v in members_of(backup()[1]).items() if k.startswith("files/")) == [
        len(DATA),
        size,
    ]


def test_an_older_backup_is_migrated(published, consumer, settings):
    current = schema.applied()
    call_command("migrate", "sessions", "zero", verbosity=0)
    saved, data = backup()
    assert "tables/django_session.jsonl" not in members_of(data)
    call_command("migrate", verbosity=0)
    lose_everything(settings)
    assert restored(data).ledger.root == saved.root
    assert schema.applied() == current
    assert consumer.browser.get("/dashboard/").status_code == 200
    assert consumer.download(published.agreement).body == DATA


def test_no_table_or_file_is_out_of_a_backups_reach(db):
    tables = schema.tables_after(schema.applied())
    others = set(connection.introspection.table_names()) - set(tables)
    assert {name for name in others if not name.startswith(fulltext.TABLE)} == {"django_migrations"}
    columns = [column for table in tables.values() for column in schema.columns_of(table).values()]
    assert [column for column in columns if hasattr(column, "storage")] == []


def test_a_cut_backup_in_a_pipe_is_refused(tmp_path):
    env = {"ACCORDATA_HOME": str(tmp_path)}
    result = subprocess.run(
        [COMMAND, "restore", "-"], input=b"PK\3\4", env=env, capture_output=True
    )
    assert (result.returncode, b"cut short" in result.stderr) == (2, True)
