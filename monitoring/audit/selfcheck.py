"""The instance checks itself: the ledger, its anchors, and the terms whose hashes it holds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from catalog.access import contracts
from catalog.access.models import Agreement, Offer
from ledger import erasures, tlog, verification
from ledger.anchors import services as anchors
from ledger.anchors.chain import ChainError
from ledger.models import Entry
from ledger.tlog.canonical import timestamp
from ledger.tlog.evidence import check_contract
from ledger.tlog.verdicts import counted
from monitoring.audit import past
from policies.models import PolicyVersion


def run(
    heads: Iterable[tlog.TreeHead] = (), progress: verification.Progress = lambda _: None
) -> tlog.Verdict:
    try:
        anchored = anchors.heads()
        remark = f"It agrees with {counted(len(anchored), 'anchor')}." if anchored else ""
    except ChainError as error:
        anchored, remark = [], f"It was not compared with its anchors. {error}"
    verdict = verification.verify([*heads, *anchored], progress)
    if not verdict.valid:
        return verdict
    try:
        with verification.readable("A stored policy, offer or agreement"):
            count = _check_terms()
    except tlog.Tampered as tampered:
        return tlog.Verdict.of(tampered)
    terms = f"Stored policies, offers and agreements match their hashes: {count:,}."
    return replace(verdict, message=f"{verdict.message} {terms} {remark}".strip())


def _check_terms() -> int:
    published = Offer.objects.select_related("dataset")
    signed = Agreement.objects.prefetch_related("signatories", "declarations")
    count = (
        _check("policy version", PolicyVersion.objects.all(), "policy.saved")
        + _check("offer", published, "offer.published", "request.proposed", "request.countered")
        + _check("agreement", signed, "agreement.made")
    )
    _check_withdrawals()
    return count


def _check(noun: str, rows: QuerySet[Any], *kinds: str) -> int:
    # Before the entries are read, so that what is stored meanwhile is not taken for unlogged.
    unlogged = set(rows.values_list("id", flat=True))
    count = len(unlogged)
    for batch in past.batches(Entry.objects.filter(kind__in=kinds)):
        logged = [(entry, *_logged(entry.content)) for entry in batch]
        stored = rows.in_bulk({id for _, id, _ in logged})
        for entry, id, sha256 in logged:
            if id not in stored:
                text = f"The {noun} {id.urn} of entry {entry.index} was deleted."
                raise tlog.Tampered("deleted", text, entry.index)
            if _hash_of(stored[id]) != sha256:
                text = f"The {noun} {id.urn} no longer matches its hash in entry {entry.index}."
                raise tlog.Tampered("changed", text, entry.index)
            _check_columns(noun, stored[id], entry)
            unlogged.discard(id)
        if rows.model is Agreement:
            _check_agreements(stored)
    for id in unlogged:
        raise tlog.Tampered("inserted", f"The {noun} {id.urn} is stored, but was never logged.")
    return count


def _logged(entry: tlog.Entry) -> tuple[UUID, str]:
    data = entry.data
    if entry.kind == "agreement.made":
        return UUID(entry.agreements[0]), data["sha256"]
    if "terms" in data:
        return UUID(data["terms"]["id"]), data["terms"]["sha256"]
    return UUID(data.get("policy_version") or data["offer"]), data["sha256"]


def _hash_of(row: Any) -> str | None:
    try:
        return str(row.sha256)
    except (ValueError, TypeError, LookupError, AttributeError):
        return None


def _check_columns(noun: str, row: Any, entry: Entry) -> None:
    """Those that its hash leaves out, and that its entry repeats."""
    data = entry.content.data
    if isinstance(row, Offer) and row.is_open != data.get("open", row.is_open):
        what = "whether it is open"
    elif isinstance(row, Agreement) and data["expires"] != (
        row.expires_at and timestamp(row.expires_at)
    ):
        what = "when it expires"
    else:
        return
    raise _disagreement(noun, row.id, what, entry.index)


def _check_withdrawals() -> None:
    def stored() -> set[UUID]:
        return set(Offer.objects.exclude(withdrawn_at=None).values_list("id", flat=True))

    # Before and after, since an offer can be withdrawn while the entries are read.
    before, batches = stored(), past.batches(Entry.objects.filter(kind="offer.withdrawn"))
    logged = {UUID(entry.content.data["offer"]) for batch in batches for entry in batch}
    for id in (before - logged) | (logged - stored()):
        raise _disagreement("offer", id, "whether it was withdrawn")


def _disagreement(noun: str, id: UUID, what: str, index: int | None = None) -> tlog.Tampered:
    text = f"The ledger and the {noun} {id.urn} disagree on {what}."
    return tlog.Tampered("mismatch", text, index)


def _check_agreements(stored: dict[UUID, Agreement]) -> None:
    """What the hash does not cover by itself: the particulars, and whether it has ended."""
    absent: dict[str, str] = {}
    for agreement in stored.values():
        absent |= check_contract(contracts.contents(agreement))
    for commitment in absent.keys() - erasures.erased(absent).keys():
        raise tlog.Tampered("deleted", f"{absent[commitment]} is gone, and was not erased.")
    for agreement in _endings_that_differ(stored):
        raise _disagreement("agreement", agreement.id, "whether it has ended")


def _endings_that_differ(stored: dict[UUID, Agreement]) -> Iterator[Agreement]:
    def logged(ids: Iterable[UUID]) -> dict[UUID, str]:
        ended = Entry.objects.filter(kind__in=past.ENDINGS, mentions__subject__in=ids)
        return {
            id: kind.partition(".")[2]
            for id, kind in ended.values_list("mentions__subject", "kind")
        }

    endings = logged(stored)
    for id, agreement in stored.items():
        if _ending(agreement) != endings.get(id, ""):
            # It may have ended between the two reads.
            agreement.refresh_from_db()
            if _ending(agreement) != logged([id]).get(id, ""):
                yield agreement


def _ending(agreement: Agreement) -> str | None:
    """None if its two columns differ: lists go by the time, and decisions by the word."""
    return agreement.ending if bool(agreement.ending) == bool(agreement.ended_at) else None
