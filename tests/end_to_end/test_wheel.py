"""The built wheel, installed away from the checkout, serves the demo."""

import re
import socket
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.instance import HTTP, Instance, wait_for
from tests.support.needs import ROOT


@pytest.fixture
def installed(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(tmp_path / "venv", symlinks=True)
    python = tmp_path / "venv/bin/python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True, capture_output=True)
    # The dependencies are borrowed. A folder named in a .pth file has its own .pth files ignored,
    # so the checkout does not come with them.
    [packages] = (tmp_path / "venv").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = [python, "-c", "import policies, sys; print(policies.__file__, sys.path)"]
    found = subprocess.run(where, cwd=tmp_path, capture_output=True, text=True).stdout
    assert found.startswith(str(packages))
    assert f"'{ROOT}'" not in found
    return tmp_path / "venv/bin/accordata"


def test_the_demo_runs_from_the_wheel_and_a_second_start_adds_nothing(installed, tmp_path):
    def get(path):
        return HTTP.get(instance.url + path)

    def snapshot():
        passwords = dict(re.findall(r"^  (\w+) +(\w{4}-\S+)", instance.output, re.MULTILINE))
        lists = ("datasets", "offers", "organisations", "breaches")
        return passwords, [get(f"/api/v1/{name}/").json()["count"] for name in lists]

    with Instance(tmp_path, installed, is_migrated=False) as instance:
        with instance.serving("--demo") as process:
            assert f"running at {instance.url}/" in instance.output
            wait_for(lambda: get("/api/v1/breaches/").json()["count"] == 2, "both breaches")
            first = snapshot()
            assert "Daily weather observations" in get("/").text
            assert get("/static/css/base.css").status_code == 200
            key = get("/ledger/key").text.strip()
            (tmp_path / "checkpoint").write_text(get("/ledger/checkpoint").text)
        assert (process.returncode, "Traceback" in instance.output) == (0, False)
        socket.create_server(("127.0.0.1", instance.port)).close()

        with instance.serving("--demo"):
            assert snapshot() == first
        offline = ["verify", "export", "--key", key, "--checkpoint", "checkpoint"]
        for command in (["verify"], ["replay"], ["export", "export"], offline):
            assert (result := instance.run("ledger", *command)).returncode == 0, result.stdout
    assert len(set(first[0].values())) == 6
    assert all(first[1])
