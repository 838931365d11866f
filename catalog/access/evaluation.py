"""Puts a question to the engine, with each value taken from its one rightful source."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.utils import timezone

from catalog.access import wording
from catalog.access.declarations import Declared
from catalog.access.models import Agreement, Offer, Standing
from catalog.access.terms import READ, Terms, actions_of
from catalog.datasets.models import Dataset
from core.accounts.models import Organisation
from ledger.tlog.canonical import timestamp
from policies import documents, odrl
from policies.models import Kind
from policies.odrl import values
from policies.odrl.conditions import Compiler
from policies.odrl.definitions import Definitions
from policies.odrl.facts import NOW
from policies.odrl.iris import ODRL
from policies.odrl.model import Condition, Constraint, leaves
from policies.odrl.request import DutyState
from policies.odrl.rules import conjuncts, timing, window
from policies.odrl.shaping import shaping_of
from policies.odrl.times import Duration, instant_at
from policies.odrl.vocabulary import current

# Duties that come with or after the use, and so are met by accepting them.
FOLLOWING_USE = frozenset(
    map(
        current,
        (
            "acceptTracking archive attribute delete ensureExclusivity include inform nextPolicy "
            "reviewPolicy uninstall cc:Attribution cc:Notice cc:ShareAlike cc:SourceCode "
            "acd:markChanges"
        ).split(),
    )
)
_SEVERAL_SHAPES = "The terms shape the data differently for the values stated. Ask for each apart."
_NO_ACCESS_POLICY = "This offer has no access policy that permits reading, so it gives no data."


@dataclass(frozen=True)
class Situation:
    dataset: Dataset
    consumer: Organisation | None
    declared: Declared
    now: datetime
    version: int | None
    # Unknown for someone without an account, so that a limit on them never grants.
    uses: Mapping[str, int] | None
    since: datetime | None
    # Where those two come from, for counting a permit.
    standing: Standing | None = field(default=None, compare=False)

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        consumer: Organisation | None,
        declared: Declared,
        version: int | None = None,
        uses: Mapping[str, int] | None = None,
    ) -> Self:
        now = timezone.now()
        if consumer is None:
            return cls(dataset, None, declared, now, version, None, None)
        standing = Standing.of(dataset, consumer)
        uses = standing.uses if uses is None else uses
        since = standing.first_agreed_at or now
        return cls(dataset, consumer, declared, now, version, dict(uses), since, standing)

    def under(self, agreement: Agreement) -> Self:
        """After a renewal, time and counts run from that."""
        restart = agreement.restarts.get(self.consumer.iri) if self.consumer else None
        if not restart or self.uses is None:
            return self
        uses = {name: max(n - restart["uses"].get(name, 0), 0) for name, n in self.uses.items()}
        return replace(self, uses=uses, since=datetime.fromisoformat(restart["since"]))

    @property
    def verified(self) -> dict[str, Any]:
        party = self.consumer
        known = party and {
            "spatial": party.country,
            "industry": party.industry,
            "groups": party.groups,
        }
        return {name: value for name, value in (known or {}).items() if value}


@dataclass(frozen=True)
class Ruling:
    outcome: str
    reason: str
    action: str
    contract: Offer | Agreement | None = None
    situation: Situation | None = None
    duties: list[str] = field(default_factory=list)
    # The keys of the duties that alone stand in the way.
    unmet: frozenset[str] = frozenset()
    confirmed: tuple[str, ...] = ()
    # The key of the prohibition that decided it.
    prohibition: str = ""
    # The duties that the gateway must perform on what it delivers.
    shaping: tuple[odrl.Rule, ...] = ()
    # What it rests on beside the terms and the situation, for its entry.
    circumstances: Mapping[str, Any] = field(default_factory=dict)

    @property
    def permitted(self) -> bool:
        return self.outcome == "permit"

    @property
    def wait_reason(self) -> str:
        return " ".join([*self.duties, "The owner's approval confirms this."])

    @property
    def depends_on_version(self) -> bool:
        return bool(self.situation and self.contract and self.contract.terms.depends_on_version)

    @property
    def observed(self) -> dict[str, Any] | None:
        """With the entry's time and `stated`, all that the engine was given."""
        if not (situation := self.situation):
            return None
        return {
            "uses": situation.uses,
            "since": situation.since and timestamp(situation.since),
            "version": situation.version,
            "measurements": situation.dataset.measurements,
            "suspended": situation.dataset.suspended,
            "confirmed_duties": self.confirmed,
        }

    @property
    def stated(self) -> dict[str, Any]:
        return {**self.situation.declared, **self.situation.verified} if self.situation else {}


def known_action(name: str, definitions: Definitions) -> str:
    if not definitions.knows_action(action := current(name)):
        raise ValidationError({"action": f"“{name}” is not an action of ODRL or of these terms."})
    return action


