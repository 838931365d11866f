from argparse import Namespace
from collections.abc import Iterator
from os.path import isfile
from typing import TYPE_CHECKING

from accordata.cli.engine import add_engine, read_file
from accordata.cli.support import Commands, add_command, add_group

if TYPE_CHECKING:
    from policies.answers import Answer, Answers

_LISTS = {
    "targets": "Licences that would work",
    "conditional_targets": "On conditions",
}


def register(commands: Commands) -> None:
    group = add_group(commands, "licence", "Work out what licences allow.")
    clear = add_command(
        group, "clear", "Say whether sources may be adapted and combined, and under which licence."
    )
    clear.add_argument("sources", metavar="SOURCE", nargs="+", help="an SPDX id or an ODRL file")
    clear.add_argument("--target", help="the licence or terms that you would publish under")
    add_engine(clear, _clear, _show)


def _terms(given: str) -> str | bytes:
    return read_file(given) if given == "-" or isfile(given) else given


def _clear(answers: "Answers", options: Namespace) -> "Answer":
    target = options.target and _terms(options.target)
    return answers.licences([_terms(each) for each in options.sources], target)


def _show(answer: "Answer") -> Iterator[str]:
    yield f"{answer['verdict'].capitalize()}."
    yield from answer["reasons"]
    yield from (f"{lead}: {', '.join(answer[key])}" for key, lead in _LISTS.items() if answer[key])
    yield from (f"Duty under {duty}" for duty in answer["duties"])
    yield from (f"Limit under {limit}" for limit in answer["limits"])
    yield answer["notice"]
