"""Who could read a dataset at a time, and under which terms, as the engine decides it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple
from uuid import UUID

from django.core.exceptions import ValidationError

from catalog.access.evaluation import Ruling, Situation, evaluate
from catalog.access.models import Agreement, Offer, PartyRole, Signatory
from catalog.access.offerability import MEASURED
from catalog.access.services import decisions
from catalog.access.terms import READ
from catalog.datasets.models import Dataset, Visibility
from core.accounts.actors import party_of
from core.accounts.models import Organisation
from monitoring.audit.questions.asking import Asking, Rows, organisations
from monitoring.audit.questions.circumstances import duties_then, situation_then
from monitoring.audit.questions.snapshot import Snapshot, in_parts
from monitoring.audit.questions.state import agreements_for
from policies.odrl.facts import NOW
from policies.odrl.iris import ODRL

_VERSIONS_TRIED = 50
# What is the same whoever asks.
_IMPERSONAL = {NOW, ODRL + "version", *MEASURED}
_UNMEASURED = "The terms test a measurement, and only checks of promises are on record."
_DEPENDS = "It depends on who asks, or on what they state."
_REPORTED = "A duty had been reported and not confirmed, and its reports have changed since."


@dataclass(frozen=True)
class Access:
    """`party` is None for anyone. `decision` is permit, deny or unknown."""

    party: Organisation | None
    # "owner", "open-offer" or "agreement".
    basis: str
    terms: Offer | Agreement | None
    decision: str
    reason: str
    entry: int | None


class _Way(NamedTuple):
    party: str | None
    basis: str
    terms: UUID | None
    entry: int


def who_could_read(dataset: Dataset, asking: Asking) -> Rows[Access]:
    """The dataset must be one of `auditable_datasets`."""
    then = Snapshot(dataset, asking)
    return Rows(list(_ways(then, asking)), partial(_decided, then, asking))


def _ways(then: Snapshot, asking: Asking) -> Iterator[_Way]:
    sees_all, party = asking.sees_all_of(then.dataset), party_of(asking.viewer)
    agreed, is_listed = agreements_for(then, asking), then.is_listed_for(party)
    if then.status is None or not (sees_all or is_listed or agreed):
        return
    created = then.held(then.dataset.iri, "owner") or then.status
    yield _Way(then.dataset.owner.iri, "owner", None, created.entry)
    audience: list[str | None] = [party.urn] if party and is_listed else []
    if sees_all and then.is_published:
        audience = [None] if then.visibility == Visibility.PUBLIC else [*then.shared_with]
    for offer, held in then.offers:
        if offer.is_open:
            yield from (_Way(each, "open-offer", offer.id, held.entry) for each in audience)
    for ids in in_parts(agreed):
        signed = Signatory.objects.filter(agreement__in=ids)
        shown = signed.filter(role=PartyRole.CONSUMER)
        if not sees_all:
            owned = signed.filter(organisation=party, role=PartyRole.JOINT_OWNER)
            shown = shown.filter(organisation=party) | shown.filter(
                agreement__in=owned.values("agreement")
            )
        for id, consumer in shown.values_list("agreement", "organisation"):
            yield _Way(consumer.urn, "agreement", id, then.agreements[id].entry)


def _decided(then: Snapshot, asking: Asking, ways: list[_Way]) -> list[Access]:
    parties = organisations(way.party for way in ways)
    agreed = Agreement.objects.prefetch_related("declarations").select_related("offer")
    contracts: dict[UUID, Offer | Agreement] = {offer.id: offer for offer, _ in then.offers}
    contracts |= agreed.in_bulk([way.terms for way in ways if way.basis == "agreement"])
    found = []
    for way in ways:
        party = parties[way.party] if way.party else None
        terms = contracts[way.terms] if way.terms else None
        answer = _answer(then, terms, party) if terms else ("permit", decisions.OWN_DATA)
        found.append(Access(party, way.basis, terms, *answer, asking.link(way.entry)))
    return found


def _answer(
    then: Snapshot, contract: Offer | Agreement, party: Organisation | None
) -> tuple[str, str]:
    contract.dataset = then.dataset
    situation, operands = situation_then(then, party), contract.terms.operands()
    if operands.keys() & set(MEASURED) and not then.promises:
        return "unknown", _UNMEASURED
    if isinstance(contract, Offer):
        ruling = _rule(then, contract, situation, [])
        personal = [each for iri, each in operands.items() if iri not in _IMPERSONAL]
        is_open = any(not party or each.source == "declared" for each in personal)
        doubt = _DEPENDS if is_open else ""
    else:
        situation = replace(situation.under(contract), declared=contract.declared)
        duties = duties_then(then, contract, situation)
        ruling = _rule(then, contract, situation, duties.fulfilled)
        doubt = _REPORTED if ruling.unmet and not duties.is_complete else ""
    if doubt and not ruling.permitted and ruling.reason != decisions.SUSPENDED:
        return "unknown", f"{doubt} {ruling.reason}"
    return ruling.outcome, ruling.reason


def _rule(
    then: Snapshot, contract: Offer | Agreement, situation: Situation, fulfilled: list[str]
) -> Ruling:
    kept = (
        then.value(each.object, "number")
        for each in then.versions(_VERSIONS_TRIED if contract.terms.depends_on_version else 0)
        if then.value(each.object, "status") != "purged"
    )
    decide = partial(
        evaluate, contract, READ, confirmed=fulfilled, open_only=isinstance(contract, Offer)
    )
    try:
        return decisions.best_of(
            decisions.unless_suspended(decide(replace(situation, version=number)))
            for number in list(dict.fromkeys(kept)) or [1]
        )
    except ValidationError as error:
        return Ruling("deny", " ".join(error.messages), READ)
