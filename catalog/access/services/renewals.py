"""Asking for an agreement to start afresh, perhaps with a new last day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from uuid import UUID

from django.core.exceptions import ValidationError
from django.utils import timezone

from catalog.access.evaluation import expiry
from catalog.access.models import AccessRequest, Agreement
from catalog.access.services import negotiation, offers
from catalog.access.services.negotiation import Position
from core.accounts.models import Account
from core.rdf.terms import XSD, Literal
from policies import documents, odrl
from policies.models import Kind, Policy, PolicyVersion
from policies.odrl.facts import NOW
from policies.odrl.iris import ODRL
from policies.odrl.model import Condition, Constraint, LogicalConstraint
from policies.odrl.normalising import normalise
from policies.odrl.rules import is_deadline
from policies.odrl.vocabulary import current
from policies.services import create_policy


def renew(
    agreement: Agreement, *, actor: Account, until: date | None = None, message: str = ""
) -> AccessRequest:
    """On the same terms, with counts, time and duties afresh. `until` moves its last day."""
    request = negotiation.replacement(agreement, actor, renews=True)
    position, now = Position.of(agreement), timezone.now()
    if until and until < now.date():
        raise ValidationError({"until": "That day is past."})
    if not until and (end := expiry(agreement.terms, since=now)) and end <= now:
        raise ValidationError({"until": "Its last day has passed. Give a new one."})
    if until:
        position = _extended(request, position, until, actor)
    return negotiation.open_replacement(request, position, actor, message)


def _extended(request: AccessRequest, before: Position, day: date, actor: Account) -> Position:
    """Outside the write lock. Drafts are tried first, so that a refusal leaves no policy behind."""
    negotiation.require_replaceable(request)
    drafts = [_until(each, day) for each in offers.versions_in(before.offer)]
    negotiation.require_grantable(negotiation.counter_offer(request, drafts, actor), actor)
    ids = [_saved(each, actor) if each._state.adding else each.id for each in drafts]
    return negotiation.changed(request, before, actor, policies=ids)


def _until(version: PolicyVersion, day: date) -> PolicyVersion:
    """Of an access policy, a draft with that last day. Any other stays as it is."""
    if version.policy.kind != Kind.ACCESS:
        return version
    last = Constraint(NOW, ODRL + "lteq", (Literal(day.isoformat(), XSD + "date"),))
    policy = normalise(documents.read(version.document))
    rules = (
        replace(r, constraints=(*_without_ends(r.constraints), last)) for r in policy.permissions
    )
    return PolicyVersion(
        policy=Policy(name=f"Renewal until {day}", kind=Kind.ACCESS),
        document=odrl.write_policy(replace(policy, permissions=tuple(rules))),
    )


def _without_ends(conditions: Sequence[Condition]) -> Iterator[Condition]:
    for each in conditions:
        if isinstance(each, LogicalConstraint) and each.operator == "and":
            yield from _without_ends(each.operands)
        elif not (
            isinstance(each, Constraint) and is_deadline(each) and current(each.left or "") == NOW
        ):
            yield each


def _saved(draft: PolicyVersion, actor: Account) -> UUID:
    """As a policy of the actor's own."""
    name, kind = draft.policy.name, draft.policy.kind
    return create_policy(actor=actor, name=name, kind=kind, document=draft.document).id
