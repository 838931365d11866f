import argparse
import os
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from accordata import home
from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    instance,
    print_json,
)
from ledger.anchors.errors import ChainError

if TYPE_CHECKING:
    from ledger.anchors.models import Anchor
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
        _show(options, _facts(status()) | {"error": error})
    return NO if error else YES


def _status(options: Namespace) -> int:
    # Opening a mistyped folder would create an instance, and report on that.
    if not os.environ.get("DATABASE_URL") and not (home.locate() / home.DATABASE).exists():
        raise UsageError(f"There is no ledger in {home.locate()}. Is ACCORDATA_HOME set?")
    with instance():
        from ledger.anchors.services import status

        found = status()
    _show(options, _facts(found))
    return YES if found.state in ("anchored", "waiting") else NO


def _facts(status: "Status") -> dict[str, Any]:
    return vars(status) | {"last": _anchor(status.last), "pending": _anchor(status.pending)}


def _anchor(anchor: "Anchor | None") -> dict[str, Any] | None:
    if anchor is None:
        return None
    return {
        "size": anchor.size,
        "root": bytes(anchor.root).hex(),
        "status": anchor.status,
        "transaction": anchor.transaction,
        "block": anchor.block,
        "mined_at": anchor.mined_at and anchor.mined_at.isoformat().replace("+00:00", "Z"),
    }


def _show(options: Namespace, facts: dict[str, Any]) -> None:
    if options.json:
        print_json(facts)
        return
    last, pending = facts["last"], facts["pending"]
    lines = {
        "State": facts["state"].replace("-", " "),
        "Chain": facts["chain_id"],
        "Contract": facts["contract"],
        "Sender": facts["sender"],
        "Last": last and "size {size:,}, {status}, in block {block:,}".format(**last),
        "Pending": pending and "size {size:,}, as {transaction}".format(**pending),
        "Unanchored": f"{facts['unanchored']:,}",
        "Error": facts["error"],
    }
    for name, value in lines.items():
        if value:
            print(f"{name:<11} {value}")
