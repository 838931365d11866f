import sys
import time
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from accordata.cli.support import (
    NO,
    UNUSABLE,
    YES,
    Commands,
    UsageError,
    add_command,
    add_json_flag,
    instance,
    print_json,
)

_COUNTS = ("created", "updated", "unchanged", "withdrawn", "skipped")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "import",
        "Import a catalogue: DCAT, data.json, an answer of CKAN, or a spreadsheet.",
    )
    option = parser.add_argument
    option("catalogue", metavar="FILE_OR_URL")
    option("--org", metavar="SLUG", help="who will own the datasets; not needed if there is one")
    option("--source", default="", metavar="NAME", help="the same for each import of a catalogue")
    option("--dry-run", action="store_true", help="only say what would change")
    option("--drafts", action="store_true", help="do not publish the new datasets")
    add_json_flag(parser)
    parser.set_defaults(run=_import)


def _import(options: Namespace) -> int:
    with instance(), ExitStack() as stack:
        from django.core.files import File

        from catalog.datasets.api.imports import ImportSerializer
        from catalog.datasets.importing import jobs

        given: dict[str, Any] = {"url": options.catalogue}
        if "://" not in options.catalogue:
            path = Path(options.catalogue)
            try:
                given = {"file": File(stack.enter_context(path.open("rb")), path.name)}
            except OSError as error:
                raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
        given |= {name: getattr(options, name) for name in ("source", "dry_run", "drafts")}
        job = jobs.request_import(actor=None, owner=_owner(options.org), **given)
        # A running server may take the job first, or have an earlier one of this source to end.
        while True:
            for id in jobs.waiting_on(job.source):
                jobs.run(id, _show_progress)
            job.refresh_from_db()
            if job.is_finished:
                break
            time.sleep(0.5)
        report = ImportSerializer(job).data
    if options.json:
        print_json(report)
    else:
        _show(report)
    return UNUSABLE if report["status"] == "failed" else NO if report["skipped"] else YES


def _owner(slug: str | None) -> Any:
    from core.accounts.models import Organisation

    own = Organisation.objects.filter(is_remote=False)
    found = own.filter(slug=slug.lower()) if slug else own
    if len(found := found[:2]) == 1:
        return found[0]
    if slug or not found:
        raise UsageError(
            f"There is no organisation {slug or 'yet'}. `accordata account create` makes one."
        )
    raise UsageError("Say with --org whose datasets these are.")


def _show_progress(job: Any) -> None:
    if sys.stderr.isatty():
        print(f"{job.processed:,} of {job.total:,}", end="\r", file=sys.stderr)


def _show(report: dict[str, Any]) -> None:
    failed = report["status"] == "failed"
    for problem in report["problems"]:
        more = f" and {problem['count'] - 1:,} more" if problem["count"] > 1 else ""
        place = f"{problem['record']}{more}: " if problem["record"] else ""
        line = f"{problem['severity']} [{problem['code']}] {place}{problem['message']}"
        print(line, file=sys.stderr if failed else sys.stdout)
    for change in report["changes"] if report["dry_run"] else ():
        fields = f" ({', '.join(change['fields'])})" if change["fields"] else ""
        print(f"would be {change['change']}: {change['title']}{fields}")
    if not failed:
        counts = ", ".join(f"{report[name]:,} {name}" for name in _COUNTS)
        lead = "Dry run, nothing written" if report["dry_run"] else "Imported"
        print(f"{lead}: {counts}. Distributions: {report['distributions']:,}.")
