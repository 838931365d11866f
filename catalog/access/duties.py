"""What an agreement asks of a consumer, by when, and where each duty stands."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from catalog.access import wording
from catalog.access.evaluation import Situation, comes_first, deadline_of, is_overdue
from catalog.access.models import Agreement, Report, ReportStatus
from catalog.access.terms import DUTY, Terms
from core.accounts.models import Organisation
from policies import documents, odrl
from policies.models import Kind
from policies.odrl.conditions import Compiler
from policies.odrl.definitions import Definitions
from policies.odrl.essence import label_of
from policies.odrl.extents.order import precedes
from policies.odrl.facts import facts_of
from policies.odrl.iris import canonical
from policies.odrl.model import Entity, leaves
from policies.odrl.operands import Operand
from policies.odrl.phrases import joined
from policies.odrl.rules import CompiledRule, conjuncts, is_frequency
from policies.odrl.times import Duration
from policies.odrl.verbalise import Writer
from policies.odrl.vocabulary import ANYONE


@dataclass(frozen=True)
class Duty:
    """`state` is open, overdue, reported, disputed or fulfilled."""

    key: str
    rule: odrl.Rule
    definitions: Definitions
    consumer: Organisation
    text: str
    # Why it is owed, such as "To read the dataset".
    occasion: str
    # From when its time runs.
    since: datetime
    state: str
    # Whether the engine is to take it as fulfilled.
    counts: bool
    # The duties that are still owed, and whose periods come before its own.
    waits_for: tuple["Duty", ...] = ()

    @property
    def id(self) -> str:
        return self.key.removeprefix(DUTY)

    @property
    def deadline(self) -> datetime | None:
        return deadline_of(self.rule, self.since, self.definitions)

    @property
    def is_owed(self) -> bool:
        return self.state in ("open", "overdue", "disputed")

    @property
    def asks_for(self) -> list[Operand]:
        """What a report must state, such as the amount paid."""
        refinements = conjuncts(c for action in self.rule.actions for c in action.refinements)
        names = (e.left for c in refinements if not is_frequency(c) for e in leaves(c) if e.left)
        return [
            o for o in map(self.definitions.operand, dict.fromkeys(names)) if o.source == "declared"
        ]


def fulfilled_duties(agreement: Agreement, situation: Situation) -> list[str]:
    """The keys of those that were confirmed when it was made, or have been reported since."""
    rules = (rule for term in agreement.terms.terms for rule in term.policy.permissions)
    if not any(rule.duties for rule in rules) or not (
        agreement.replaces_id or agreement.reports.exclude(duty="").exists()
    ):
        return list(agreement.confirmed_duties)
    counting = (duty.key for duty in duties_of(agreement, situation) if duty.counts)
    return sorted({*agreement.confirmed_duties, *counting})


def duties_of(agreement: Agreement, situation: Situation) -> list[Duty]:
    """Of the situation's consumer, which must be as it is `under` the agreement.

    They come in the order of their periods, whether or not those have dates.
    """
    found = list(_Reckoning(agreement, situation).duties())
    earlier = {
        duty.key: [each for each in found if precedes(each.rule, duty.rule, each.definitions)]
        for duty in found
    }
    return [
        replace(duty, waits_for=tuple(each for each in earlier[duty.key] if each.is_owed))
        for duty in sorted(found, key=lambda duty: len(earlier[duty.key]))
    ]


def counterparts(old: Terms, new: Terms) -> dict[str, str]:
    """For each duty or prohibition that two offers share, its key in the old and in the new.

    One under a rule whose conditions changed is matched only if no other could be meant.
    """
    found: dict[str, str] = {}
    before, after = dict(_labels(old)), dict(_labels(new))
    for is_loose in (False, True):
        for key, labels in list(before.items()):
            rivals, matches = (
                [each for each, theirs in side.items() if theirs[is_loose] == labels[is_loose]]
                for side in (before, after)
            )
            if matches and not (is_loose and (rivals[1:] or matches[1:])):
                found[key] = matches[0]
                del before[key], after[matches[0]]
    return found


def _labels(terms: Terms) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each key with what it stands for: in full, and without the conditions of its rule."""

    def labelled(key: str, duty: odrl.Rule, *under: str) -> Iterator[tuple[str, tuple[str, str]]]:
        exact, loose = (each + label_of(duty) for each in under)
        yield key, (exact, loose)
        for n, each in enumerate(duty.consequences, 1):
            yield from labelled(f"{key}.c{n}", each, exact, loose)

    def of(rule: odrl.Rule) -> tuple[str, str]:
        bare = replace(rule, duties=(), remedies=())
        return label_of(bare), label_of(replace(bare, constraints=()))

    for t, policy in enumerate(terms.numbered(), 1):
        for rule in policy.permissions:
            for duty in rule.duties:
                yield from labelled(duty.key, duty, *of(rule))
        for n, rule in enumerate(policy.obligations, 1):
            yield from labelled(f"{DUTY}{t}.o{n}", rule, "", "")
        for n, rule in enumerate(policy.prohibitions, 1):
            yield f"{DUTY}{t}.r{n}", of(rule)
            for m, remedy in enumerate(rule.remedies, 1):
                yield from labelled(f"{DUTY}{t}.r{n}.{m}", remedy, *of(rule))


