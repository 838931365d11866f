"""Whether a request would be granted, and if not, what would have to differ."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from catalog.access.evaluation import Situation, evaluate
from catalog.access.models import Offer
from catalog.access.services import requests
from catalog.access.terms import READ
from core.accounts.models import GROUP_PREFIX, Account
from policies.naming import parties_in
from policies.odrl import values
from policies.odrl.iris import ACD
from policies.odrl.model import constraints_in
from policies.odrl.operands import Operand
from policies.odrl.phrases import Phrases, capitalised, joined
from policies.odrl.times import Period, instant_at, period_of, time_text
from policies.odrl.vocabulary import PURPOSES

# How many requests are tried, and how many things may differ at once.
_TRIES, _AT_ONCE = 400, 3
_SHOWN = 6
_GROUP, _OTHER = "group", "something else"
_FIXED = {
    "count": "Your organisation would have to have uses left.",
    "elapsedTime": "Your organisation's time would have to be not yet over.",
}


@dataclass(frozen=True)
class Forecast:
    status: str
    reasons: list[str]
    # Together they would get it granted, or passed to the owner.
    changes: list[str] = field(default_factory=list)
    agreement: UUID | None = None


def forecast(
    offer: Offer,
    *,
    actor: Account,
    context: Mapping[str, Any] | None = None,
    parties: Mapping[UUID, str] | None = None,
) -> Forecast:
    """Changes nothing and logs nothing."""
    prospect = requests.prospect_of(offer, actor, context, parties)
    ruling, held = prospect.ruling, prospect.claim.agreement
    changes = []
    if ruling.outcome == "deny" and ruling.situation:
        changes = _Search(offer, ruling.situation).changes()
    reasons = [ruling.reason, *prospect.notes]
    return Forecast(requests.STATUS[ruling.outcome], reasons, changes, held.id if held else None)


class _Search:
    """Tries the values that the terms name, on as few operands as will do."""

    def __init__(self, offer: Offer, situation: Situation) -> None:
        self.offer, self.situation, self.tries = offer, situation, 0
        self.words = Phrases(offer.terms.definitions(), {})
        self.operands = {each.name: each for each in offer.terms.operands().values()}
        policies = [term.policy for term in offer.terms.terms]
        self.candidates = {
            name: list(dict.fromkeys(self._candidates(each)))
            for name, each in self.operands.items()
        }
        groups = (iri for iri in sorted(parties_in(policies)) if iri.startswith(GROUP_PREFIX))
        self.candidates[_GROUP] = [iri.removeprefix(GROUP_PREFIX) for iri in groups]

    def _candidates(self, operand: Operand) -> Iterator[Any]:
        if operand.name in _FIXED:
            yield None
            return
        rules = (rule for term in self.offer.terms.terms for rule in term.policy.rules)
        for each in constraints_in(*rules):
            if self.words.definitions.operand(each.left or "").iri != operand.iri:
                continue
            for value in values.right_values(each, self.words.typed(each)[0], UTC):
                definitions = self.words.definitions
                if isinstance(value, Period) or operand.type == "time":
                    yield from (instant_at(at) for at in definitions.edges_of(value) if at < 2e17)
                elif value in definitions.regions:
                    region = definitions.regions[str(value)]
                    yield from sorted({*region.members, *region.contains} - {*definitions.regions})
                elif isinstance(value, Decimal):
                    yield from (f"{value + step:f}" for step in (0, -1, 1))
                elif isinstance(value, str):
                    yield value.removeprefix(ACD)
        if operand.type == "purpose":
            yield from PURPOSES
        elif operand.type in ("text", "region"):
            yield _OTHER

    def changes(self) -> list[str]:
        names = [name for name, options in self.candidates.items() if options and name != "version"]
        # What the consumer can change comes first.
        names.sort(key=lambda n: n not in self.operands or self.operands[n].source != "declared")
        for size in range(1, _AT_ONCE + 1):
            for some in itertools.combinations(names, size):
                for chosen in itertools.product(*(self.candidates[name] for name in some)):
                    if self._works(found := dict(zip(some, chosen, strict=True))):
                        return [self._sentence(name, found) for name in some]
                    if self.tries > _TRIES:
                        return []
        return []

    def _works(self, changes: dict[str, Any]) -> bool:
        self.tries += 1
        situation = self.situation
        consumer: Any = copy.copy(situation.consumer)
        for name, value in changes.items():
            if name == "dateTime":
                # Time under an agreement that is made later starts later.
                since = value if situation.since == situation.now else situation.since
                situation = replace(situation, now=value, since=since)
            elif name == "count":
                situation = replace(situation, uses={})
            elif name == "elapsedTime":
                situation = replace(situation, since=situation.now)
            elif name == _GROUP:
                consumer.groups = [*consumer.groups, value]
            elif name in ("spatial", "industry"):
                setattr(consumer, "country" if name == "spatial" else name, value)
            else:
                text = value.isoformat() if isinstance(value, datetime) else value
                situation = replace(situation, declared={**situation.declared, name: [text]})
        ruling = evaluate(self.offer, READ, replace(situation, consumer=consumer))
        return (ruling.permitted or bool(ruling.unmet)) and situation.now >= self.situation.now

    def _sentence(self, name: str, found: dict[str, Any]) -> str:
        if name in _FIXED:
            return _FIXED[name]
        options = [each for each in self.candidates[name] if self._works(found | {name: each})]
        if name == "dateTime":
            return f"You would have to ask from {self._text(name, min(options))}."
        texts = [self._text(name, each) for each in options]
        listed = joined([*texts[:_SHOWN], *(["the like"] if texts[_SHOWN:] else [])], "or")
        if name == _GROUP:
            return f"The operator would have to verify that you are a member of {listed}."
        if name in ("spatial", "industry"):
            verb = "you are in" if name == "spatial" else "your industry is"
            return f"The operator would have to verify that {verb} {listed}."
        return capitalised(f"{self.operands[name].wording} would have to be {listed}.")

    def _text(self, name: str, value: Any) -> str:
        if isinstance(value, datetime) and (period := period_of(value, UTC)):
            return time_text(period)
        if value == _OTHER or name == _GROUP:
            return (
                "somewhere else" if name == "spatial" else value if name != _GROUP else f"“{value}”"
            )
        type = self.operands[name].type
        return (
            value
            if values.number_of(value) is not None
            else self.words.value(values.name_of(value, type) or value, type)
        )
