"""One ledger entry, as docs/formats.md specifies it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from ledger.tlog.canonical import canonical, timestamp

FORMAT = 1
_TEXT, _OPTIONAL_TEXT = (str,), (str, type(None))
_MEMBERS: dict[str, tuple[type, ...]] = {
    "index": (int,),
    "previous": _OPTIONAL_TEXT,
    "time": _TEXT,
    "kind": _TEXT,
    "outcome": _OPTIONAL_TEXT,
    "actor": _OPTIONAL_TEXT,
    "dataset": _OPTIONAL_TEXT,
    "parties": (list,),
    "agreements": (list,),
    "data": (dict,),
    "sealed": (dict,),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    index: int
    previous: str | None
    time: datetime
    kind: str
    outcome: str | None = None
    actor: str | None = None
    dataset: str | None = None
    parties: tuple[str, ...] = ()
    agreements: tuple[str, ...] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    sealed: Mapping[str, str] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        members = {name: getattr(self, name) for name in _MEMBERS}
        return canonical({**members, "format": FORMAT, "time": timestamp(self.time)})

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Raises ValueError unless these are exactly the bytes that the entry would be given."""
        try:
            members = json.loads(data)
        except (ValueError, RecursionError):
            raise ValueError("it is not JSON") from None
        if not isinstance(members, dict):
            raise ValueError("it is not a JSON object")
        if (version := members.pop("format", None)) != FORMAT:
            raise ValueError(f"its format version is {version!r}, and this release reads {FORMAT}")
        if members.keys() != _MEMBERS.keys():
            odd = ascii(", ".join(sorted(members.keys() ^ _MEMBERS.keys())))[1:-1]
            raise ValueError(f"it has missing or unknown members: {odd}")
        for name, types in _MEMBERS.items():
            if type(members[name]) not in types:
                raise ValueError(f"its {name} has the wrong type")
        try:
            for name in ("parties", "agreements"):
                members[name] = tuple(map(str, members[name]))
            entry = cls(**{**members, "time": datetime.fromisoformat(members["time"])})
            is_canonical = entry.to_bytes() == data
        except (OverflowError, RecursionError):
            is_canonical = False
        if not is_canonical:
            raise ValueError("its bytes are not canonical (RFC 8785)")
        return entry
