"""Checks an evidence bundle: one agreement, and the entries about it with their proofs."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from ledger.tlog.canonical import canonical
from ledger.tlog.checkpoints import Checkpoint
from ledger.tlog.entry import Entry
from ledger.tlog.faults import Tampered, Unusable
from ledger.tlog.notes import decode
from ledger.tlog.receipts import require_inclusion
from ledger.tlog.seal import ERASURE, commitment
from ledger.tlog.verdicts import counted

KIND = "evidence"
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)


def check(contract: Any, lines: Iterable[bytes], checkpoint: Checkpoint) -> str:
    """Returns what was shown, in a sentence."""
    try:
        absent = check_contract(contract)
    except _MALFORMED:
        raise Tampered("changed", "The agreement in the bundle is malformed.") from None
    count, made, erased, last, end = 0, False, 0, -1, None
    for number, line in enumerate(lines, 2):
        try:
            if "end" in (record := json.loads(line)):
                end = record["end"]
                continue
            entry = _entry(record, checkpoint)
            # An erasure is here for its list. What it seals is about other agreements too.
            absent |= _check_sealed(entry, record["sealed"]) if entry.kind != ERASURE else {}
        except _MALFORMED:
            raise Tampered("changed", f"Line {number} of the bundle is malformed.") from None
        if entry.index <= last:
            raise Tampered("swapped", f"Entry {entry.index} is out of order.", entry.index)
        if entry.kind == ERASURE:
            erased += sum(absent.pop(each, None) is not None for each in entry.data["erased"])
        if entry.kind == "agreement.made" and contract["manifest"]["id"] in entry.agreements:
            made = entry.data["sha256"] == contract["sha256"]
        count, last = count + 1, entry.index
    if end is None:
        raise Unusable("The bundle lacks its last line. Was the download interrupted?")
    if end != count:
        raise Tampered("deleted", f"The bundle was written with {end} entries, and has {count}.")
    if not made:
        raise Tampered("changed", "The agreement is not the one whose hash the ledger records.")
    for what in absent.values():
        raise Tampered("deleted", f"{what} is gone, and was not erased.")
    shown = f"The agreement {contract['manifest']['id']} and {counted(count, 'entry', 'entries')}"
    return f"{shown} are in the ledger." + (f" Erased on record: {erased:,}." if erased else "")


def check_contract(contract: Mapping[str, Any]) -> dict[str, str]:
    """That its parts give its hash. Returns the particulars that are absent, by commitment."""
    manifest, particulars = contract["manifest"], contract["particulars"]
    whose = f"of the agreement {manifest['id']}"
    digests = {
        "manifest": ([_digest(canonical(manifest))], [contract["sha256"]]),
        "text": ([_digest(contract["text"].encode())], [manifest["text"]]),
        "ODRL": (
            [_digest(document.encode()) for document in contract["policies"]],
            [policy["sha256"] for policy in manifest["policies"]],
        ),
        "list of parties": (set(particulars["names"]), {p["party"] for p in manifest["parties"]}),
        "list of declarations": (set(particulars["declared"]), set(manifest["declared"])),
    }
    for part, (found, logged) in digests.items():
        if found != logged:
            raise Tampered("changed", f"The {part} {whose} was changed.")
    for what, field, logged in _particulars(contract):
        if field is not None and not _opens(field, logged):
            raise Tampered("changed", f"{what} {whose} was changed.")
    return absent_from(contract)


def absent_from(contract: Mapping[str, Any]) -> dict[str, str]:
    whose = f"of the agreement {contract['manifest']['id']}"
    return {
        logged: f"{what} {whose}" for what, field, logged in _particulars(contract) if not field
    }


def _particulars(contract: Mapping[str, Any]) -> list[tuple[str, Any, str]]:
    manifest, particulars = contract["manifest"], contract["particulars"]
    return [
        ("The title", particulars["title"], manifest["title"]),
        *(("A name", particulars["names"][p["party"]], p["name"]) for p in manifest["parties"]),
        *(
            (f"The declared {name}", particulars["declared"][name], logged)
            for name, logged in manifest["declared"].items()
        ),
    ]


def _entry(record: Mapping[str, Any], checkpoint: Checkpoint) -> Entry:
    data = record["entry"].encode()
    require_inclusion(data, record["index"], [decode(each) for each in record["proof"]], checkpoint)
    return Entry.from_bytes(data)


def _check_sealed(entry: Entry, fields: Mapping[str, Any]) -> dict[str, str]:
    def named(name: str) -> str:
        return f"The sealed field “{name}” of entry {entry.index}"

    for name, field in fields.items():
        if not _opens(field, entry.sealed.get(name)):
            raise Tampered("changed", f"{named(name)} was changed.", entry.index)
    return {logged: named(name) for name, logged in entry.sealed.items() if name not in fields}


def _opens(field: Mapping[str, Any], logged: str | None) -> bool:
    return commitment(bytes.fromhex(field["salt"]), field["value"]) == logged


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
