"""Offers, requests, agreements, and what is done under them."""

from collections.abc import Callable
from datetime import datetime

from ledger.tlog import Entry
from monitoring.timeline.batch import Batch
from monitoring.timeline.columns import event_of, instant, number, standing_of, value_in, word
from monitoring.timeline.facts.model import micros
from monitoring.timeline.rules.catalogue import dataset_in, version_in

_ROLES = {
    "owner": "owner",
    "joint-owner": "jointOwner",
    "consumer": "consumer",
    "third-party": "thirdParty",
}
_DECISIONS = {"permit": "Permit", "deny": "Denial", "pending": "Decision"}
_REQUEST_ENDS = {
    "request.refused": "denied",
    "request.withdrawn": "withdrawn",
    "request.expired": "expired",
}


def _offered(entry: Entry, out: Batch) -> None:
    offer, data = entry.data["offer"], entry.data
    out.introduce(
        offer,
        "OpenOffer" if data["open"] else "Offer",
        dataset=entry.dataset,
        sha256=word(data["sha256"]),
        status=word("published"),
    )
    for policy in data["policies"]:
        out.say(offer, "policyVersion", policy["policy_version"])
    out.add(dataset_in(entry), "hasOffer", offer)


def _offer_withdrawn(entry: Entry, out: Batch) -> None:
    out.change(entry.data["offer"], "status", word("withdrawn"))
    out.remove(dataset_in(entry), "hasOffer", entry.data["offer"])


def _asked(entry: Entry, out: Batch, status: str = "pending") -> None:
    """Its proposal repeats a request for the parties that its first decision does not name."""
    request, consumer = entry.data["request"], entry.data["consumer"]
    if entry.kind == "request.proposed" or not out.value(request, "status"):
        out.introduce(request, "Request", dataset=entry.dataset, consumer=consumer)
        out.confirm(request, "status", word(status))


def _request_ended(entry: Entry, out: Batch) -> None:
    out.change(entry.data["request"], "status", word(_REQUEST_ENDS[entry.kind]))


def _agreed(entry: Entry, out: Batch) -> None:
    dataset, [agreement], data = dataset_in(entry), entry.agreements, entry.data
    out.introduce(
        agreement,
        "Agreement",
        dataset=dataset,
        offer=data["offer"],
        request=data["request"],
        replaces=data["replaces"],
        sha256=word(data["sha256"]),
        expiresAt=data["expires"] and instant(data["expires"]),
        status=word("live"),
    )
    for each in data["roles"]:
        out.say(agreement, _ROLES[each["role"]], each["party"])
        if each["role"] == "consumer":
            _stand(out, dataset, each["party"], data["starts"])
    # A valid time includes its end, and an expiry is the first instant without access.
    last = micros(datetime.fromisoformat(data["expires"])) - 1 if data["expires"] else None
    first = micros(datetime.fromisoformat(data["starts"]))
    out.add(dataset, "hasAgreement", agreement, valid=(first, last))
    out.change(data["request"], "status", word("granted"))


def _agreement_ended(entry: Entry, out: Batch) -> None:
    out.change(entry.agreements[0], "status", word(entry.kind.partition(".")[2]))
    out.remove(dataset_in(entry), "hasAgreement", entry.agreements[0])


def _decided(entry: Entry, out: Batch) -> None:
    data, outcome = entry.data, entry.outcome or ""
    out.introduce(
        event_of(entry.index),
        _DECISIONS[outcome],
        dataset=entry.dataset,
        consumer=data["consumer"],
        action=data["action"],
        stage=word(data["stage"]),
        outcome=word(outcome),
        under=data["terms"] and data["terms"]["id"],
        request=data.get("request"),
        version=version_in(entry) if "distribution" in data else None,
    )
    if data["stage"] == "request":
        _asked(entry, out, {"permit": "granted", "deny": "denied"}.get(outcome, outcome))
    is_use = data["stage"] in ("delivery", "use") and outcome == "permit"
    if is_use and not (data.get("resumed") or data.get("dry_run")):
        _count(entry, out)


def _stand(out: Batch, dataset: str, consumer: str, since: str) -> str:
    standing = standing_of(dataset, consumer)
    if not out.value(standing, "since"):
        out.introduce(
            standing, "Standing", dataset=dataset, consumer=consumer, since=instant(since)
        )
    return standing


def _count(entry: Entry, out: Batch) -> None:
    """As `decisions.count_use` does: not an owner's uses, nor those of someone unknown."""
    data = entry.data
    if not (data["consumer"] and data["observed"]):
        return
    standing = _stand(out, dataset_in(entry), data["consumer"], entry.time.isoformat())
    tally = f"{standing}:{data['action']}"
    if not (before := out.value(tally, "count")):
        out.introduce(tally, "Tally", action=data["action"])
        out.say(standing, "hasTally", tally)
    out.confirm(tally, "count", number(value_in(before) + 1 if before else 1))


def _delivered(entry: Entry, out: Batch) -> None:
    out.introduce(
        event_of(entry.index),
        "Delivery",
        dataset=entry.dataset,
        consumer=entry.data["consumer"],
        version=version_in(entry),
        under=next(iter(entry.agreements), None),
        decision=event_of(entry.data["decision"]),
        size=number(entry.data["sent"]),
        outcome=word(entry.outcome or ""),
    )
    if entry.outcome == "corrupt":
        out.say(version_in(entry), "fault", word("corrupt"))


def _reported(entry: Entry, out: Batch) -> None:
    data = entry.data
    out.introduce(
        data["report"],
        "Report",
        dataset=entry.dataset,
        consumer=data["consumer"],
        under=entry.agreements[0],
        duty=data["duty"] and word(data["duty"]),
        action=data["action"],
        outcome=word(entry.outcome or ""),
        status=word("reported"),
    )
    if data["action"]:
        _count(entry, out)


def _report_answered(entry: Entry, out: Batch) -> None:
    out.change(entry.data["report"], "status", word(entry.kind.partition(".")[2]))


def _violated(entry: Entry, out: Batch) -> None:
    named = {"dataset": entry.dataset, "consumer": entry.data["consumer"]}
    out.introduce(event_of(entry.index), "Violation", under=entry.agreements[0], **named)


RULES: dict[str, Callable[[Entry, Batch], None]] = {
    "offer.published": _offered,
    "offer.withdrawn": _offer_withdrawn,
    "request.proposed": _asked,
    **dict.fromkeys(_REQUEST_ENDS, _request_ended),
    "agreement.made": _agreed,
    "agreement.revoked": _agreement_ended,
    "agreement.expired": _agreement_ended,
    "agreement.superseded": _agreement_ended,
    "decision": _decided,
    "delivery": _delivered,
    "report.made": _reported,
    "report.confirmed": _report_answered,
    "report.disputed": _report_answered,
    "violation.recorded": _violated,
}