def evaluate(
    contract: Offer | Agreement,
    action: str,
    situation: Situation,
    *,
    confirmed: Iterable[str] = (),
    open_only: bool = False,
) -> Ruling:
    terms, confirmed = contract.terms, tuple(sorted(confirmed))
    reading = terms.definitions().includes(READ, action)
    party = situation.consumer.iri if situation.consumer else documents.CONSUMER
    context: dict[str, Any] = {
        **situation.declared,
        **situation.verified,
        **situation.dataset.measurements,
        "version": situation.version,
    }
    context.pop("groups", None)
    if situation.since:
        context["elapsedTime"] = Duration.between(situation.since, situation.now)
    accepted = accepted_duties(terms, situation.now, situation.since)
    fulfilled: dict[str, DutyState] = dict.fromkeys((*confirmed, *accepted), "fulfilled")
    groups = situation.consumer.group_iris if situation.consumer else []
    state = odrl.State(
        now=situation.now,
        part_of={party: [documents.CONSUMER, *groups]},
        duties=fulfilled,
        uses=situation.uses,
    )
    request = odrl.Request(party, action, situation.dataset.iri, context)
    engine = terms.engine(reading=reading, open_only=open_only)
    try:
        decision = engine.decide(request, state)
    except odrl.PolicyError as error:
        raise ValidationError({"context": error.message}) from None
    performed = {duty.key for duty in terms.shaping_duties()} if reading and decision else set()
    shaping = tuple(duty for duty in decision.duties if duty.key in performed)
    if performed and _shapes_differ(engine, request, state, terms):
        return Ruling("deny", _SEVERAL_SHAPES, action, contract, situation, confirmed=confirmed)
    names = {party: "the consumer"} | wording.names_for(contract)
    gives_no_data = reading and decision.rule is None and not terms.reading_permissions()
    return Ruling(
        "permit" if decision.permitted else "deny",
        _NO_ACCESS_POLICY if gives_no_data else decision.explain(names),
        action,
        contract,
        situation,
        duties=[decision.describe(duty, names) for duty in decision.duties],
        unmet=frozenset(duty.key for duty in decision.unmet_duties),
        confirmed=confirmed,
        shaping=shaping,
        prohibition=rule.key if (rule := decision.rule) and rule.kind == "prohibition" else "",
    )


def _shapes_differ(
    engine: odrl.Engine, request: odrl.Request, state: odrl.State, terms: Terms
) -> bool:
    """Two purposes must not get the data in the form that only one of them is due."""
    tested = {operand.name for operand in terms.operands().values()}
    several = {n: v for n, v in request.context.items() if n in tested and isinstance(v, list)}
    cases = (dict(zip(several, each, strict=True)) for each in itertools.product(*several.values()))
    decisions = (
        engine.decide(replace(request, context={**request.context, **c}), state) for c in cases
    )
    return len({shaping_of(decision.duties) for decision in decisions if decision}) > 1


def accepted_duties(terms: Terms, at: datetime, since: datetime | None = None) -> list[str]:
    """Those that the gateway performs, and those that a promise meets.

    It meets no duty that comes before the use, nor one that is overdue already.
    """
    return [duty.key for duty in terms.shaping_duties()] + [
        duty.key
        for policy in terms.numbered()
        for rule in policy.permissions
        for duty in rule.duties
        if actions_of(duty) <= FOLLOWING_USE
        and not comes_first(duty)
        and not is_overdue(duty, at, since or at, Definitions(policy.about))
    ]


def comes_first(duty: odrl.Rule) -> bool:
    timings = {timing(each) for each in conjuncts(duty.constraints)} - {None}
    return not timings.isdisjoint(("lt", "lteq")) or not (
        timings or actions_of(duty) <= FOLLOWING_USE
    )


def _deadlines(duty: odrl.Rule) -> list[Condition]:
    return [end for c in conjuncts(duty.constraints) if not timing(c) and (end := window(c)[1])]


def is_overdue(duty: odrl.Rule, at: datetime, since: datetime, definitions: Definitions) -> bool:
    facts = {NOW: at, ODRL + "elapsedTime": Duration.between(since, at)}
    return bool(ends := _deadlines(duty)) and Compiler(definitions).all(ends)(facts) is False


def deadline_of(duty: odrl.Rule, since: datetime, definitions: Definitions) -> datetime | None:
    bounds = (_end_of(leaf, since, definitions) for end in _deadlines(duty) for leaf in leaves(end))
    moment = timedelta(microseconds=1)
    passed = (end for end in bounds if end and is_overdue(duty, end + moment, since, definitions))
    return min(passed, default=None)


def expiry(terms: Terms, *, since: datetime) -> datetime | None:
    """When the last permission of the access policies runs out, if all of them do."""
    ends = []
    for term in terms.of_kind(Kind.ACCESS):
        definitions = Definitions(term.policy.about)
        for rule in term.policy.permissions:
            # A duty's deadlines are what a permission's conditions come to at their end.
            if not (end := deadline_of(rule, since, definitions)):
                return None
            ends.append(end)
    return max(ends, default=None)


def _end_of(bound: Constraint, since: datetime, definitions: Definitions) -> datetime | None:
    type = definitions.operand(bound.left or "").type
    for value in values.right_values(bound, type, UTC):
        try:
            if isinstance(value, Duration):
                end: datetime | None = value.after(since)
            else:
                holds = Compiler(definitions).test(bound)
                edges = map(instant_at, definitions.edges_of(value))
                end = next((each for each in edges if holds({NOW: each}) is False), None)
        except OverflowError:
            return None
        # The year 9999 is how people write "never".
        return end if end and end.year < 9999 else None
    return None
