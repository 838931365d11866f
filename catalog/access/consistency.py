"""The reasoner on offers and agreements: within one offer, and between those of a dataset."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import TypeAlias
from uuid import UUID

from django.core.exceptions import ValidationError
from django.utils import timezone

from catalog.access import wording
from catalog.access.declarations import Declared
from catalog.access.models import Offer, PartyRole, Signatory
from catalog.access.terms import Terms
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from core.rdf.terms import Literal
from policies import checking, documents, odrl, reasoning
from policies.models import Kind
from policies.odrl import publishing
from policies.odrl.iris import ODRL
from policies.odrl.model import Condition, Constraint, Entity, LogicalConstraint
from policies.reasoning.errors import Undecided
from policies.reasoning.exclusivity import ensures_exclusivity, second_grants
from policies.reasoning.findings import Inquiry
from policies.reasoning.solver import Solver

_HOLDER, _OTHER = "urn:accordata:holder", "urn:accordata:other"
# Terms in force, with who holds them and what it declared. Open terms have no holder.
Grant: TypeAlias = tuple[Terms, Organisation | None, Declared]
_TAKEN = "The owner has granted some of this exclusively to another party."
_SHARED = "These terms promise exclusivity, but the owner has granted some of this to others."


def findings_of(offer: Offer) -> list[reasoning.Finding]:
    """Access and usage do different jobs, so neither makes the other redundant."""
    found = _findings(offer.terms, tuple(wording.names_for(offer).items()))
    return [each for each in found if each.kind != "redundant" or len(each.policies) == 1]


@lru_cache(maxsize=256)
def _findings(terms: Terms, names: tuple[tuple[str, str], ...]) -> list[reasoning.Finding]:
    bound = [documents.as_if_bound(term.document, term.kind) for term in terms.terms]
    return checking.findings_in(bound, dict(names))


def require_consistent(offer: Offer) -> None:
    if errors := [each for each in findings_of(offer) if each.severity == "error"]:
        raise checking.Contradiction(errors)


def excess(document: str, offer: Offer) -> str:
    """Why a request, written as ODRL, does not lie inside an offer; or nothing.

    Duties are left aside, since asking is accepting them.
    """
    dataset = offer.dataset
    try:
        asked = documents.bind(
            documents.read(document),
            Kind.USAGE,
            dataset=dataset.iri,
            owner=dataset.owner_id.urn,
            consumer=documents.CONSUMER,
        )
    except odrl.PolicyError as error:
        raise ValidationError({"policy": error.message}) from None
    if errors := publishing.obstacles(replace(asked, types=())):
        raise ValidationError({"policy": [problem.message for problem in errors]})
    offered = [documents.as_if_bound(t.document, t.kind) for t in offer.terms.terms]
    first, *second = (
        replace(each, permissions=tuple(replace(rule, duties=()) for rule in each.permissions))
        for each in (asked, *offered)
    )
    result = reasoning.compare(
        first,
        second,
        state=checking.as_consumers([asked, *offered]),
        names=wording.roles(dataset),
        timeout=checking.TIMEOUT,
    )
    if result.only_first:
        return f"It asks for more than is offered, as when {result.examples['only_first']}."
    return result.message if result.relation == "unknown" else ""


def exclusivity_clash(
    dataset: Dataset,
    terms: Terms,
    consumer: Organisation | None,
    declared: Declared,
    sharing: Collection[UUID] = (),
) -> str:
    """Why these terms cannot be granted beside the others, without naming their holders.

    Call it under the write lock. A consumer of None stands for everyone. `sharing` are
    all who accept these terms together, and so are not each other's rivals.
    """
    grants = _other_grants(dataset, sharing, not is_exclusive(terms))
    return clash_among(grants, terms, consumer, declared, timezone.now())


def clash_among(
    grants: Iterable[Grant],
    terms: Terms,
    consumer: Organisation | None,
    declared: Declared,
    now: datetime,
) -> str:
    for theirs, party, stated in grants:
        if is_exclusive(theirs) and _overlap(theirs, terms, consumer, declared, now):
            return _TAKEN
        if is_exclusive(terms) and _overlap(terms, theirs, party, stated, now):
            return _SHARED
    return ""


@lru_cache(maxsize=2048)
def is_exclusive(terms: Terms) -> bool:
    rules = (rule for term in terms.terms for top in term.policy.rules for rule in top.walk())
    return any(rule.kind in ("duty", "obligation") and ensures_exclusivity(rule) for rule in rules)


def _other_grants(
    dataset: Dataset, sharing: Collection[UUID], only_exclusive: bool
) -> Iterator[Grant]:
    agreements = dataset.agreements.live()
    if only_exclusive:
        agreements = agreements.filter(is_exclusive=True)
    else:
        for offer in dataset.offers.filter(is_open=True, withdrawn_at=None):
            yield offer.terms, None, {}
    holders = Signatory.objects.filter(agreement__in=agreements, role=PartyRole.CONSUMER)
    rivals = holders.exclude(organisation__in=sharing).select_related("agreement", "organisation")
    for each in rivals.iterator():
        yield each.agreement.terms, each.organisation, each.agreement.declared


def _overlap(
    exclusive: Terms, other: Terms, party: Organisation | None, declared: Declared, now: datetime
) -> bool:
    """From now on, and for what the other party is known to be and has declared."""
    known = declared | ({"spatial": [party.country]} if party and party.country else {})
    limits: list[Condition] = [
        Constraint(ODRL + "dateTime", ODRL + "gteq", (Literal(now.isoformat()),)),
        *(
            LogicalConstraint(
                "or", tuple(Constraint(name, ODRL + "eq", (Literal(v),)) for v in values)
            )
            for name, values in known.items()
        ),
    ]
    second = _as_one(other, _OTHER)
    permissions = tuple(
        replace(rule, constraints=(*rule.constraints, *limits), duties=())
        for rule in second.permissions
    )
    policies = [
        _as_one(exclusive, _HOLDER),
        replace(second, permissions=permissions, obligations=()),
    ]
    inquiry = Inquiry(policies, Solver(checking.TIMEOUT), None, UTC, (), None)
    try:
        return any(second_grants(inquiry, inquiry.rules))
    except Undecided:
        return True


def _as_one(terms: Terms, party: str) -> odrl.Policy:
    """A promise of exclusivity in any of its policies covers the permissions of all."""
    policies = [term.policy for term in terms.terms]

    def held(rules: Iterator[odrl.Rule]) -> tuple[odrl.Rule, ...]:
        return tuple(replace(rule, assignees=(Entity(party),)) for rule in rules)

    return odrl.Policy(
        permissions=held(rule for each in policies for rule in each.permissions),
        prohibitions=held(rule for each in policies for rule in each.prohibitions),
        obligations=tuple(rule for each in policies for rule in each.obligations),
        about=tuple(node for each in policies for node in each.about),
    )