def _prohibitions(terms: Terms) -> dict[str, str]:
    """By its place, the key under which a report names each."""
    return {
        f"{DUTY}{t}.r{n}": rule.key
        for t, policy in enumerate(terms.numbered(), 1)
        for n, rule in enumerate(policy.prohibitions, 1)
    }


def _reports_of(agreement: Agreement, consumer: Organisation) -> list[Report]:
    """Oldest first, with those under the agreements that it changed, as if made under this one."""
    chain = [agreement]
    while (old := chain[-1].replaces) and not chain[-1].requests.filter(renews=True).exists():
        chain.append(old)
    reports: list[Report] = []
    for each in reversed(chain):
        if reports and each.replaces:
            reports = list(_carried(reports, each.replaces, each))
        reports += each.reports.filter(consumer=consumer).exclude(duty="", infringed="")
    return sorted(reports, key=lambda report: report.entry_id)


def _carried(reports: Sequence[Report], old: Agreement, new: Agreement) -> Iterator[Report]:
    keys = counterparts(old.offer.terms, new.offer.terms)
    now = _prohibitions(new.terms)
    keys |= {key: now[keys[at]] for at, key in _prohibitions(old.terms).items() if at in keys}
    for report in map(copy.copy, reports):
        report.duty, report.infringed = keys.get(report.duty, ""), keys.get(report.infringed, "")
        if report.duty or report.infringed:
            yield report


