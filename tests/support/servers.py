"""PostgreSQL, Redis and a small disk that belong to one test, which may do anything to them."""

import os
import resource
import shutil
import subprocess
import tempfile
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import redis

from tests.support.instance import free_port, wait_for
from tests.support.needs import program


class Postgres:
    def __init__(self, within=None):
        self.within, self.port = within, free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), reverse=True)
        self.programs = Path(program("initdb", *debian)).resolve().parent
        # It refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None

    def __enter__(self):
        self.folder = tempfile.mkdtemp(prefix="accordata-test-", dir=self.within)
        if self.user:
            shutil.chown(self.folder, self.user)
        options = "-U postgres -A trust -E UTF8 --no-locale --no-sync --wal-segsize=1"
        assert self._spawn("initdb", *options.split()).wait() == 0
        self.start()
        return self

    def __exit__(self, *error):
        self.crash()
        shutil.rmtree(self.folder)

    def _spawn(self, name, *arguments):
        command = [self.programs / name, "-D", self.folder, *arguments]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(command, user=self.user, cwd="/", **quiet)

    def start(self):
        self.process = self._spawn("postgres", "-h", "127.0.0.1", "-p", str(self.port), "-k", "")
        wait_for(self._answers, "PostgreSQL")

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True

    def crash(self):
        """With no checkpoint, so that the next start recovers from the write-ahead log."""
        self._spawn("pg_ctl", "stop", "--mode=immediate", "--no-wait").wait()
        self.process.wait(60)


class Redis:
    def __enter__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()
        return self

    def __exit__(self, *error):
        self.crash()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        command = [program("redis-server"), *options, "--dbfilename", f"none-{self.port}.rdb"]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_for(self.empty, "Redis")

    def empty(self):
        with suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.flushall()

    def crash(self):
        self.process.kill()
        self.process.wait()


class Disk:
    """A small tmpfs, or where none can be mounted a folder and a limit on the size of files."""

    def __init__(self, megabytes):
        self.options = f"size={megabytes}m,mode=755"

    def __enter__(self):
        self.path = Path(tempfile.mkdtemp(prefix="accordata-test-"))
        self.path.chmod(0o755)
        mount = ["mount", "-t", "tmpfs", "-o", self.options, "tmpfs", self.path]
        self.is_mounted = subprocess.run(mount, capture_output=True).returncode == 0
        if not self.is_mounted:
            warnings.warn("No tmpfs: a file-size limit stands in for the full disk.", stacklevel=1)
        return self

    def __exit__(self, *error):
        if self.is_mounted:
            subprocess.run(["umount", "--lazy", self.path], check=True)
        shutil.rmtree(self.path)

    @contextmanager
    def full(self, pids, leaving=0):
        if self.is_mounted:
            with tempfile.TemporaryFile(dir=self.path, buffering=0) as ballast:
                with suppress(OSError):
                    while True:
                        ballast.write(bytes(1 << 20))
                ballast.truncate(ballast.tell() - leaving)
                yield
            return
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (leaving, usual[1]))
        yield
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
