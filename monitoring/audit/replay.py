"""Decides a logged decision again, from its entry and the terms whose hash it holds."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias
from uuid import UUID

from django.core.exceptions import ValidationError

from catalog.access import consistency, declarations
from catalog.access.evaluation import Ruling, Situation, evaluate
from catalog.access.models import Agreement, Offer
from catalog.access.services import decisions, requests
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from core.errors import Conflict
from ledger import erasures, tlog
from ledger.checkpoints import ledger_size
from ledger.models import Entry
from ledger.tlog.verdicts import counted
from ledger.verification import check_sealed, readable
from monitoring.audit import past
from policies.odrl.engine import ENGINE_VERSION

MAX_FINDINGS = 100
Result: TypeAlias = Literal["same", "different", "erased", "tampered"]
Contract: TypeAlias = Offer | Agreement
_VERIFIED = {"spatial": "country", "industry": "industry", "groups": "groups"}
# Sealed beside the inputs, but no inputs themselves.
_WORDS = ("reason", "message")
_OBSTACLES = {
    "unshapable": "The terms permit it, but the gateway logged that it could not shape the file.",
    "other-bytes": "The gateway logged that the bytes of the download begun were no longer there.",
}


@dataclass(frozen=True)
class Replay:
    """`logged` and `replayed` are outcomes, and `reason` is that of the second."""

    index: int
    result: Result
    message: str
    logged: str | None = None
    replayed: str | None = None
    reason: str = ""
    engine_then: str | None = None
    engine_now: str = ENGINE_VERSION

    @property
    def valid(self) -> bool:
        return self.result in ("same", "erased")


@dataclass(frozen=True)
class Tally:
    """`findings` are the first of those that differ or were tampered with."""

    valid: bool
    message: str
    same: int = 0
    different: int = 0
    erased: int = 0
    tampered: int = 0
    findings: list[Replay] = field(default_factory=list)


class Stored(NamedTuple):
    """Terms as the database has them now. An offer has no `life`."""

    contract: Contract
    sha256: str
    life: past.Life | None


def replay(row: Entry) -> Replay:
    """Changes nothing and logs nothing."""
    if row.kind != "decision":
        raise Conflict(f"Entry {row.index} is not a decision, so there is nothing to replay.")
    return _replay(row, _stored)


def replay_all(progress: Callable[[int], None] = lambda _: None) -> Tally:
    counts, findings, contracts = Counter[str](), list[Replay](), lru_cache(4096)(_stored)
    # Not those taken meanwhile: what is cached about their agreements could be out of date.
    logged = Entry.objects.filter(kind="decision", index__lt=ledger_size())
    for batch in past.batches(logged, "sealed_fields"):
        for each in (_replay(row, contracts) for row in batch):
            counts[each.result] += 1
            if not each.valid and len(findings) < MAX_FINDINGS:
                findings.append(each)
        progress(counts.total())
    words = {
        "same": "came out the same",
        "different": "came out differently",
        "erased": "had inputs erased",
        "tampered": "had inputs tampered with",
    }
    parts = ", ".join(f"{counts[name]:,} {text}" for name, text in words.items() if counts[name])
    message = f"Of {counted(counts.total(), 'decision')}, {parts}."
    return Tally(
        not findings,
        message if counts else "There is no decision yet.",
        findings=findings,
        **counts,
    )


def _replay(row: Entry, contracts: Callable[[str], Stored | None]) -> Replay:
    """One damaged entry must not keep the others from being replayed."""
    try:
        if tlog.leaf_hash(bytes(row.bytes)).hex() != row.hash:
            raise tlog.Tampered("changed", f"Entry {row.index} no longer matches its hash.")
        with readable(f"Entry {row.index}, as a decision,"):
            return _decided_again(row, contracts)
    except tlog.Tampered as tampered:
        return Replay(row.index, "tampered", str(tampered))


def _decided_again(row: Entry, contracts: Callable[[str], Stored | None]) -> Replay:
    entry = row.content
    made = Replay(row.index, "same", "", entry.outcome, engine_then=entry.data["engine"])
    try:
        erased = [name for name in check_sealed(row, row.sealed_fields.all()) if name not in _WORDS]
    except tlog.Tampered as tampered:
        return replace(made, result="tampered", message=str(tampered))
    stored = contracts(terms["id"]) if (terms := entry.data["terms"]) else None
    if terms and (stored is None or stored.sha256 != terms["sha256"]):
        text = f"The terms of entry {row.index} are no longer those whose hash it holds."
        return replace(made, result="tampered", message=text)
    stated = {each.name: each.value for each in row.sealed_fields.all() if each.name not in _WORDS}
    if erased:
        text = f"Entry {row.index} cannot be replayed: its {', '.join(erased)} was erased."
        made = replace(made, result="erased", message=text)
        found = erasures.stand_ins_for(entry.sealed[name] for name in erased)
        if len(found) < len(erased):
            return made
        stated |= {name: found[entry.sealed[name]] for name in erased}
    try:
        ruling = _rule(entry, stored, stated)
    except ValidationError as error:
        ruling = Ruling("deny", " ".join(error.messages), entry.data["action"])
    made = replace(made, replayed=ruling.outcome, reason=ruling.reason)
    if erased:
        # Two erased texts cannot be told apart, so a difference would prove nothing.
        return replace(made, message=f"{text} With a stand-in it comes out as {ruling.outcome}.")
    if difference := next(_differences(entry, ruling), None):
        return replace(made, result="different", message=f"Entry {row.index} {difference}.")
    return replace(made, message=f"Entry {row.index} comes out the same: {ruling.outcome}.")


def _differences(entry: tlog.Entry, ruling: Ruling) -> Iterator[str]:
    if ruling.outcome != entry.outcome:
        yield f"was logged as {entry.outcome}, and comes out as {ruling.outcome}"
    if "shaping" in entry.data and entry.data["shaping"] != [duty.key for duty in ruling.shaping]:
        yield "was delivered under other duties to shape the data than come out now"


def _stored(iri: str) -> Stored | None:
    agreement = Agreement.objects.filter(id=UUID(iri)).prefetch_related("declarations").first()
    found = agreement or Offer.objects.filter(id=UUID(iri)).first()
    life = past.life_of(agreement) if agreement else None
    try:
        return Stored(found, found.sha256, life) if found else None
    except (ValueError, TypeError, LookupError):
        return None


def _rule(entry: tlog.Entry, stored: Stored | None, stated: dict[str, Any]) -> Ruling:
    data, action = entry.data, entry.data["action"]
    if data["consumer"] == data["owner"]:
        return Ruling("permit", decisions.OWN_DATA, action)
    if stored is None:
        return Ruling("deny", decisions.NO_AGREEMENT, action)
    contract, _, life = stored
    if life and life.ended_before(entry.index):
        return Ruling("deny", f"This agreement was {life.ending}.", action)
    needs = stated.pop("policy", "")
    if needs and isinstance(contract, Offer) and (excess := consistency.excess(needs, contract)):
        return Ruling("deny", excess, action)
    if not data["observed"]:
        raise ValidationError("The entry holds none of the inputs that these terms need.")
    situation = _situation(entry, contract, stated)
    if isinstance(contract, Offer) and data["stage"] in ("request", "approval"):
        return _on_request(entry, contract, situation)
    if isinstance(contract, Agreement) and data["stage"] == "request":
        is_live = not contract.expires_at or entry.time < contract.expires_at
        return Ruling("permit" if is_live else "deny", requests.ALREADY_HELD, action)
    agreed = contract.declared if isinstance(contract, Agreement) else {}
    if objection := declarations.departure(situation.declared, agreed):
        return Ruling("deny", objection, action)
    confirmed, open_only = data["observed"]["confirmed_duties"], isinstance(contract, Offer)
    ruling = decisions.unless_suspended(
        evaluate(contract, action, situation, confirmed=confirmed, open_only=open_only)
    )
    if ruling.permitted and (obstacle := data.get("obstacle")):
        return Ruling("deny", _OBSTACLES[obstacle], action)
    return ruling


def _on_request(entry: tlog.Entry, offer: Offer, situation: Situation) -> Ruling:
    data, action = entry.data, entry.data["action"]
    grants = past.grants_before(entry.index, entry.time, offer, [UUID(p) for p in data["sharing"]])
    consumer, declared = situation.consumer, situation.declared
    if clash := consistency.clash_among(grants, offer.terms, consumer, declared, entry.time):
        return Ruling("deny", clash, action)
    ruling = evaluate(offer, action, situation, confirmed=data["observed"]["confirmed_duties"])
    if data["stage"] == "approval":
        return replace(ruling, outcome="pending") if ruling.unmet else ruling
    return requests.held_back(ruling, offer, data["after_revocation"], data["party_count"])


def _situation(entry: tlog.Entry, contract: Contract, stated: dict[str, Any]) -> Situation:
    """With stand-ins for the dataset and the consumer, as they were then."""
    observed, consumer = entry.data["observed"], entry.data["consumer"]
    verified = {column: stated.pop(name) for name, column in _VERIFIED.items() if name in stated}
    return Situation(
        dataset=Dataset(
            id=contract.dataset_id,
            measurements=observed["measurements"],
            suspended=observed["suspended"],
        ),
        consumer=Organisation(id=UUID(consumer), **verified) if consumer else None,
        declared=stated,
        now=entry.time,
        version=observed["version"],
        uses=observed["uses"],
        since=observed["since"] and datetime.fromisoformat(observed["since"]),
    )
