import os
import shutil
import stat
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO

from accordata import home
from accordata.cli.support import (
    NO,
    YES,
    Commands,
    UsageError,
    add_command,
    add_json_flag,
    existing_instance,
    instance,
    print_json,
    writing,
)

_KEY_LOST = "Without its secret key it signs nothing until you run: accordata ledger key --rotate"
_OLDER_THAN_ANCHOR = (
    "The backup is whole, but older than that anchor: the entries since are lost. Restore a newer "
    "one if you have it. This instance can be served, but its self-check will keep reporting the "
    "anchor, and only a new sender (ACCORDATA_CHAIN_KEY) can anchor it again."
)


def register(commands: Commands) -> None:
    backup = add_command(
        commands, "backup", "Write the whole instance to one archive, while it runs."
    )
    backup.add_argument("file", metavar="FILE", help="or - for standard output")
    backup.add_argument("--without-secret-key", action="store_true", help="leave the key out")
    add_json_flag(backup)
    backup.set_defaults(run=_backup)

    restore = add_command(
        commands, "restore", "Fill an empty instance from a backup, and verify its ledger."
    )
    restore.add_argument("file", metavar="FILE", help="or - for standard input")
    restore.add_argument(
        "--without-secret-key", action="store_true", help="go on although the key is lost"
    )
    add_json_flag(restore)
    restore.set_defaults(run=_restore)


def _backup(options: Namespace) -> int:
    is_piped = options.file == "-"
    if is_piped and (options.json or sys.stdout.isatty()):
        raise UsageError("With -, the archive is the output: redirect it, and leave out --json.")
    with existing_instance():
        from accordata.backup.saving import save

        with _explaining("No backup was written"), _target(options.file) as target:
            saved = save(target, with_secret_key=not options.without_secret_key)
    if options.json:
        print_json({"file": options.file, **asdict(saved)})
    else:
        print(
            f"Ledger entries: {saved.size:,}. Stored files: {saved.files:,}. Root: {saved.root}",
            "Keep the secret key too: the backup lacks it."
            if options.without_secret_key
            else "The backup holds the secret key. Whoever reads it can sign as this ledger.",
            *(f"The stored file {name} is missing or damaged." for name in saved.damaged_files),
            sep="\n",
            file=sys.stderr if is_piped else sys.stdout,
        )
    return NO if saved.damaged_files else YES


@contextmanager
def _target(name: str) -> Iterator[IO[bytes]]:
    if name == "-":
        yield sys.stdout.buffer
        return
    with writing(Path(name)) as file:
        is_file = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        if is_file:
            os.fchmod(file.fileno(), 0o600)
        yield file
        if is_file:
            file.flush()
            os.fsync(file.fileno())


def _restore(options: Namespace) -> int:
    with (
        _explaining("Nothing was restored"),
        sys.stdin.buffer if options.file == "-" else open(options.file, "rb") as given,
        instance(migrate=False),
        _seekable(given) as source,
    ):
        from accordata.backup.restoring import restore

        restored = restore(source, with_secret_key=not options.without_secret_key)
    ledger = restored.ledger
    if options.json:
        print_json(asdict(restored))
    else:
        print(
            f"Restored the backup of {restored.created_at}. Stored files: {restored.files:,}.",
            *(f"The backup lacks the stored file {name}." for name in restored.missing_files),
            *([] if restored.has_secret_key else [_KEY_LOST]),
            ledger.message,
            *([_OLDER_THAN_ANCHOR] if restored.is_older_than_anchor else []),
            *([f"Root: {ledger.root}"] if ledger.valid else []),
            sep="\n",
        )
    return YES if ledger.valid and not restored.missing_files else NO


@contextmanager
def _seekable(file: IO[bytes]) -> Iterator[IO[bytes]]:
    if file.seekable():
        yield file
        return
    with tempfile.TemporaryFile(dir=home.locate() / "tmp") as copy:
        shutil.copyfileobj(file, copy)
        yield copy


@contextmanager
def _explaining(outcome: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # The draft is gone by now, and its name would only puzzle.
        name = str(error.filename or "").partition(".draft-")[0]
        place = f" ({name})" if name else ""
        raise UsageError(f"{outcome}: {error.strerror or error}{place}.") from None
