"""Reads the .csp files of the GQR reasoner, which may hold several networks."""

import re
from typing import NamedTuple

from policies.odrl import PolicyError

_HEADER = re.compile(r"[0-9]{1,9}")
_CONSTRAINT = re.compile(r"([0-9]{1,9})\s+([0-9]{1,9})\s*\(([^()]*)\)")


class Written(NamedTuple):
    """`lines` has the line of each constraint."""

    name: str
    constraints: list[tuple[int, list[str], int]]
    lines: list[int]


def read_csp(text: str) -> list[Written]:
    networks: list[Written] = []
    highest = None
    for number, whole in enumerate(text.splitlines(), 1):
        line, _, comment = (part.strip() for part in whole.partition("#"))
        if not line:
            continue
        if highest is None:
            if not _HEADER.fullmatch(line):
                raise _wrong(
                    number, line, "a network starts with its highest node, as in “2 # name”"
                )
            highest = int(line)
            networks.append(Written(comment, [], []))
        elif line == ".":
            highest = None
        elif match := _CONSTRAINT.fullmatch(line):
            first, second = int(match[1]), int(match[2])
            if max(first, second) > highest:
                raise _wrong(number, line, f"the header makes {highest} the highest node")
            networks[-1].constraints.append((first, match[3].split(), second))
            networks[-1].lines.append(number)
        else:
            raise _wrong(number, line, "expected a constraint, as in “0 1 ( < m )”, or “.”")
    if not networks:
        raise PolicyError("syntax", "The file holds no network.")
    if highest is not None:
        # What is missing could be the constraint that makes it inconsistent.
        raise PolicyError("syntax", "The last network has no closing “.”. Is the file cut short?")
    return networks


def _wrong(number: int, line: str, cause: str) -> PolicyError:
    return PolicyError("syntax", f"Line {number} is “{line[:60]}”, but {cause}.", number, 1)
