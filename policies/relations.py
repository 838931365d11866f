"""Checks a network of relations, answering in JSON. The command and the route use it. Pure."""

from collections.abc import Sequence
from typing import Any

from core.rdf.jsonld import load_json
from core.rdf.terms import RdfError
from core.text import UnreadableFile, decode_text, unfenced
from policies import reasoning
from policies.odrl import PolicyError
from policies.reasoning.networks.csp import Written, read_csp
from policies.reasoning.networks.limits import TIMEOUT
from policies.reasoning.networks.models import BASICS

MAX_NODES, MAX_CONSTRAINTS = 2000, 100_000
_SPELLINGS = {name: {each.lower(): each for each in basics} for name, basics in BASICS.items()}
_FORM = 'a node, a list of relations and a node, as in ["a", ["<", "="], "b"]'


def check(
    calculus: Any, constraints: Any, timeout: float = TIMEOUT, lines: Sequence[int] = ()
) -> dict[str, Any]:
    """`lines` are those of the constraints in a file, for errors to name."""
    if not isinstance(calculus, str) or calculus not in BASICS:
        given = "" if calculus is None else f", not “{calculus!s:.40}”"
        message = f"The calculus must be one of {', '.join(BASICS)}{given}."
        raise PolicyError("unknown-calculus", message)
    if not isinstance(constraints, list):
        raise PolicyError("syntax", f"The constraints must be a list. Each is {_FORM}.")
    _limit(len(constraints), MAX_CONSTRAINTS, "constraints")
    read = [
        _constraint(calculus, each, f"Line {lines[n]}" if lines else f"Constraint {n + 1}")
        for n, each in enumerate(constraints)
    ]
    _limit(len({node for first, _, second in read for node in (first, second)}), MAX_NODES, "nodes")
    try:
        conflict = reasoning.Network(calculus, read, timeout).conflict()
    except reasoning.Undecided as error:
        raise PolicyError("undecided", str(error)) from None
    return {
        "consistent": conflict is None,
        "conflict": [list(constraints[place]) for place in conflict.places] if conflict else [],
        "minimal": conflict is None or conflict.is_minimal,
    }


def check_file(data: bytes, calculus: str | None, timeout: float = TIMEOUT) -> dict[str, Any]:
    """The route's body, or a .csp file. If that has several networks, each has its own answer."""
    try:
        text = unfenced(decode_text(data))
        if text.lstrip().startswith(("{", "[", "/")):
            return _check_body(load_json(text), calculus, timeout)
    except UnreadableFile as error:
        raise PolicyError("syntax", str(error)) from None
    except RdfError as error:
        raise PolicyError(error.code, error.message, error.line, error.column) from None
    networks = read_csp(text)
    calculus = calculus or _calculus_of(networks)
    answers = [check(calculus, each.constraints, timeout, each.lines) for each in networks]
    if len(answers) == 1:
        return answers[0]
    named = [{"name": each.name} | answer for each, answer in zip(networks, answers, strict=True)]
    return {"consistent": all(each["consistent"] for each in answers), "networks": named}


def _check_body(body: Any, calculus: str | None, timeout: float) -> dict[str, Any]:
    if not isinstance(body, dict) or body.keys() - {"calculus"} != {"constraints"}:
        raise PolicyError("syntax", "Give an object with just “calculus” and “constraints”.")
    stated = body.get("calculus", calculus)
    if calculus and stated != calculus:
        raise PolicyError("unknown-calculus", f"The file's calculus is {stated}, not {calculus}.")
    return check(stated, body["constraints"], timeout)


def _calculus_of(networks: Sequence[Written]) -> str:
    """The one that knows most of the names. Where several know all, their verdicts agree."""
    used = {name.lower() for each in networks for _, among, _ in each.constraints for name in among}
    return max(BASICS, key=lambda name: len(used & _SPELLINGS[name].keys()))


def _constraint(calculus: str, given: Any, place: str) -> tuple[str, list[str], str]:
    match given:
        case [str() | int() as first, list() as among, str() | int() as second] if not (
            isinstance(first, bool) or isinstance(second, bool)
        ):
            return str(first), [_basic(calculus, name, place) for name in among], str(second)
    raise PolicyError("syntax", f"{place} must be {_FORM}.")


def _basic(calculus: str, name: Any, place: str) -> str:
    if isinstance(name, str) and (basic := _SPELLINGS[calculus].get(name.lower())):
        return basic
    raise PolicyError(
        "unknown-relation",
        f"{place}: {calculus} has no relation “{name!s:.40}”. It has {' '.join(BASICS[calculus])}.",
    )


def _limit(count: int, most: int, things: str) -> None:
    if count > most:
        raise PolicyError("too-large", f"There are {count:,} {things}; the limit is {most:,}.")
