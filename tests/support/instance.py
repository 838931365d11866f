"""The real command, on a data folder and database of its own."""

import atexit
import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psycopg
import redis

from accordata.home import DATABASE
from tests.support.parties import Party

COMMAND = Path(sys.executable).with_name("accordata")
_STARTED = itertools.count()
HTTP = httpx.Client(timeout=60, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


def wait_for(condition, what, seconds=60, pause=0.1):
    """The time is a way out of a hang, not a measure of speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class RemoteParty(Party):
    def __init__(self, url, account):
        super().__init__(account.get("token"), account.get("party"))
        self.url = url
        self.username, self.password = account.get("username"), account.get("password")

    def send(self, method, path, body=None, file=None, headers=None):
        headers = self.authorisation | (headers or {})
        content = {"files": {"file": file}, "data": body} if file else {"json": body}
        url = f"{self.url}/api/v1/{path}"
        response = HTTP.request(method, url, headers=headers, **content)
        response.body = response.content
        return response


@cache
def migrated_database():
    """Made once, because migrating takes longer than most tests."""
    home = tempfile.mkdtemp(prefix="accordata-test-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    env = os.environ | {"ACCORDATA_HOME": home, "DJANGO_SETTINGS_MODULE": "accordata.settings"}
    subprocess.run([sys.executable, "-m", "django", "migrate", "-v0"], env=env, check=True)
    return Path(home, DATABASE)


class Instance:
    """Uses PostgreSQL and Redis when the test run does."""

    def __init__(self, folder, command=COMMAND, is_migrated=True):
        self.folder, self.command, self.port = folder, command, free_port()
        self.is_migrated = is_migrated
        self.home, self.url = folder / "home", f"http://127.0.0.1:{self.port}"
        self.database = f"accordata_test_{uuid.uuid4().hex[:12]}"
        self.env = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "PYTHONPATH"))},
            "ACCORDATA_HOME": str(self.home),
            "ACCORDATA_OUTBOUND_ALLOW": "127.0.0.1",
        }

    def __enter__(self):
        if url := os.environ.get("DATABASE_URL"):
            self._administer(f"CREATE DATABASE {self.database}")
            self.env["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{self.database}").geturl()
        elif self.is_migrated:
            self.home.mkdir(0o700, parents=True)
            shutil.copy(migrated_database(), self.home)
        if url := os.environ.get("REDIS_URL"):
            # A Redis database for each that can run at once, so that none takes another's tasks.
            process = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 4
            number = 4 + 3 * process + next(_STARTED) % 3
            self.env["REDIS_URL"] = urlsplit(url)._replace(path=f"/{number}").geturl()
            with redis.Redis.from_url(self.env["REDIS_URL"]) as client:
                client.delete("accordata", *client.scan_iter("accordata:*"))
        return self

    def __exit__(self, *error):
        if os.environ.get("DATABASE_URL"):
            self._administer(f"DROP DATABASE {self.database} WITH (FORCE)")

    def _administer(self, statement):
        with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as connection:
            connection.execute(statement)

    def run(self, *arguments, **env):
        return subprocess.run(
            [self.command, *arguments],
            env=self.env | env,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=180,
        )

    def python(self, code, *arguments):
        """Start a script that has Django set up on this instance."""
        return subprocess.Popen(
            [sys.executable, "-c", f"import django; django.setup()\n{code}", *arguments],
            env=self.env | {"DJANGO_SETTINGS_MODULE": "accordata.settings"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def party(self, name, role="member"):
        result = self.run("account", "create", name, "--org", name, "--role", role, "--json")
        assert result.returncode == 0, result.stderr
        return RemoteParty(self.url, json.loads(result.stdout))

    @property
    def output(self):
        return (self.folder / "output").read_text()

    def kill(self, process):
        """The server and all that it started, with no chance to tidy up."""
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(signal.SIGSTOP)
        for child in children:
            os.killpg(int(child), signal.SIGKILL)
        process.kill()
        process.wait()

    @contextmanager
    def serving(self, *flags, command=None):
        with (self.folder / "output").open("w") as output:
            process = subprocess.Popen(
                [self.command, *(command or ["serve", "--port", str(self.port)]), *flags],
                env=self.env,
                cwd=self.folder,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            wait_for(
                lambda: "Ctrl-C" in self.output or process.poll() is not None, "the server", 300
            )
            assert process.poll() is None, self.output
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(30)
