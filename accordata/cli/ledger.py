import os
from argparse import Namespace
from dataclasses import asdict

from accordata import home
from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_group,
    add_json_flag,
    instance,
    print_json,
)


def register(commands: Commands) -> None:
    group = add_group(commands, "ledger", "Check the ledger.")
    verify = group.add_parser("verify", help="Check every entry, and name the first bad one.")
    add_json_flag(verify)
    verify.set_defaults(run=_verify)


def _verify(options: Namespace) -> int:
    # Opening a mistyped folder would create an empty ledger and call it intact.
    if not os.environ.get("DATABASE_URL") and not (home.locate() / home.DATABASE).exists():
        raise UsageError(f"There is no ledger in {home.locate()}. Is ACCORDATA_HOME set?")
    with instance(migrate=False):
        from ledger.verification import verify

        verdict = verify()
    if options.json:
        print_json(asdict(verdict))
    else:
        print(verdict.message)
    return YES if verdict.valid else NO
