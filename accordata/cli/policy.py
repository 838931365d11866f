"""The engine and the reasoner on files."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from accordata.cli.engine import add_engine, pair_of, read_file
from accordata.cli.support import (
    Commands,
    UsageError,
    add_command,
    add_group,
)

if TYPE_CHECKING:
    from policies.answers import Answer, Answers

SYNTAXES = ["turtle", "jsonld", "rdfxml", "ntriples"]
_TRUTHS = {True: "true", False: "false", None: "unknown"}


def register(commands: Commands) -> None:
    group = add_group(commands, "policy", "Work on ODRL files. A FILE of - is standard input.")

    def add(
        name: str, summary: str, ask: Callable[..., "Answer"], show: Callable[..., Iterator[str]]
    ) -> ArgumentParser:
        parser = add_command(group, name, summary)
        several = "+" if name in ("evaluate", "conflicts") else None
        parser.add_argument("policy", metavar="POLICY", nargs=several)
        add_engine(parser, ask, show)
        return parser

    add("validate", "Say what is wrong with a policy.", _validate, _show_problems)
    add("explain", "Put a policy into English.", _explain, lambda answer: iter([answer["text"]]))
    convert = add(
        "convert",
        "Write a policy in another syntax.",
        _convert,
        lambda a: iter([a["document"].rstrip()]),
    )
    convert.add_argument("--to", required=True, choices=SYNTAXES)

    option = add("evaluate", "Decide a request.", _evaluate, _show_decision).add_argument
    option("--request", metavar="FILE", help="an ODRL Request, or JSON with the next four")
    for name in ("assignee", "action", "target"):
        option(f"--{name}", metavar="IRI")
    option(
        "--context", action="append", default=[], metavar="OPERAND=VALUE", help="can be repeated"
    )
    option("--state", metavar="FILE", help="the time, memberships and duties")
    option("--duties", choices=["before", "eventually"], default="before")
    option("--report", choices=SYNTAXES, help="print a compliance report in this syntax")

    option = add("audit", "Hold a log of uses against a policy.", _audit, _show_audit).add_argument
    option("log", metavar="LOG", help="a CSV file")
    option("--state", metavar="FILE", help="memberships of parties and assets")

    conflicts = add("conflicts", "Find what is wrong between rules.", _conflicts, _show_conflicts)
    summary = "Say whether a policy permits the same as another, less, more or something else."
    compare = add("compare", summary, _compare, _show_comparison)
    compare.add_argument("second", metavar="OTHER")
    for parser in (conflicts, compare):
        parser.add_argument("--state", metavar="FILE", help="memberships of parties and assets")


def _validate(answers: "Answers", options: Namespace) -> "Answer":
    return answers.validate(read_file(options.policy))


def _explain(answers: "Answers", options: Namespace) -> "Answer":
    return answers.explain(read_file(options.policy))


def _convert(answers: "Answers", options: Namespace) -> "Answer":
    return answers.convert(read_file(options.policy), options.to)


def _audit(answers: "Answers", options: Namespace) -> "Answer":
    state = options.state and read_file(options.state)
    return answers.audit(read_file(options.policy), read_file(options.log), state)


def _conflicts(answers: "Answers", options: Namespace) -> "Answer":
    state = options.state and read_file(options.state)
    return answers.conflicts([read_file(path) for path in options.policy], state)


def _compare(answers: "Answers", options: Namespace) -> "Answer":
    state = options.state and read_file(options.state)
    return answers.compare(read_file(options.policy), read_file(options.second), state)


def _evaluate(answers: "Answers", options: Namespace) -> "Answer":
    policies, state = (
        [read_file(path) for path in options.policy],
        options.state and read_file(options.state),
    )
    return answers.evaluate(policies, _request(options), state, options.duties, options.report)


def _request(options: Namespace) -> bytes | dict[str, Any]:
    from core.rdf.parsing import text_of

    context: dict[str, list[str]] = {}
    for name, value in (pair_of(each, "OPERAND=VALUE") for each in options.context):
        context.setdefault(name, []).append(value)
    flags = {name: getattr(options, name) for name in ("assignee", "action", "target")}
    if bool(options.request) == bool(options.action) or (
        options.request and (context or any(flags.values()))
    ):
        raise UsageError(
            "Give either --request, or --action with --assignee, --target and --context."
        )
    if not options.request:
        return {**flags, "context": context}
    document = read_file(options.request)
    try:
        plain = json.loads(text_of(document))
    except (ValueError, RecursionError):
        return document
    return (
        plain
        if isinstance(plain, dict) and "@context" not in plain and "action" in plain
        else document
    )


def _show_problems(answer: "Answer") -> Iterator[str]:
    for problem in answer["problems"]:
        yield f"{problem['severity']} [{problem['code']}] {problem['message']}"
    yield "Valid." if answer["valid"] else "Invalid."


def _show_decision(answer: "Answer") -> Iterator[str]:
    if "report" in answer:
        yield answer["report"].rstrip()
        return
    yield f"{answer['decision'].capitalize()}. {answer['reason']}"
    yield from (f"Duty: {duty}" for duty in answer["duties"])
    yield from (f"Limit: {limit}" for limit in answer["limits"])
    for rule in answer["rules"]:
        yield f"\n{'Active' if rule['active'] else 'Inactive'}: {rule['text']}"
        yield "  " + ", ".join(
            f"{role} {_TRUTHS[truth]}" for role, truth in rule["matches"].items()
        )
        yield from _show_constraints(rule["constraints"], "  ")
        yield from (f"  {duty['state']}: {duty['text']}" for duty in rule["duties"])


def _show_constraints(constraints: list["Answer"], indent: str) -> Iterator[str]:
    for each in constraints:
        seen = "" if each.get("seen") is None else f" (seen: {each['seen']})"
        yield f"{indent}{_TRUTHS[each['satisfied']]}: {each.get('text') or each['operator']}{seen}"
        yield from _show_constraints(each.get("operands", []), indent + "  ")


def _show_audit(answer: "Answer") -> Iterator[str]:
    for lead, findings in (("", answer["violations"]), ("cleared ", answer["cleared"])):
        for finding in findings:
            place = f"Line {finding['line']}: " if finding["line"] else ""
            yield f"{place}{lead}[{finding['code']}] {finding['message']}"
    verdict = "Compliant" if answer["compliant"] else "Not compliant"
    yield " ".join([f"{verdict}. Uses in the log: {answer['uses']:,}.", *answer["notes"]])


def _show_conflicts(answer: "Answer") -> Iterator[str]:
    for finding in answer["conflicts"]:
        yield f"{finding['severity']} [{finding['kind']}] {finding['message']}"
    yield "Consistent." if answer["consistent"] else "Not consistent."


def _show_comparison(answer: "Answer") -> Iterator[str]:
    yield f"{answer['relation'].capitalize()}. {answer['message']}"
    for side, example in answer["examples"].items():
        yield f"Permitted by {side.replace('_', ' the ')}: {example}."
    for side, obligations in answer["obligations"].items():
        yield from (f"Owed under {side.replace('_', ' the ')}: {each}" for each in obligations)
