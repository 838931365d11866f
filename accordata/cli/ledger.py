import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from accordata.cli import verify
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


def register(commands: Commands) -> None:
    group = add_group(commands, "ledger", "Export, verify and replay the ledger.")
    export = add_command(group, "export", "Write every entry, under a signed checkpoint.")
    export.add_argument("file", metavar="FILE", help="or - for standard output")
    add_json_flag(export)
    export.set_defaults(run=_export)

    summary = "Check a file against a pinned key, or without FILE this instance's own ledger."
    verify.add_arguments(add_command(group, "verify", summary))

    replay = add_command(group, "replay", "Decide one decision again, or all.")
    replay.add_argument("index", nargs="?", type=int, metavar="INDEX")
    add_json_flag(replay)
    replay.set_defaults(run=_replay)

    key = add_command(group, "key", "Print the key that verifies checkpoints.")
    key.add_argument("--rotate", action="store_true", help="replace it first")
    add_json_flag(key)
    key.set_defaults(run=_key)


def _export(options: Namespace) -> int:
    with existing_instance():
        from ledger import exports, keys

        chunks = exports.export()
        if options.file == "-":
            sys.stdout.buffer.writelines(chunks)
            return YES
        path = Path(options.file)
        try:
            with writing(path) as file:
                size = sum(chunk.count(b"\n") for chunk in chunks if file.write(chunk)) - 1
        except OSError as error:
            raise UsageError(f"Cannot write {path}: {error.strerror}.") from None
        key = str(keys.current())
    if options.json:
        print_json({"file": str(path), "size": size, "key": key})
    else:
        print(f"Wrote {size:,} entries to {path}. They verify under the key\n{key}")
    return YES


def _replay(options: Namespace) -> int:
    with existing_instance():
        from ledger.models import Entry
        from monitoring.audit import replay

        if options.index is None:
            result: replay.Replay | replay.Tally = replay.replay_all()
        elif entry := Entry.objects.filter(index=options.index).first():
            result = replay.replay(entry)
        else:
            raise UsageError(f"There is no entry {options.index}.")
    if options.json:
        print_json(asdict(result))
    else:
        listed = result.findings if isinstance(result, replay.Tally) else []
        print(result.message, *(each.message for each in listed), sep="\n")
    return YES if result.valid else NO


def _key(options: Namespace) -> int:
    with existing_instance():
        from ledger import checkpoints, keys
        from monitoring.audit.serializers import KeySerializer

        key = checkpoints.rotate_key(actor=None) if options.rotate else keys.current()
    if options.json:
        print_json(KeySerializer(key).data)
    else:
        print(key)
    return YES
