"""Writes this version's sample from the demo of two: `python -m tests.samples.generate`."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import django

HERE = Path(__file__).parent
# The demo with shorter tables, and a token for each account.
SEED = """
import json
from itertools import islice
from accordata.cli.support import instance
with instance():
    from django.conf import settings
    from accordata import demo
    from accordata.demo import tables
    from core.accounts.models import Account
    from core.accounts.services import tokens
    whole = tables.as_file
    tables.as_file = lambda name, rows: whole(name, rows if "air" in name else islice(rows, 400))
    demo.install()
    passwords = json.loads((settings.ACCORDATA_HOME / "demo-passwords.json").read_text())
    print(json.dumps({
        name: {"password": password, "token": tokens.create_token(actor=actor, name="Sample")[1]}
        for name, password in passwords.items()
        for actor in [Account.objects.get(username=name)]
    }))
"""
# Rows that the workers write, which the sample waits for.
SETTLED = {
    "compliance_breach": 2,
    "ledger_cosignature": 1,
    "timeline_fact": 1,
    "datasets_dataset WHERE title LIKE '%discharge%'": 1,
}


def observed(env, given, *flags):
    command = [sys.executable, "-m", "tests.samples.observe", *flags]
    run = {"env": env, "cwd": HERE.parents[1], "capture_output": True, "text": True}
    result = subprocess.run(command, input=json.dumps(given), **run)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def generate(scratch):
    from tests.support.instance import Instance, free_port, wait_for

    demo, sample = Instance(scratch), scratch / "sample"
    coast = demo.home / "coast"
    env = demo.env | {"ACCORDATA_HOME": str(coast), "ACCORDATA_URL": demo.url}
    accounts = json.loads(subprocess.check_output([sys.executable, "-c", SEED], env=env))
    with closing(sqlite3.connect(coast / "accordata.sqlite3")) as database:

        def count(rows):
            return database.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

        with demo.serving(command=["peer", "demo", "--ports", str(demo.port), str(free_port())]):
            for rows, least in SETTLED.items():
                wait_for(lambda rows=rows, least=least: count(rows) >= least, rows)
        database.execute("VACUUM")
    sample.mkdir()
    subprocess.run([demo.command, "backup", sample / "backup.zip"], env=env, check=True)
    passing = shutil.ignore_patterns("queue", "tmp", "*.lock", "*-shm")
    shutil.copytree(coast, sample / "home", ignore=passing)
    given = {"time": datetime.now(UTC).isoformat(), "accounts": accounts}
    then = given | observed(env, given)
    del then["pages"]
    (sample / "then.json").write_text(json.dumps(then, indent=1))
    for file in filter(Path.is_file, sample.rglob("*")):
        for path in (scratch, HERE.parents[1], sys.prefix):
            assert os.fsencode(path) not in file.read_bytes(), f"{file} names {path}"
    with tarfile.open(HERE / f"{version('accordata')}.tar.xz", "w:xz", preset=9) as archive:
        for part in sorted(sample.iterdir()):
            archive.add(part, part.name, filter=_unowned)


def _unowned(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    for name in ("DATABASE_URL", "REDIS_URL"):
        os.environ.pop(name, None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
