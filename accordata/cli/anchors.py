import argparse
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    existing_instance,
    instance,
    print_json,
)
from ledger.anchors.errors import ChainError

if TYPE_CHECKING:
    from ledger.anchors.services import Status


def register(commands: Commands) -> None:
    group = add_group(commands, "anchor", "Anchor the ledger on an EVM chain.")
    deploy = add_command(group, "deploy", "Deploy the contract, unless it is there, and use it.")
    now = add_command(group, "now", "Anchor what is new, without waiting for the interval.")
    status = add_command(group, "status", "Show how far the ledger is anchored.")
    for parser, run in ((deploy, _deploy), (now, _now), (status, _status)):
        add_json_flag(parser)
        parser.set_defaults(run=run)
    for parser, reason in ((deploy, "for the contract to be mined"), (now, "for another worker")):
        parser.add_argument(
            "--wait",
            type=_seconds,
            default=120,
            metavar="SECONDS",
            help=f"how long to wait {reason} (%(default)s)",
        )


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) > 86_400:
        raise argparse.ArgumentTypeError("seconds are a whole number up to 86400")
    return int(text)


def _deploy(options: Namespace) -> int:
    def deploy() -> None:
        from ledger.anchors import deployment

        if not deployment.deploy(options.wait):
            raise ChainError("The contract is not mined yet; the worker keeps trying.")

    return _act(options, deploy)


def _now(options: Namespace) -> int:
    def anchor() -> None:
        from ledger.anchors import worker

        worker.run(now=True, patience=options.wait)

    return _act(options, anchor)


def _act(options: Namespace, action: Callable[[], None]) -> int:
    with instance():
        from django.conf import settings

        from ledger.anchors.services import status

        if not settings.ACCORDATA_CHAIN_URL:
            raise UsageError("No chain is configured: set ACCORDATA_CHAIN_URL to a node's address.")
        error = ""
        try:
            action()
        except ChainError as failure:
            error = str(failure)
        _show(options, replace(status(), error=error))
    return NO if error else YES


def _status(options: Namespace) -> int:
    with existing_instance():
        from ledger.anchors.services import status

        found = status()
    _show(options, found)
    return YES if found.state in ("anchored", "waiting") else NO


def _show(options: Namespace, status: "Status") -> None:
    from monitoring.audit.serializers import AnchoringSerializer

    if options.json:
        print_json(AnchoringSerializer(status).data)
        return
    last, pending = status.last, status.pending
    lines = {
        "State": status.state.replace("-", " "),
        "Chain": status.chain_id,
        "Contract": status.contract,
        "Sender": status.sender,
        "Last": last and f"size {last.size:,}, {last.status}, in block {last.block:,}",
        "Pending": pending and f"size {pending.size:,}, as {pending.transaction}",
        "Unanchored": f"{status.unanchored:,}",
        "Error": status.error,
    }
    for name, value in lines.items():
        if value:
            print(f"{name:<11} {value}")
