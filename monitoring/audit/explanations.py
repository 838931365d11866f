"""What a decision rested on, in words."""

from datetime import datetime

from catalog.access.declarations import labelled
from core.templatetags.pages import listed, moment
from monitoring.audit.sentences import Reading
from policies.odrl.operands import words

_NOT_STATED = ("reason", "message", "policy", "groups")


def inputs_of(reading: Reading) -> list[tuple[str, str]]:
    """Nothing, unless the entry is a decision."""
    entry = reading.entry.content
    if entry.kind != "decision":
        return []
    data, observed = entry.data, entry.data["observed"] or {}
    stated = {
        name: [listed(value)] if not isinstance(value, list) else value
        for name, value in reading.sealed.items()
        if name not in _NOT_STATED
    }
    uses = (observed.get("uses") or {}).items()
    since = observed.get("since")
    found = [
        ("Action", words(data["action"])),
        *labelled(stated),
        ("Verified groups", listed(reading.sealed.get("groups", ""))),
        ("Version of the data", str(observed.get("version") or "")),
        ("Earlier uses", ", ".join(f"{words(action)}: {count:,}" for action, count in uses)),
        ("Time ran from", moment(datetime.fromisoformat(since)) if since else ""),
        *((words(name), str(value)) for name, value in observed.get("measurements", {}).items()),
        ("Duties fulfilled", str(len(observed.get("confirmed_duties", ())) or "")),
        ("Hash of the terms", data["terms"]["sha256"] if data["terms"] else "None applied"),
        ("Engine version", data["engine"]),
    ]
    return [(label, value) for label, value in found if value]
