"""The ledger: appending, verifying an export, and proving, each beside its floor."""

import hashlib
import random
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.instance import database, empty_instance
from benchmarks.timing import medians, print_table

SMALL, LARGE = 10_000, 1_000_000
APPENDS, PROOFS = 200, 200
# The peak of the process's own memory; `getrusage` would count that of its parent too.
_MEMORY = """
import re, sys
from accordata.cli import main
status = main(["ledger", "verify", *sys.argv[1:]])
print(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""


def decision(account: Any) -> dict[str, Any]:
    """The arguments of a typical decision's entry."""
    owner, consumer, agreement = account.organisation_id, uuid.uuid4(), uuid.uuid4()
    read = "http://www.w3.org/ns/odrl/2/read"
    observed = {"uses": {read: 12}, "since": "2026-01-02T03:04:05.000000Z", "version": 3}
    data = {
        **{"stage": "use", "action": read, "owner": owner.urn, "consumer": consumer.urn},
        "terms": {"id": agreement.urn, "sha256": hashlib.sha256(b"terms").hexdigest()},
        "observed": observed | {"measurements": {}, "suspended": [], "confirmed_duties": []},
        **{"engine": "1", "dry_run": False},
    }
    return {
        **{"actor": account, "outcome": "permit", "dataset": uuid.uuid4(), "data": data},
        **{"parties": [owner, consumer], "agreements": [agreement]},
        "sealed": {"reason": "The consumer may read the dataset.", "purpose": ["research"]},
    }


def appending(account: Any) -> None:
    from django.db import connection, models, transaction

    from ledger.services import append

    class Bare(models.Model):  # noqa: DJ008
        value = models.BinaryField()

        class Meta:
            app_label = "benchmarks"

    with connection.schema_editor() as editor:
        editor.create_model(Bare)
    arguments = decision(account)

    def committed(write: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            for _ in range(APPENDS):
                with transaction.atomic():
                    write()

        return run

    runs = {
        "A bare one-row commit": committed(lambda: Bare.objects.create(value=bytes(1000))),
        "A decision's entry": committed(lambda: append("decision", **arguments)),
    }
    times = medians(runs, 15)
    floor = times["A bare one-row commit"]
    rows = [[name, f"{APPENDS / t:,.0f}", f"{floor / t:.2f}"] for name, t in times.items()]
    print_table([f"Durable writes on {database()}", "A second", "Of the floor's rate"], rows)


def fill(account: Any, size: int) -> None:
    from core.db import serialised
    from ledger import checkpoints
    from ledger.services import append_each

    # Padded to the length of a decision's entry.
    data = decision(account)["data"] | {"padding": "0" * 250}
    while missing := min(size - checkpoints.ledger_size(), 10_000):
        with serialised():
            each = {uuid.uuid4(): data for _ in range(missing)}
            append_each("decision", actor=account, party=account.organisation_id, data=each)
    checkpoints.covering()


def export(path: Path) -> None:
    from ledger import exports

    with path.open("wb") as file:
        file.writelines(exports.export())


def verifying(small: Path, large: Path, key: Any) -> None:
    from ledger import tlog

    def verify() -> None:
        with large.open("rb") as file:
            if not (verdict := tlog.verify(file, [key])).valid or verdict.size != LARGE:
                sys.exit(verdict.message)

    def digest() -> None:
        with large.open("rb") as file:
            hashlib.file_digest(file, "sha256")

    times = medians({"SHA-256 of the file": digest, "Verifying it": verify}, 5)
    floor, size = times["SHA-256 of the file"], large.stat().st_size / 1e6
    rows = [[name, f"{size / t:,.0f}", f"{floor / t:.2f}"] for name, t in times.items()]
    print_table([f"{LARGE:,} entries, {size:,.0f} MB", "MB a second", "Of the floor's rate"], rows)
    peaks = [
        int(
            subprocess.check_output(
                [sys.executable, "-c", _MEMORY, path, "--key", str(key)]
            ).split()[-1]
        )
        for path in (small, large)
    ]
    print(
        f"\nThe command's peak memory: {peaks[0] / 1000:.0f} MB at {SMALL:,} entries, "
        f"{peaks[1] / 1000:.0f} MB at {LARGE:,}; ratio {peaks[1] / peaks[0]:.2f}.\n"
    )


def proving(small: dict[str, Any]) -> None:
    """Two ledgers in two databases, asked in turn."""
    from django.db import connection

    from ledger import checkpoints
    from ledger.models import Entry

    large, chance = dict(connection.settings_dict), random.Random(1)

    def in_ledger(settings: dict[str, Any], prove: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            connection.close()
            connection.settings_dict.update(settings)
            for _ in range(PROOFS):
                prove()

        return run

    def receipt(size: int) -> Callable[[], object]:
        return lambda: str(checkpoints.receipt(Entry.objects.get(index=chance.randrange(size))))

    def consistency(size: int) -> Callable[[], object]:
        return lambda: checkpoints.consistency_proof(chance.randrange(1, size), size)

    rows = []
    for name, proof in {"A receipt": receipt, "A consistency proof": consistency}.items():
        runs = {"small": in_ledger(small, proof(SMALL)), "large": in_ledger(large, proof(LARGE))}
        first, second = (t / PROOFS * 1000 for t in medians(runs, 9).values())
        rows.append([name, f"{first:.2f} ms", f"{second:.2f} ms", f"{second / first:.2f}"])
    print_table([f"On {database()}", f"{SMALL:,} entries", f"{LARGE:,}", "Ratio"], rows)


def main() -> None:
    from django.db import connection

    from ledger import keys
    from ledger.models import SigningKey

    with empty_instance() as account:
        appending(account)
    print()
    with tempfile.TemporaryDirectory() as folder, empty_instance() as account:
        fill(account, SMALL)
        export(small := Path(folder, "small"))
        settings, key = dict(connection.settings_dict), keys.current()
        with empty_instance() as other:
            SigningKey.objects.create(public=key.public, secret=key.secret)
            fill(other, LARGE)
            export(large := Path(folder, "large"))
            verifying(small, large, key.verifier)
            proving(settings)
