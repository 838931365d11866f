import argparse
import os
import shutil
import socket
import sys
from pathlib import Path
from typing import NoReturn

from accordata import operations
from accordata.cli.support import YES, Commands, UsageError, add_command, instance
from accordata.supervisor import Supervisor

WEB_THREADS = 32
WORKER_THREADS = 16
MAX_WORKERS = 64
_EVERY_ADDRESS = ("0.0.0.0", "::")
# Without each of these, a process keeps something to itself.
_SHARED = {
    "ACCORDATA_URL": "the public address",
    "DATABASE_URL": "the database",
    "REDIS_URL": "tasks and rate limits",
    "ACCORDATA_STORAGE_URL": "files",
    "ACCORDATA_SECRET_KEY": "sessions and stored keys",
    "EMAIL_URL": "mail; dummymail:// sends none",
}


def register(commands: Commands) -> None:
    serve = add_command(
        commands, "serve", "Migrate, then run the web server, a worker and the scheduler."
    )
    serve.add_argument("--demo", action="store_true", help="add example organisations and data")
    serve.add_argument("--host", default="127.0.0.1", help="address to listen on (%(default)s)")
    serve.add_argument("--port", type=port, default=8000, help="port to listen on (%(default)s)")
    serve.add_argument(
        "--workers", type=_workers, default=1, metavar="N", help="web processes (%(default)s)"
    )
    serve.add_argument(
        "--only", choices=["web", "worker", "scheduler"], help="run one kind of process"
    )
    serve.set_defaults(run=_serve)

    summary = "Bring the database up to this version. Several can run at once."
    add_command(commands, "migrate", summary).set_defaults(run=_migrate)


def port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError("a port is a number from 1 to 65535")
    return int(text)


def _workers(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= MAX_WORKERS:
        raise argparse.ArgumentTypeError(f"give a number from 1 to {MAX_WORKERS}")
    return int(text)


def _migrate(options: argparse.Namespace) -> int:
    with instance():
        print("The database is up to date.")
    return YES


def _serve(options: argparse.Namespace) -> int:
    if options.only:
        _serve_only(options)
    if options.workers > 1 and not os.environ.get("REDIS_URL"):
        raise UsageError(
            "Several web processes need REDIS_URL, or each would count sign-ins and requests alone."
        )
    address = free_address(options.host, options.port)
    reachable = "127.0.0.1" if address in _EVERY_ADDRESS else options.host
    notes = []
    if not os.environ.get("ACCORDATA_URL"):
        host = f"[{reachable}]" if ":" in reachable else reachable
        os.environ["ACCORDATA_URL"] = f"http://{host}:{options.port}"
        if address in _EVERY_ADDRESS:
            notes.append("To answer other machines, set ACCORDATA_URL to the address they use.")
    with instance():
        from django.conf import settings
        from django.db import connection

        from accordata import demo
        from core.accounts.models import Account

        _check_services()
        if options.demo:
            notes.append(demo.install())
        elif not Account.objects.exists():
            notes.append(
                "There are no accounts yet. In another terminal, run:\n"
                "  accordata account create NAME --org SLUG --role admin"
            )
        connection.close()
    banner = f"Accordata is running at {settings.ACCORDATA_URL}/"
    banner += f"\nIts data is in {settings.ACCORDATA_HOME}. Stop it with Ctrl-C."
    _share_counters(options.port)
    commands = processes(address, options.port, options.workers, settings.ACCORDATA_LOG_FORMAT)
    supervisor = Supervisor(commands)
    return supervisor.run(
        ready=lambda: answers(reachable, options.port),
        announce=lambda: print("\n\n".join([banner, *notes]), flush=True),
    )


def _serve_only(options: argparse.Namespace) -> NoReturn:
    """Becomes the process, which whatever started this one then supervises."""
    if options.demo:
        raise UsageError("--demo cannot be used with --only.")
    if options.workers > 1 and options.only != "web":
        raise UsageError(f"--workers counts web processes. Start more than one {options.only}.")
    if missing := [f"  {n} ({what})" for n, what in _SHARED.items() if not os.environ.get(n)]:
        lead = "With --only, processes must share all their state. Set:"
        raise UsageError("\n".join([lead, *missing]))
    address = free_address(options.host, options.port) if options.only == "web" else ""
    with instance():
        from django.conf import settings
        from django.db import connection

        from accordata.operations import sharing

        _check_services()
        sharing.require_shared_state()
        connection.close()
    if options.only == "web":
        _share_counters(options.port)
    else:
        # Celery prints its farewell there, which is in neither format of the log.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    commands = processes(address, options.port, options.workers, settings.ACCORDATA_LOG_FORMAT)
    command = commands[options.only]
    os.execve(command[0], command, {**os.environ, "C_FORCE_ROOT": "1"})


def _share_counters(port: int) -> None:
    """A scrape reaches one of a server's processes, which adds up the files of all."""
    from django.conf import settings

    if settings.ACCORDATA_METRICS_TOKEN:
        folder = settings.ACCORDATA_HOME / "tmp" / f"metrics-{socket.gethostname()}-{port}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)


def processes(
    address: str, port: int, workers: int = 1, logs: str = "text"
) -> dict[str, list[str]]:
    # -P: a folder called `core` or `ledger` in the working directory must not shadow ours.
    python = [sys.executable, "-P", "-m"]
    celery = [*python, "celery", "--app=accordata.celery", "--quiet"]
    web = [*python, "granian", "accordata.wsgi:application", "--interface=wsgi", "--no-ws"]
    web += [f"--host={address}", f"--port={port}", f"--blocking-threads={WEB_THREADS}"]
    web += ["--log-level=error", "--workers-kill-timeout=3", f"--working-dir={sys.prefix}"]
    web += [f"--workers={workers}"]
    if logs == "json":
        web += [f"--log-config={Path(operations.__file__).with_name('granian-logs.json')}"]
    worker = [*celery, "worker", "--pool=threads", f"--concurrency={WORKER_THREADS}"]
    worker += ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    return {"web": web, "worker": worker, "scheduler": [*celery, "beat"]}


def free_address(host: str, port: int) -> str:
    """The server shares its port if it can, so it would not notice another instance there."""
    try:
        family, *_, place = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        socket.create_server((str(place[0]), port), family=family).close()
    except (socket.gaierror, UnicodeError):
        raise UsageError(f"Cannot listen on {host}: there is no such host.") from None
    except OSError as error:
        raise UsageError(
            f"Cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another --host or --port."
        ) from None
    return str(place[0])


def _check_services() -> None:
    from django.conf import settings

    from accordata.operations import health, sharing

    if fault := health.broker_fault():
        raise UsageError(fault)
    if settings.ACCORDATA_STORAGE_URL:
        sharing.require_usable_storage()


def answers(host: str, port: int) -> bool:
    import httpx

    url = httpx.URL(scheme="http", host=host, port=port, path="/healthz")
    try:
        return httpx.get(url, headers={"Host": "localhost"}, trust_env=False).is_success
    except httpx.HTTPError:
        return False
