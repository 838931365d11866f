from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from accordata.cli.engine import read_file
from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    print_json,
)


def register(commands: Commands) -> None:
    group = add_group(commands, "relations", "Reason about points, periods and regions.")
    check = add_command(
        group, "check", "Say whether relations can all hold, and if not, which of them conflict."
    )
    option = check.add_argument
    option("file", metavar="FILE", help="JSON, or GQR's .csp; - is standard input")
    option("--calculus", help="point, allen, rcc5 or rcc8; a .csp file's relations tell it")
    option("--timeout", type=float, metavar="SECONDS", help="for each network")
    add_json_flag(check)
    check.set_defaults(run=_check)


def _check(options: Namespace) -> int:
    from policies.odrl import PolicyError
    from policies.reasoning.networks.limits import TIMEOUT
    from policies.relations import check_file

    timeout = TIMEOUT if options.timeout is None else options.timeout
    if not timeout > 0:
        raise UsageError("--timeout must be more than 0 seconds.")
    try:
        answer = check_file(read_file(options.file), options.calculus, timeout)
    except PolicyError as error:
        raise UsageError(error.message) from None
    if options.json:
        print_json(answer)
    elif "networks" in answer:
        for number, each in enumerate(answer["networks"], 1):
            print(f"{each['name'] or f'Network {number}'}: ", end="")
            print(*_show(each), sep="\n")
    else:
        print(*_show(answer), sep="\n")
    return YES if answer["consistent"] else NO


def _show(answer: dict[str, Any]) -> Iterator[str]:
    if answer["consistent"]:
        yield "Consistent."
        return
    yield "Inconsistent. These cannot all hold:"
    yield from (f"  {a} ( {' '.join(among)} ) {b}" for a, among, b in answer["conflict"])
    if not answer["minimal"]:
        yield "Time ran out, so fewer of them may be enough."
