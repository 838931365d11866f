import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from accordata.cli.engine import read_file
from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    existing_instance,
    print_json,
    writing,
)

if TYPE_CHECKING:
    from monitoring.timeline.queries.answers import Facts, Result
    from monitoring.timeline.tql.budget import Limits

_UNBOUNDED = sys.maxsize


def register(commands: Commands) -> None:
    group = add_group(commands, "timeline", "Query, export and rebuild facts over time.")

    def add(name: str, summary: str, run: Callable[[Namespace], int]) -> ArgumentParser:
        parser = add_command(group, name, summary)
        add_json_flag(parser)
        parser.set_defaults(run=run)
        return parser

    query = add("query", "Run TQL. Exits with 1 if nothing matches.", _query)
    query.add_argument("query", metavar="QUERY", help="its text, a file, or - for standard input")
    clashes = add("clashes", "Find functional properties with two values at once.", _clashes)
    export = add("export", "Write the facts as n-ary RDF.", _export)
    export.add_argument("file", metavar="FILE", help="or - for standard output")
    for parser in (query, clashes, export):
        whose = parser.add_mutually_exclusive_group()
        whose.add_argument("--facts", metavar="FILE", help="instead of this instance's timeline")
        whose.add_argument("--org", metavar="SLUG", help="only what this organisation may see")
    for parser in (query, clashes):
        parser.add_argument(
            "--timeout", type=float, metavar="SECONDS", help="replaces the limits on work and rows"
        )
    add("rebuild", "Derive the timeline from the ledger again.", _rebuild)


@contextmanager
def _facts(options: Namespace, limits: "Limits") -> Iterator["Facts"]:
    from core.text import UnreadableFile
    from monitoring.timeline.queries.answers import SuppliedFacts
    from monitoring.timeline.tql.errors import QueryError, Stopped

    try:
        if options.facts is not None:
            yield SuppliedFacts(read_file(options.facts), limits)
            return
        with existing_instance():
            from core.accounts.models import Organisation
            from monitoring.timeline import derivation, store
            from monitoring.timeline.queries.asking import Timeline

            derivation.catch_up()
            if options.org is None:
                yield Timeline(store.everything(), limits)
            elif organisation := Organisation.objects.filter(slug=options.org.lower()).first():
                yield Timeline(store.source_for_organisation(organisation.id), limits)
            else:
                raise UsageError(f"There is no organisation {options.org}.")
    except (QueryError, Stopped, UnreadableFile) as error:
        raise UsageError(str(error)) from None


def _limits(seconds: float | None) -> "Limits":
    from monitoring.timeline.tql.budget import Limits

    if seconds is None:
        return Limits()
    if not seconds > 0:
        raise UsageError("--timeout must be more than 0 seconds.")
    return Limits(steps=_UNBOUNDED, seconds=seconds, rows=_UNBOUNDED)


def _query(options: Namespace) -> int:
    from core.text import decode_text

    if options.query == options.facts == "-":
        raise UsageError("The query and the facts cannot both come from standard input.")
    is_text = "{" in options.query or options.query.lower().startswith(("select ", "prefix "))
    with _facts(options, _limits(options.timeout)) as facts:
        result = facts.ask(options.query if is_text else decode_text(read_file(options.query)))
    _show(result, options, "Nothing matches.")
    return YES if result.answer.rows else NO


def _clashes(options: Namespace) -> int:
    with _facts(options, _limits(options.timeout)) as facts:
        result = facts.clashes()
    _show(result, options, "No functional property has two values at once.")
    return NO if result.answer.rows else YES


def _show(result: "Result", options: Namespace, nothing: str) -> None:
    from monitoring.timeline.facts.spelling import spelled

    if options.json:
        return print_json(result.as_json())
    _warn(result.warnings)
    columns, rows = result.answer
    if not rows:
        return print(nothing)
    lines = [columns, *([_printable(spelled(t, result.prefixes)) for t in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    return None


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"accordata: {warning}", file=sys.stderr)


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)


def _export(options: Namespace) -> int:
    with _facts(options, _limits(float("inf"))) as facts:
        _warn(facts.gaps())
        lines = facts.export()
        if options.file == "-":
            sys.stdout.writelines(lines)
            return YES
        try:
            with writing(Path(options.file)) as file:
                # The first piece declares the prefixes.
                count = sum(1 for line in lines if file.write(line.encode())) - 1
        except OSError as error:
            raise UsageError(f"Cannot write {options.file}: {error.strerror}.") from None
    if options.json:
        print_json({"file": options.file, "facts": count})
    else:
        print(f"Wrote {count:,} facts to {options.file}.")
    return YES


def _rebuild(options: Namespace) -> int:
    with existing_instance():
        from monitoring.timeline import derivation

        count = derivation.rebuild()
    if options.json:
        print_json({"facts": count})
    else:
        print(f"Derived {count:,} facts from the ledger.")
    return YES
