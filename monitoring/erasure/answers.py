"""Other people's stored API answers. They are edited, since a lost one would run its POST again."""

from typing import Any

from core.models import AnsweredRequest
from monitoring.erasure import identity
from monitoring.erasure.plan import Plan
from monitoring.erasure.traders import Trader

# The fields in which terms are put into English.
_PROSE = ("text", "sentences", "summary", "warnings", "duties")


def find(plan: Plan, trader: Trader | None) -> None:
    """Call it last: it applies the edits that were gathered for the rows."""
    person = plan.person
    stored = AnsweredRequest.objects.exclude(account=person).select_related("account")
    for answer in stored.iterator():
        if not isinstance(answer.body, dict):
            continue
        body = dict(answer.body)
        for name, edit in plan.quotes.get(str(body.get("id") or body.get("entry")), ()):
            if name in body:
                body[name] = edit(body[name])
        is_colleague = answer.account.organisation_id == person.organisation_id
        if is_colleague and body.get("edited_by") == person.name:
            body["edited_by"] = identity.NAME
        if trader and str(trader.id) in str(body):
            body = _renamed(body, trader)
        plan.set(answer, body=body)


def _renamed(value: Any, trader: Trader) -> Any:
    if isinstance(value, list):
        return [_renamed(each, trader) for each in value]
    if not isinstance(value, dict):
        return value
    if value.get("id") == str(trader.id):
        return {name: trader.profile.get(name, each) for name, each in value.items()}
    return {
        name: trader.in_prose(each) if name in _PROSE else _renamed(each, trader)
        for name, each in value.items()
    }
