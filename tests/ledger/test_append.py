import uuid

import pytest
from django.db import DatabaseError, connection, transaction

from catalog.datasets.models import Dataset
from core.immutability import install_triggers
from ledger import tlog
from ledger.models import Entry, Mention, SealedField
from ledger.services import append
from ledger.verification import verify
from tests.support import odrl
from tests.support.tampering import delete, tamper


@pytest.fixture
def history(owner, consumer):
    agreement = consumer.agree(owner.publish(), purpose="the thesis of Jo Bloggs")
    consumer.download(agreement)
    owner.post(f"agreements/{agreement}/revoke/", 200, reason="Jo Bloggs left")
    return agreement


def execute(statement, *parameters):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)


def test_each_entry_is_stored_as_hashed_and_names_the_one_before(history):
    previous = None
    for index, row in enumerate(Entry.objects.order_by("index")):
        assert (row.content.index, row.content.previous) == (index, previous)
        previous = tlog.leaf_hash(bytes(row.bytes)).hex()
    assert (verify().valid, verify().size) == (True, Entry.objects.count())


def test_the_ledger_holds_no_names_or_free_text(history):
    everything = b"".join(map(bytes, Entry.objects.values_list("bytes", flat=True))).lower()
    for text in (b"bloggs", b"person", b"ltd", b"example.org", b"river", b"levels.csv", b"some "):
        assert text not in everything
    assert SealedField.objects.filter(name="reason", value="Jo Bloggs left").exists()


def test_an_entry_needs_the_transaction_of_its_change(real_commits):
    with pytest.raises(RuntimeError, match="share a transaction"):
        append("check", actor=None, parties=[])


def test_no_entry_no_change_and_no_access(owner, consumer, monkeypatch):
    agreement = consumer.agree(owner.publish(odrl.at_most(1)))
    with monkeypatch.context() as patch:
        patch.setattr("ledger.rows.insert", lambda *a, **k: execute("SELECT * FROM a_full_disk"))
        for act in (lambda: owner.draft("Unlogged"), lambda: consumer.download(agreement)):
            with pytest.raises(DatabaseError):
                act()
    assert not Dataset.objects.filter(title="Unlogged").exists()
    assert consumer.downloads(agreement, 2) == [200, 403]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_entry SET kind = 'other'",
        "DELETE FROM ledger_entry",
        "UPDATE ledger_mention SET entry_id = 0",
        "DELETE FROM ledger_mention",
        "UPDATE access_agreement SET policies = '[]'",
        "DELETE FROM access_agreement",
        "UPDATE access_offer SET policies = '[]'",
        "UPDATE policies_policyversion SET document = ''",
        "UPDATE datasets_version SET sha256 = ''",
    ],
)
def test_the_database_refuses_to_rewrite_the_record(history, statement):
    with pytest.raises(DatabaseError, match="is immutable"):
        execute(statement)


def test_the_database_refuses_its_own_short_cuts_too(history):
    connection.check_constraints()
    short_cuts = {
        "sqlite": "REPLACE INTO ledger_entry SELECT * FROM ledger_entry",
        "postgresql": "TRUNCATE ledger_entry CASCADE",
    }
    with pytest.raises(DatabaseError, match="is immutable"):
        execute(short_cuts[connection.vendor])


def test_lost_triggers_are_put_back(history):
    tamper()
    execute("UPDATE ledger_entry SET kind = kind")
    install_triggers()
    with pytest.raises(DatabaseError, match="is immutable"):
        execute("UPDATE ledger_entry SET kind = kind")


def reworded(index):
    return bytes(Entry.objects.get(index=index).bytes).replace(b'"time":"2', b'"time":"1')


def rewrite(index):
    Entry.objects.filter(index=index).update(bytes=reworded(index))


def rewrite_with_its_columns(index):
    data = reworded(index)
    time = tlog.Entry.from_bytes(data).time
    Entry.objects.filter(index=index).update(bytes=data, hash=tlog.leaf_hash(data).hex(), time=time)


def swap(index):
    first, second = Entry.objects.filter(index__in=[index, index + 1])
    for row, other in ((first, second), (second, first)):
        Entry.objects.filter(index=row.index).update(bytes=other.bytes, hash=other.hash)


@pytest.mark.parametrize(
    ("attack", "cause"),
    [
        (rewrite, "was changed: its hash"),
        (rewrite_with_its_columns, "its hash is not the one that entry"),
        (swap, "were swapped"),
        (delete, "was deleted"),
        (lambda i: Entry.objects.filter(index=i).update(outcome="deny"), "wrong outcome"),
        (lambda i: Mention.objects.filter(entry=i).delete(), "wrong parties"),
        (
            lambda i: SealedField.objects.filter(entry=i, name="reason").update(value="other"),
            "“reason” of entry",
        ),
        (lambda i: SealedField.objects.filter(entry=i).delete(), "is gone, and was not erased"),
    ],
)
def test_verifying_names_the_first_bad_entry(history, auditor, attack, cause):
    index = Entry.objects.filter(kind="decision").last().index
    tamper()
    attack(index)
    verdict = auditor.post("ledger/verify/", 200)
    assert (verdict["valid"], verdict["first_bad_entry"]) == (False, index)
    assert cause in verdict["message"]


def test_an_entry_can_name_thousands_of_agreements(db):
    agreements = [uuid.uuid4() for _ in range(20_000)]
    entry = append("check", actor=None, parties=[], agreements=agreements, sealed={"a": None})
    assert (entry.mentions.count(), verify().valid) == (20_000, True)


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL checks a column's type")
def test_what_an_edit_by_hand_leaves_in_sqlite_is_named(history, auditor):
    index = Entry.objects.filter(kind="decision").last().index
    auditor.browser.get("/ledger/checkpoint")
    tamper()
    edits = {
        "ledger_entry SET bytes = replace(bytes, 'permit', 'deny')": "changed",
        "ledger_entry SET dataset = 'another'": "mismatch",
        "ledger_sealedfield SET salt = ''": "changed",
        "ledger_node SET hash = 'another'": "mismatch",
        "ledger_checkpoint SET root = 'another'": "mismatch",
        "ledger_signingkey SET public = 'another'": "mismatch",
    }
    for edit, fault in edits.items():
        with transaction.atomic():
            execute(f"UPDATE {edit}")
            assert auditor.post("ledger/verify/", 200)["fault"] == fault, edit
            if "dataset" not in edit:
                assert auditor.browser.get(f"/ledger/entries/{index}/").status_code == 200
            transaction.set_rollback(True)
