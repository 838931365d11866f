import argparse
import json
import os
import subprocess
import sys

from accordata import home
from accordata.cli import serve
from accordata.cli.support import (
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    instance,
    print_json,
)
from accordata.supervisor import Supervisor

_HOST = "127.0.0.1"
_PYTHON = [sys.executable, "-P", "-m"]
# Each instance of the demo has its own folder, and nothing else may be shared.
_SHARED = (
    "DATABASE_URL",
    "REDIS_URL",
    "ACCORDATA_SECRET_KEY",
    "ACCORDATA_CHAIN_URL",
    "ACCORDATA_STORAGE_URL",
)


def register(commands: Commands) -> None:
    group = add_group(commands, "peer", "Trade with other instances.")
    add = add_command(group, "add", "Add another instance as a peer.")
    add.add_argument("url", metavar="URL", help="its address")
    add.add_argument("--key", required=True, help="the line at its /ledger/key")
    add.add_argument("--name", default="", help="what to call it; its host by default")
    add.add_argument(
        "--verifies-attributes",
        action="store_true",
        help="take its word for its parties' country, industry and groups",
    )
    add_json_flag(add)
    add.set_defaults(run=_add)
    demo = add_command(group, "demo", "Run two instances with example data, as each other's peers.")
    demo.add_argument(
        "--ports",
        type=serve.port,
        nargs=2,
        default=[8000, 8001],
        metavar="PORT",
        help="to listen on, on loopback (8000 8001)",
    )
    demo.set_defaults(run=_demo)


def _add(options: argparse.Namespace) -> int:
    with instance():
        from catalog.peers.api.peers import NewPeerSerializer, PeerSerializer
        from catalog.peers.services import add_peer

        given = NewPeerSerializer(data=vars(options))
        if not given.is_valid():
            raise UsageError(" ".join(f"{n}: {e[0]}" for n, e in given.errors.items()))
        peer = add_peer(actor=None, **given.validated_data)
        if options.json:
            print_json(PeerSerializer(peer).data)
        else:
            print(
                f"{peer} is a peer. To trade and cosign, its operator must add this instance too."
            )
    return YES


def _demo(options: argparse.Namespace) -> int:
    ports = dict(zip(("coast", "inland"), options.ports, strict=True))
    if len(set(ports.values())) < 2:
        raise UsageError("Give two different ports.")
    for port in ports.values():
        serve.free_address(_HOST, port)
    for name in _SHARED:
        os.environ.pop(name, None)
    urls = {name: f"http://{_HOST}:{port}" for name, port in ports.items()}
    starts = {
        name: [
            *("env", f"ACCORDATA_HOME={home.locate() / name}", f"ACCORDATA_URL={urls[name]}"),
            *(f"ACCORDATA_OUTBOUND_ALLOW={_HOST}", "ACCORDATA_PEER_SECONDS=2", *_PYTHON),
        ]
        for name in ports
    }

    def prepare(arguments: dict[str, list[str]]) -> dict[str, dict[str, str]]:
        commands = {
            n: [*starts[n], "accordata.cli.pairing", n, *arguments.get(n, ())] for n in ports
        }
        running = {n: subprocess.Popen(c, stdout=subprocess.PIPE) for n, c in commands.items()}
        printed = {name: process.communicate()[0] for name, process in running.items()}
        if any(process.returncode for process in running.values()):
            raise UsageError("The demo could not be set up.")
        return {name: json.loads(text) for name, text in printed.items()}

    home.locate().mkdir(mode=0o700, parents=True, exist_ok=True)
    made = prepare({})
    others = dict(zip(ports, reversed(ports), strict=True))
    prepare({name: [urls[other], made[other]["key"]] for name, other in others.items()})
    notes = [f"{name.capitalize()} is at {urls[name]}/\n{made[name]['notes']}" for name in ports]
    servers = {n: [*starts[n], "accordata", "serve", f"--port={p}"] for n, p in ports.items()}
    return Supervisor(servers, quiet=True).run(
        ready=lambda: all(serve.answers(_HOST, port) for port in ports.values()),
        announce=lambda: print("\n\n".join([*notes, "Stop both with Ctrl-C."]), flush=True),
    )
