"""Checks an evidence bundle: one agreement, and the entries about it with their proofs."""

import hashlib
import operator
from collections.abc import Iterable, Mapping
from typing import Any

from ledger.tlog import files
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
        _require_members(contract, "sha256", "manifest", "policies", "text", "particulars", "entry")
        story = _Story(contract, check_contract(contract))
    except _MALFORMED:
        raise Tampered("changed", "The agreement in the bundle is malformed.") from None
    end = None
    for number, line in enumerate(lines, 2):
        if end is not None:
            raise Tampered("inserted", f"Line {number} stands after the bundle's last line.")
        try:
            if "end" in (record := files.parsed(line)):
                _require_members(record, "end")
                end = operator.index(record["end"])
            else:
                _require_members(record, "index", "entry", "proof", "sealed")
                story.add(_entry(record, checkpoint), record["sealed"])
        except _MALFORMED:
            raise Tampered("changed", f"Line {number} of the bundle is malformed.") from None
    if end is None:
        raise Unusable("The bundle lacks its last line. Was the download interrupted?")
    if end != (count := story.count):
        raise Tampered("deleted", f"The bundle was written with {end} entries, and has {count}.")
    story.require_whole()
    shown = f"The agreement {story.id} and {counted(count, 'entry', 'entries')} are in the ledger."
    return shown + (f" Erased on record: {story.erased:,}." if story.erased else "")


class _Story:
    """What the entries so far show. `absent` is what they have yet to show as erased."""

    def __init__(self, contract: Mapping[str, Any], absent: dict[str, str]) -> None:
        self.contract, self.id, self.absent = contract, contract["manifest"]["id"], absent
        self.count, self.erased, self.last = 0, 0, (False, -1)
        self.made: Entry | None = None
        # Of the entries that do not name the agreement: the first that belongs to each request.
        self.requests: dict[str | None, int] = {}

    def add(self, entry: Entry, sealed: Mapping[str, Any]) -> None:
        # Erasures come last, though the agreement can have gone on after them.
        if (place := (entry.kind == ERASURE, entry.index)) <= self.last:
            raise Tampered("swapped", f"Entry {entry.index} is out of order.", entry.index)
        self.count, self.last, absent = self.count + 1, place, _check_sealed(entry, sealed)
        if entry.kind == ERASURE:
            # It is here for its list. What it seals is about other agreements too.
            self.erased += sum(bool(self.absent.pop(each, "")) for each in entry.data["erased"])
            return
        self.absent |= absent
        if self.id not in entry.agreements:
            self.requests.setdefault(entry.data.get("request"), entry.index)
        elif entry.kind == "agreement.made":
            self.made = entry

    def require_whole(self) -> None:
        made, claimed = self.made, (self.contract["sha256"], self.contract["entry"])
        if not made or (made.data.get("sha256"), made.index) != claimed:
            raise Tampered("changed", "The agreement is not the one whose hash the ledger records.")
        for request, index in self.requests.items():
            if not request or request != made.data.get("request"):
                raise Tampered("inserted", f"Entry {index} is not about this agreement.", index)
        for what in self.absent.values():
            raise Tampered("deleted", f"{what} is gone, and was not erased.")


def _require_members(value: Mapping[str, Any], *names: str) -> None:
    """Any other would be checked by nothing, and pass for verified."""
    if value.keys() != set(names):
        raise ValueError


def check_contract(contract: Mapping[str, Any]) -> dict[str, str]:
    """That its parts give its hash. Returns the particulars that are absent, by commitment."""
    manifest, particulars = contract["manifest"], contract["particulars"]
    _require_members(particulars, "title", "names", "declared")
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
    _require_members(field, "value", "salt")
    return commitment(bytes.fromhex(field["salt"]), field["value"]) == logged


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