class _Reckoning:
    def __init__(self, agreement: Agreement, situation: Situation) -> None:
        assert situation.consumer is not None
        self.agreement, self.situation, self.consumer = agreement, situation, situation.consumer
        self.since = situation.since or agreement.created_at
        self.reports = _reports_of(agreement, self.consumer)
        self.names = {self.consumer.iri: self.consumer.name} | wording.names_for(agreement)

    def duties(self) -> Iterator[Duty]:
        terms = self.agreement.terms
        performed = {duty.key for duty in terms.shaping_duties()}
        for t, (term, policy) in enumerate(zip(terms.terms, terms.numbered(), strict=True), 1):
            self.policy, self.writer = policy, Writer(Definitions(policy.about), self.names)
            if term.kind == Kind.PROVISION:
                continue
            for rule in filter(self._binds, policy.permissions):
                verbs = (self.writer.verb(a, "the dataset", "the owner") for a in rule.actions)
                occasion = f"To {joined(list(verbs), 'or')}"
                for duty in rule.duties:
                    if duty.key not in performed:
                        yield from self._duty(duty.key, duty, rule, occasion, self.since)
            for n, rule in enumerate(policy.obligations, 1):
                yield from self._duty(f"{DUTY}{t}.o{n}", rule, rule, "In any case", self.since)
            for n, rule in enumerate(policy.prohibitions, 1):
                if uses := [report for report in self.reports if report.infringed == rule.key]:
                    for m, remedy in enumerate(rule.remedies, 1):
                        key, occasion = f"{DUTY}{t}.r{n}.{m}", "To remedy a prohibited use"
                        use = self._to_remedy(key, uses)
                        yield from self._duty(
                            key, remedy, rule, occasion, use.created_at, after=use.entry_id
                        )

    def _to_remedy(self, key: str, uses: Sequence[Report]) -> Report:
        """The first since it was last remedied, so that another use puts off no deadline."""
        remedied = [
            report.entry_id
            for report in self.reports
            if report.duty == key and report.status != ReportStatus.DISPUTED and _done_at(report)
        ]
        last = max((entry for entry in remedied if entry < uses[-1].entry_id), default=-1)
        return next(use for use in uses if use.entry_id > last)

    def _binds(self, rule: odrl.Rule) -> bool:
        own = {self.consumer.iri, *self.consumer.group_iris, ANYONE, documents.CONSUMER}
        return not rule.assignees or any(own & set(map(canonical, p.names)) for p in rule.assignees)

    def _applies(self, rule: odrl.Rule, definitions: Definitions) -> bool:
        situation = self.situation
        elapsed = Duration.between(self.since, situation.now)
        known = {"dateTime": situation.now, "elapsedTime": elapsed, **situation.declared}
        compiled = CompiledRule(rule, self.policy, Compiler(definitions), {})
        return compiled.holds(facts_of(known | situation.verified)[0]) is not False

    def _duty(
        self,
        key: str,
        rule: odrl.Rule,
        top: odrl.Rule,
        occasion: str,
        since: datetime,
        after: int = -1,
    ) -> Iterator[Duty]:
        """Followed by its consequences, if it was missed. Reports count `after` that entry."""
        definitions = self.writer.definitions
        if not self._binds(rule) or not self._applies(rule, definitions):
            return
        reports = [r for r in self.reports if r.duty == key and r.entry_id > after]
        settled = key in self.agreement.confirmed_duties
        standing = [report for report in reports if report.status != ReportStatus.DISPUTED]
        done_at = min(filter(None, map(_done_at, standing)), default=self.situation.now)
        missed = not settled and is_overdue(rule, done_at, since, definitions)
        consequences = [
            duty
            for n, each in enumerate(rule.consequences if missed else (), 1)
            for start in [deadline_of(rule, since, definitions) or since]
            for duty in self._duty(f"{key}.c{n}", each, top, "For missing a deadline", start)
        ]
        state = "fulfilled" if settled else _state(reports, missed)
        on_trust = not (comes_first(rule) or missed) and any(r.is_compliant for r in standing)
        counts = (state == "fulfilled" or on_trust) and all(each.counts for each in consequences)
        alone = replace(rule, consequences=(), assignees=(Entity(self.consumer.iri),))
        text = self.writer.rule(alone, None if rule is top else top)
        yield Duty(key, rule, definitions, self.consumer, text, occasion, since, state, counts)
        yield from consequences


def _done_at(report: Report) -> datetime | None:
    """The date that a consumer gives holds once an owner confirms it, or anyone could backdate."""
    if report.status == ReportStatus.CONFIRMED:
        return report.done_at
    return report.created_at if report.is_compliant else None


def _state(reports: Sequence[Report], missed: bool) -> str:
    statuses = {report.status for report in reports}
    if ReportStatus.CONFIRMED in statuses:
        return "fulfilled"
    if ReportStatus.REPORTED in statuses:
        return "reported"
    return "overdue" if missed else "disputed" if statuses else "open"
