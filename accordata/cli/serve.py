import argparse
import os
import socket
import sys

from accordata.cli.support import Commands, UsageError, instance
from accordata.supervisor import Supervisor

WEB_THREADS = 32
WORKER_THREADS = 16
_EVERY_ADDRESS = ("0.0.0.0", "::")


def register(commands: Commands) -> None:
    summary = "Migrate, then run the web server, a worker and the scheduler."
    serve = commands.add_parser("serve", help=summary, description=summary)
    serve.add_argument("--demo", action="store_true", help="add example organisations and data")
    serve.add_argument("--host", default="127.0.0.1", help="address to listen on (%(default)s)")
    serve.add_argument("--port", type=port, default=8000, help="port to listen on (%(default)s)")
    serve.set_defaults(run=_serve)


def port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError("a port is a number from 1 to 65535")
    return int(text)


def _serve(options: argparse.Namespace) -> int:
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

        _check_redis()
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
    supervisor = Supervisor(processes(address, options.port))
    return supervisor.run(
        ready=lambda: answers(reachable, options.port),
        announce=lambda: print("\n\n".join([banner, *notes]), flush=True),
    )


def processes(address: str, port: int) -> dict[str, list[str]]:
    # -P: a folder called `core` or `ledger` in the working directory must not shadow ours.
    python = [sys.executable, "-P", "-m"]
    celery = [*python, "celery", "--app=accordata.celery", "--quiet"]
    web = [*python, "granian", "accordata.wsgi:application", "--interface=wsgi", "--no-ws"]
    web += [f"--host={address}", f"--port={port}", f"--blocking-threads={WEB_THREADS}"]
    web += ["--log-level=error", "--workers-kill-timeout=3", f"--working-dir={sys.prefix}"]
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


def _check_redis() -> None:
    import redis

    if url := os.environ.get("REDIS_URL"):
        try:
            with redis.Redis.from_url(url, socket_timeout=5, socket_connect_timeout=5) as client:
                client.ping()
        except (redis.RedisError, ValueError) as error:
            raise UsageError(f"REDIS_URL is unusable: {error}") from None


def answers(host: str, port: int) -> bool:
    import httpx

    url = httpx.URL(scheme="http", host=host, port=port, path="/healthz")
    try:
        return httpx.get(url, headers={"Host": "localhost"}, trust_env=False).is_success
    except httpx.HTTPError:
        return False
