"""The `accordata` command. It exits with 0 for yes, 1 for no and 2 for unusable input."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from accordata.cli import (
    account,
    anchors,
    backup,
    imports,
    ledger,
    licence,
    peers,
    policy,
    relations,
    serve,
    timeline,
)
from accordata.cli.support import UNUSABLE, UsageError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="accordata",
        description="A data catalogue that enforces the terms of its datasets.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('accordata')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    engines = (policy, licence, relations)
    for module in (serve, account, imports, *engines, ledger, anchors, timeline, peers, backup):
        module.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Documents and JSON are UTF-8, whatever the locale says.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        status: int = options.run(options)
        sys.stdout.flush()
    except UsageError as error:
        print(f"accordata: {error}", file=sys.stderr)
        return UNUSABLE
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
