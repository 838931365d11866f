"""`accordata ledger verify`: a file against a pinned key, or the data folder's own ledger."""

import argparse
import json
import re
import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from accordata.cli.support import (
    NO,
    YES,
    UsageError,
    add_json_flag,
    existing_instance,
    print_json,
)

if TYPE_CHECKING:
    from ledger import tlog


def add_arguments(verify: argparse.ArgumentParser) -> None:
    add = verify.add_argument
    add("file", nargs="?", metavar="FILE", help="an export, a receipt or an evidence bundle")
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--key", help="the log's key, or a file of keys, from /ledger/key", **many)
    add("--entry", metavar="FILE", help="a receipt's entry, if the receipt does not carry it")
    add("--checkpoint", metavar="FILE", help="a checkpoint or receipt that you kept", **many)
    add("--chain", metavar="URL", help="a node from which to read every anchor")
    add("--contract", metavar="ADDRESS", help="the contract that holds the anchors")
    add("--sender", metavar="ADDRESS", help="the account that sends this log's anchors")
    add("--proof", metavar="FILE", help="a consistency proof, for a receipt or bundle", **many)
    add("--url", help="or the instance to ask for such proofs; it is not trusted")
    add_json_flag(verify)
    verify.set_defaults(run=_verify)


def _verify(options: Namespace) -> int:
    from ledger.tlog.faults import ProofNeeded, Unusable

    try:
        verdict = _of_file(options) if options.file else _of_instance(options)
    except ProofNeeded as error:
        raise UsageError(f"{error} Give it with --proof, or the instance with --url.") from None
    except Unusable as error:
        raise UsageError(str(error)) from None
    if options.json:
        print_json(asdict(verdict))
    else:
        print(verdict.message)
    return YES if verdict.valid else NO


def _of_instance(options: Namespace) -> "tlog.Verdict":
    if options.key or options.entry or options.proof or options.url:
        raise UsageError("--key, --entry, --proof and --url are for verifying a FILE.")
    with existing_instance():
        from ledger import keys
        from monitoring.audit import selfcheck

        return selfcheck.run(_heads(options, keys.verifier_keys()))


def _of_file(options: Namespace) -> "tlog.Verdict":
    from ledger import tlog
    from ledger.tlog.verifier import tidied

    if not options.key:
        raise UsageError("Give the log's key with --key. Its instance shows it at /ledger/key.")
    texts = (tidied(_read(each)) if _is_file(each) else each for each in options.key)
    keys = [tlog.VerifierKey.parse(word) for text in texts for word in text.split() or [""]]
    entry = _entry(options.entry) if options.entry else None
    proofs = dict(_proof(tidied(_read(path)), path) for path in options.proof)

    def prover(first: int, second: int) -> Sequence[bytes] | None:
        if (first, second) in proofs or not options.url:
            return proofs.get((first, second))
        return _fetch_proof(options.url, first, second)

    with _open(options.file) as file:
        return tlog.verify(file, keys, heads=_heads(options, keys), entry=entry, prover=prover)


def _heads(options: Namespace, keys: "list[tlog.VerifierKey]") -> "list[tlog.TreeHead]":
    heads = [_kept(path, keys) for path in options.checkpoint]
    if not any(chain := (options.chain, options.contract, options.sender)):
        return heads
    if not all(chain):
        raise UsageError("--chain, --contract and --sender go together.")
    from ledger.anchors.chain import ChainError, read_anchors

    try:
        anchors = read_anchors(*chain)
    except ChainError as error:
        raise UsageError(str(error)) from None
    if not anchors:
        raise UsageError(f"The contract holds no anchor from {options.sender}.")
    return heads + anchors


def _kept(path: str, keys: "list[tlog.VerifierKey]") -> "tlog.TreeHead":
    """It is the verifier's own record, so it counts even if its key has been retired since."""
    from ledger import tlog
    from ledger.tlog import notes, receipts
    from ledger.tlog.verifier import tidied

    try:
        text = tidied(_read(path))
        is_receipt = text.startswith(receipts.HEADER)
        note = notes.Note.parse(tlog.Receipt.parse(text).checkpoint if is_receipt else text)
        note.signers(keys)
        checkpoint = tlog.Checkpoint.claimed_by(note)
    except (tlog.Tampered, tlog.Unusable) as error:
        raise UsageError(f"{path} is not a usable checkpoint. {error}") from None
    if keys and all(key.name != checkpoint.origin for key in keys):
        raise UsageError(f"{path} is a checkpoint of another log: {checkpoint.origin}.")
    return tlog.TreeHead(checkpoint.size, checkpoint.root, f"the checkpoint in {path}")


def _entry(path: str) -> bytes:
    """Its exact bytes, or the API's answer that holds them."""
    from ledger.tlog.notes import decode
    from ledger.tlog.verifier import tidied

    if not (data := _read(path)).strip():
        raise UsageError(f"{path} is empty.")
    try:
        text = tidied(data)
        members = json.loads(text)
        return decode(members["bytes"]) if "bytes" in members else text.strip().encode()
    except (ValueError, TypeError, RecursionError):
        # Damage elsewhere in the answer says nothing about the entry.
        if re.search(rb'"bytes"\s*:\s*"eyJ', data):
            raise UsageError(f"{path} is not JSON in UTF-8. Save the API's answer again.") from None
        return data


def _proof(text: str, source: str) -> tuple[tuple[int, int], list[bytes]]:
    from ledger.tlog.notes import decode

    try:
        answer = json.loads(text)
        return (int(answer["first"]), int(answer["second"])), list(map(decode, answer["proof"]))
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise UsageError(f"{source} did not give what ledger/consistency/ answers.") from None


def _fetch_proof(url: str, first: int, second: int) -> list[bytes]:
    import httpx

    from ledger import tlog

    address = f"{url.rstrip('/')}/api/v1/ledger/consistency/?first={first}&second={second}"
    try:
        answer = httpx.get(address, timeout=30)
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise UsageError(f"{url} could not be asked for a proof: {error}") from None
    if answer.status_code == 400 and "The ledger has only" in answer.text:
        raise tlog.Tampered("cut", f"The tail was cut off: {url} lacks {second:,} entries now.")
    if not answer.is_success:
        raise UsageError(f"{url} gave no proof: it answered with status {answer.status_code}.")
    return _proof(answer.text, url)[1]


def _is_file(key: str) -> bool:
    return key.count("+") < 2 or (len(key) < 250 and Path(key).is_file())


def _open(path: str) -> IO[bytes]:
    try:
        file = sys.stdin.buffer if path == "-" else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    return file if file.seekable() else _spooled(file)


def _spooled(pipe: IO[bytes]) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    shutil.copyfileobj(pipe, file)
    file.seek(0)
    return file


def _read(path: str) -> bytes:
    from ledger.tlog.verifier import MAX_TEXT

    with _open(path) as file:
        return file.read(MAX_TEXT + 1)
