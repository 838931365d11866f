"""Checks, promises and breaches."""

from collections.abc import Callable

from ledger.tlog import Entry
from monitoring.timeline.batch import Batch
from monitoring.timeline.columns import event_of, instant, number, version_of, word
from monitoring.timeline.rules.catalogue import dataset_in
from monitoring.timeline.vocabulary import MEASUREMENTS


def _checked(entry: Entry, out: Batch) -> None:
    """All is asserted again: each check is a step, and a new consumer reads no earlier one."""
    dataset, data, outcome = dataset_in(entry), entry.data, word(entry.outcome or "")
    out.introduce(event_of(entry.index), "Check", dataset=dataset, outcome=outcome)
    out.confirm(dataset, "compliance", outcome)
    for name in MEASUREMENTS:
        text = data["measurements"].get(name)
        out.confirm(dataset, name, text and number(text))
    for gone in out.keep_only(dataset, "hasPromise", [p["promise"] for p in data["promises"]]):
        for predicate in ("state", "deadline", "knownUntil"):
            out.change(gone, predicate, None)
    for each in data["promises"]:
        promise = each["promise"]
        out.introduce(promise, "Promise", policyVersion=each["policy_version"])
        out.add(dataset, "hasPromise", promise)
        out.confirm(promise, "state", word(each["state"]))
        out.confirm(promise, "deadline", each["deadline"] and instant(each["deadline"]))
        out.confirm(promise, "knownUntil", instant(each["known_until"]))
    if faulty := data["faulty"]:
        out.say(version_of(faulty["distribution"], faulty["version"]), "fault", word("breach"))


def _opened(entry: Entry, out: Batch) -> None:
    breach, data = entry.data["breach"], entry.data
    out.introduce(
        breach,
        "Breach",
        dataset=entry.dataset,
        promise=data["promise"],
        policyVersion=data["policy_version"],
        deadline=instant(data["deadline"]),
        status=word("open"),
    )
    for consequence in data["consequences"]:
        out.say(breach, "consequence", word(consequence))
    out.add(dataset_in(entry), "hasOpenBreach", breach)
    _affect(entry, out)


def _closed(entry: Entry, out: Batch) -> None:
    out.change(entry.data["breach"], "status", word(entry.outcome or ""))
    out.remove(dataset_in(entry), "hasOpenBreach", entry.data["breach"])
    # Agreements may have been made while it was open.
    _affect(entry, out)


def _affect(entry: Entry, out: Batch) -> None:
    for agreement in entry.agreements:
        out.say(entry.data["breach"], "affects", agreement, confined_to=agreement)


def _compensated(entry: Entry, out: Batch) -> None:
    out.say(entry.data["breach"], "compensated", entry.agreements[0])


RULES: dict[str, Callable[[Entry, Batch], None]] = {
    "check": _checked,
    "breach.opened": _opened,
    "breach.closed": _closed,
    "compensation.settled": _compensated,
}
