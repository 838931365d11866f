"""Fetches the provider's checks, breaches and endings, and believes only what is proven."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from catalog.peers import client, proofs
from catalog.peers.consumer import agreements, journal
from catalog.peers.dsp.messages import Invalid, Json, objects, text
from catalog.peers.models import KeptReceipt, Peer, RemoteAgreement
from catalog.peers.provider.records import KINDS, MAX_AGREEMENTS, MAX_RECEIPTS, PATH
from core.db import serialised
from ledger import tlog
from ledger.witnesses import watching

KEPT_CHECKS = 20
# From best to worst.
STATES = ("met", "unknown", "at-risk", "breached")


def follow(peer: Peer, hold: Callable[[], None]) -> bool:
    """Whether the peer has more. Raises FetchError, or Inconsistent."""
    followed = list(peer.agreements.filter(followed_to__isnull=False))
    has_more = False
    for start in range(0, len(followed), MAX_AGREEMENTS):
        hold()
        has_more |= _fetch(peer, {a.remote_id: a for a in followed[start:][:MAX_AGREEMENTS]})
    return has_more


def _fetch(peer: Peer, asked: dict[str, RemoteAgreement]) -> bool:
    assert peer.log is not None
    after = {iri: agreement.followed_to for iri, agreement in asked.items()}
    answer = client.content(client.call(peer, peer.url + PATH, {"after": after}))
    found = []
    try:
        for each in objects(answer.get("receipts"))[:MAX_RECEIPTS]:
            kept = proofs.opened(peer, each.get("receipt"), each.get("sealed"))
            iri = text(each.get("agreement"))
            if iri not in asked or iri not in kept.entry.agreements or kept.kind not in KINDS:
                raise Invalid("bad-receipt", "A receipt is not about an agreement of ours.")
            found.append((asked[iri], kept))
    except Invalid as fault:
        raise client.unreadable(fault) from None
    notes = {tlog.Receipt.parse(kept.text).checkpoint for _, kept in found}
    if len(notes) > 1:
        raise client.unreadable(ValueError("Its receipts are not under one checkpoint."))
    for note in notes:
        watching.observe(peer.log, peer.url, note)
    with serialised():
        new = [_keep(agreement, kept) for agreement, kept in found]
        has_more = answer.get("more") is True and any(new)
        # The entry that opens a breach follows its check, and so may be in the next answer.
        for agreement in () if has_more else {agreement for agreement, _ in found}:
            _tell_of_earlier_breach(agreement)
    return has_more


def _keep(agreement: RemoteAgreement, kept: KeptReceipt) -> bool:
    agreement.refresh_from_db(fields=["followed_to"])
    if agreement.followed_to is None or kept.index <= agreement.followed_to:
        return False
    agreement.followed_to = None if kept.kind.startswith("agreement.") else kept.index
    agreement.save(update_fields=["followed_to"])
    same = agreement.receipts.filter(index=kept.index)
    if any(each.entry == kept.entry for each in same):
        return True
    kept.remote_agreement, kept.is_compared = agreement, True
    kept.save()
    family, _, event = kept.kind.partition(".")
    if family == "check":
        checks = agreement.receipts.filter(kind="check").order_by("-created_at", "-index")
        checks.filter(pk__in=list(checks.values_list("pk", flat=True)[KEPT_CHECKS:])).delete()
    elif family == "agreement":
        agreements.end(agreement, event, text(kept.sealed.get("reason")))
    else:
        _tell_of_breach(agreement, kept, event)
    return True


def _tell_of_breach(agreement: RemoteAgreement, kept: KeptReceipt, event: str) -> None:
    leaf = tlog.leaf_hash(kept.entry.to_bytes()).hex()
    journal.log_under(f"remote.breach-{event}", agreement, their_entry=kept.index, their_hash=leaf)
    what = f"on “{agreement.title}” at {agreement.peer}"
    if event == "opened":
        said = text([kept.sealed.get("promise"), kept.sealed.get("reason")])
        words = f"A promise {what} is in breach. {said}"
    else:
        words = f"A breach of a promise {what} has ended."
    journal.tell(kept.kind, agreement, words.strip(), kept.index)


def _tell_of_earlier_breach(agreement: RemoteAgreement) -> None:
    """The entry that opened one before the agreement was made does not name the agreement."""
    found = compliance_of(agreement)
    if found.state == "breached" and not found.breaches:
        words = f"A promise on “{agreement.title}” at {agreement.peer} is in breach."
        journal.tell("breach.opened", agreement, words, "earlier")


@dataclass(frozen=True)
class Breach:
    opening: KeptReceipt
    closing: KeptReceipt | None

    @property
    def promise(self) -> str:
        return text(self.opening.sealed.get("promise"))

    @property
    def evidence(self) -> str:
        return text(self.opening.sealed.get("reason"))


@dataclass(frozen=True)
class Compliance:
    """`state` is empty if no promise has been checked."""

    state: str
    check: KeptReceipt | None
    breaches: list[Breach]


def compliance_of(agreement: RemoteAgreement) -> Compliance:
    """A provider that has fallen silent, or whose log is flagged, proves nothing about today."""
    kept = list(agreement.receipts.order_by("-created_at", "-index"))
    closings = {repr(k.entry.data.get("opened")): k for k in kept if k.kind == "breach.closed"}
    breaches = [Breach(k, closings.get(repr(k.index))) for k in kept if k.kind == "breach.opened"]
    check = next((each for each in kept if each.kind == "check"), None)
    if not check:
        return Compliance("", None, breaches)
    promises = _promises_in(check, agreement)
    states = (each["state"] if each.get("state") in STATES else "unknown" for each in promises)
    state = max(states, key=STATES.index, default="unknown")
    is_known = state == "breached" or not (agreement.peer.is_flagged or _is_stale(promises))
    return Compliance(state if is_known else "unknown", check, breaches)


def _promises_in(check: KeptReceipt, agreement: RemoteAgreement) -> list[Json]:
    """A check judges all the promises on its dataset, also those made to others alone."""
    assert agreement.contract is not None
    own = [each.get("policy_version") for each in agreement.contract["manifest"]["policies"]]
    return [p for p in objects(check.entry.data.get("promises")) if p.get("policy_version") in own]


def _is_stale(promises: list[Json]) -> bool:
    try:
        until = min(datetime.fromisoformat(each["known_until"]) for each in promises)
        return until + 3 * timedelta(seconds=settings.ACCORDATA_PEER_SECONDS) < timezone.now()
    except (ValueError, TypeError, LookupError, OverflowError):
        return True
