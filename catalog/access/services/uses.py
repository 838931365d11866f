"""Answers a system that enforces by itself. It asks at each use, so this is kept quick.

All that can change is read under the write lock each time. Only what cannot is remembered.
"""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import Http404

from catalog.access import declarations
from catalog.access.evaluation import Ruling, known_action
from catalog.access.models import Agreement, AgreementStatus, Offer
from catalog.access.services import decisions
from catalog.access.services.decisions import Claim
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import owns
from core.accounts.actors import require_trader
from core.accounts.models import Account, Organisation
from core.commits import committed
from core.prepared import Prepared
from ledger.models import Entry
from policies.odrl.definitions import Definitions


def decide(
    dataset: UUID,
    *,
    actor: Account,
    action: str,
    context: Mapping[str, Any] | None = None,
    assignee: str = "",
    dry_run: bool = False,
) -> tuple[Ruling, Entry]:
    """A permit counts as a use unless it is a dry run."""
    require_trader(actor)

    def answer() -> tuple[Ruling, Entry]:
        claim, ruling = _ruled(_claim(dataset, actor, assignee), action, context or {})
        if ruling.permitted and not dry_run:
            decisions.count_use(ruling)
        return ruling, decisions.record(claim, ruling, stage="use", data={"dry_run": dry_run})

    return committed(answer)


@Prepared
def _askable(id: UUID, party: UUID) -> QuerySet[Dataset]:
    found = decisions.askable_by(party).filter(id=id).order_by()
    return found.only("owner", "status", "visibility", "measurements", "suspended")


@Prepared
def _organisations(id: UUID) -> QuerySet[Organisation]:
    return Organisation.objects.filter(id=id).only("country", "industry", "groups").order_by()


def _claim(id: UUID, actor: Account, assignee: str) -> Claim:
    if not (dataset := _askable.first(id, actor.organisation_id)):
        raise Http404
    party = actor.organisation_id
    if assignee and assignee != party.urn:
        if not owns(actor, dataset):
            raise PermissionDenied("Only the dataset's owner can ask on another party's behalf.")
        try:
            party = UUID(assignee)
        except ValueError:
            party = UUID(int=0)
    if not (consumer := _organisations.first(party)):
        raise ValidationError({"assignee": "No organisation here has that IRI."})
    return Claim(dataset, actor, consumer)


@Prepared
def _states(dataset: UUID, consumer: UUID) -> QuerySet[Agreement, tuple[Any, ...]]:
    held = Agreement.objects.held_by(consumer, dataset)
    declared = ("declarations__operand", "declarations__values")
    return held.values_list("id", "ending", "end_reason", *declared)


@lru_cache(maxsize=2048)
def _as_made(id: UUID) -> Agreement:
    """With its compiled terms and its hash, which the database refuses to change."""
    agreement = Agreement.objects.defer(*Agreement.mutable_fields).get(id=id)
    _ = agreement.terms, agreement.sha256, agreement.roles
    return agreement


def _held(claim: Claim) -> Iterator[Agreement]:
    """Newest first."""
    assert claim.consumer is not None
    for state, rows in groupby(_states(claim.dataset.id, claim.consumer.id), lambda row: row[:3]):
        agreement = copy.copy(_as_made(state[0]))
        agreement.ending, agreement.end_reason = state[1:]
        agreement.declared = {operand: values for *_, operand, values in rows if operand}
        agreement.dataset = claim.dataset
        yield agreement


def _ruled(claim: Claim, action: str, context: Mapping[str, Any]) -> tuple[Claim, Ruling]:
    """The first permit, by an agreement or else by open terms; failing that, the first denial."""
    held = list(_held(claim))
    # An ended agreement grants nothing, but it explains a denial better than no agreement does.
    held = [each for each in held if each.status == AgreementStatus.LIVE] or held[:1]
    definitions = _definitions(held or list(claim.dataset.offers.filter(is_open=True)))
    action = known_action(action, definitions)
    declared, ignored = declarations.read(context, definitions)
    version, answers = decisions.newest_version(claim.dataset), []
    for each in (*(replace(claim, agreement=agreement) for agreement in held), claim):
        answers.append((each, decisions.rule_on(each, action, declared, version=version)))
        if answers[-1][1].permitted:
            del answers[:-1]
            break
    claim, ruling = answers[0]
    return claim, replace(ruling, reason=" ".join([ruling.reason, *ignored])) if ignored else ruling


def _definitions(contracts: list[Agreement] | list[Offer]) -> Definitions:
    if len(contracts) == 1:
        return contracts[0].terms.definitions()
    return Definitions(n for each in contracts for t in each.terms.terms for n in t.policy.about)
