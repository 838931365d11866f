"""What the commands share. Django loads only for those that need the data folder."""

import argparse
import fcntl
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from accordata import home

YES, NO, UNUSABLE = 0, 1, 2
_MIGRATION_LOCK = int.from_bytes(b"accordmi", "big")

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class UsageError(Exception):
    """The user's mistake: shown as one message, without a traceback."""


def add_command(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    # Or `--org` would pass for `--organisation`, and each new flag could break someone's script.
    return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)


def add_group(commands: Commands, name: str, summary: str) -> Commands:
    group = add_command(commands, name, summary)
    return group.add_subparsers(title="commands", metavar="COMMAND", required=True)


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, ensure_ascii=False))


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """A file is moved into place at the end, so that a failure spoils no earlier one."""
    target = Path(os.path.realpath(path))
    is_kept = target.name.startswith(home.DATABASE) or target.suffix == ".key"
    if is_kept and target.parent == home.locate().resolve():
        raise UsageError(f"{path} is part of the instance. Choose another name.")
    if path.exists() and not path.is_file():
        # A move would put a file in the place of the pipe or device.
        with path.open("wb") as file:
            yield file
        return
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".draft-") as folder:
        with (draft := Path(folder, target.name)).open("wb") as file:
            yield file
        draft.replace(target)


@contextmanager
def instance(*, migrate: bool = True) -> Iterator[None]:
    """Open the data folder, and turn the refusals of services into usage errors."""
    import django
    from django.core.exceptions import ImproperlyConfigured, ValidationError
    from django.db import DatabaseError

    from core.errors import Refusal

    os.environ["DJANGO_SETTINGS_MODULE"] = "accordata.settings"
    try:
        django.setup()
    except ImproperlyConfigured as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        raise UsageError(
            f"The data folder {home.locate()} is unusable: {error.strerror}."
        ) from None
    try:
        if migrate:
            _migrate()
        yield
    except ValidationError as error:
        raise UsageError(" ".join(error.messages)) from None
    except Refusal as refusal:
        raise UsageError(str(refusal)) from None
    except DatabaseError as error:
        raise UsageError(f"The database is unusable: {str(error).strip()}") from None


def existing_instance() -> AbstractContextManager[None]:
    # Opening a mistyped folder would create an empty ledger and call it intact.
    if not os.environ.get("DATABASE_URL") and not (home.locate() / home.DATABASE).exists():
        raise UsageError(f"There is no ledger in {home.locate()}. Is ACCORDATA_HOME set?")
    return instance(migrate=False)


def _migrate() -> None:
    from django.core.management import call_command

    with _one_at_a_time():
        call_command("migrate", interactive=False, verbosity=0)


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Processes on several hosts have the database in common, but no folder."""
    from django.db import connection

    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            # The lock ends with the connection, however the migration went.
            connection.close()
    else:
        with home.private_file(home.locate() / "migrate.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
