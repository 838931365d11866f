"""What each version left behind opens whole in this one."""

import json
import tarfile
from importlib.metadata import version

import pytest

from ledger import tlog
from tests.samples.generate import HERE, observed
from tests.support.instance import Instance
from tests.support.logs import verdict_on
from tests.support.servers import Postgres

SAMPLES = sorted(HERE.glob("*.tar.xz"))


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path)
    instance = Instance(tmp_path)
    instance.env |= {"DATABASE_URL": "", "REDIS_URL": ""}
    instance.then = json.loads((tmp_path / "then.json").read_text())
    return instance


def test_this_version_has_a_sample():
    assert HERE / f"{version('accordata')}.tar.xz" in SAMPLES


def test_the_data_folder_opens_whole(sample):
    then, now = sample.then, observed(sample.env, sample.then, "--pages")
    assert now["seen"] == then["seen"]
    assert now["seen"]["ledger"]["valid"]
    assert now["seen"]["replay"]["same"] > 10
    assert now["seen"]["replay"]["different"] == now["seen"]["replay"]["tampered"] == 0
    assert all(now["seen"]["found"].values())
    assert sum(isinstance(h, str) for h in now["seen"]["downloads"]["consumer"].values()) > 3
    key = tlog.VerifierKey.parse(then["seen"]["key"])
    for receipt in (*then["receipts"], *now["receipts"]):
        assert verdict_on(receipt, [key]).valid
    assert len(now["pages"]) > 40
    assert {kind: status for kind, status in now["pages"].items() if status != 200} == {}


def test_the_backup_moves_to_postgresql_with_its_root(sample):
    with Postgres() as postgres:
        sample.env |= {"DATABASE_URL": postgres.url, "ACCORDATA_HOME": str(sample.folder / "new")}
        restored = sample.run("restore", "backup.zip")
        assert restored.returncode == 0, restored.stderr
        assert f"Root: {sample.then['seen']['ledger']['root']}" in restored.stdout
        assert observed(sample.env, sample.then)["seen"] == sample.then["seen"]
