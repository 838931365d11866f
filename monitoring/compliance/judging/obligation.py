"""Judges an obligation: whether it binds now, and then each thing that it promises."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from monitoring.compliance.judging import freshness, provision
from monitoring.compliance.judging.findings import LONGEST_WAIT, Facts, Finding
from monitoring.compliance.models import Promise, State
from monitoring.compliance.obligations import Obligation
from policies.odrl import values
from policies.odrl.conditions import Compiler
from policies.odrl.facts import facts_of
from policies.odrl.model import leaves
from policies.odrl.times import Duration, instant_at

# In microseconds from 1970: beyond this, dates stand for "never".
_FAR = 6e16
_MOMENT = timedelta(microseconds=1)


def judge(obligation: Obligation, promise: Promise, facts: Facts) -> Finding:
    now, engine = facts.now, Compiler(obligation.definitions)
    if not obligation.provisions:
        return Finding(State.UNKNOWN, "This kind of promise is not measured.", now + LONGEST_WAIT)
    turn, since = now + LONGEST_WAIT, promise.binding_since
    if conditions := obligation.rule.constraints:
        start, holds = obligation.since, engine.all(conditions)

        def binds(time: datetime) -> bool:
            observed, _ = facts_of({"dateTime": time, "elapsedTime": Duration.between(start, time)})
            return holds(observed) is not False

        turns = list(_turns(obligation, start))
        turn = min([turn, *(each for each in turns if each > now)])
        if not binds(now):
            return Finding(State.MET, "Its conditions do not hold now.", turn, binds=False)
        # No worker may have been running when it began to bind.
        passed = (each for each in turns if max(since, start) < each <= now)
        since = max((each for each in passed if not binds(each - _MOMENT)), default=since)
    findings = [
        freshness.judge(each, engine, since, facts)
        if each.frequencies
        else provision.judge(each, engine, since, promise.failing_since, facts)
        for each in obligation.provisions
    ]
    worst = max(findings, key=lambda each: State.values.index(each.state))
    return replace(
        worst,
        explanation=" ".join(each.explanation for each in findings),
        next_check=min(turn, *(each.next_check for each in findings)),
        failing_since=min(filter(None, (each.failing_since for each in findings)), default=None),
        values={term: value for each in findings for term, value in each.values.items()},
    )


def _turns(obligation: Obligation, start: datetime) -> Iterator[datetime]:
    """The times at which its conditions can begin or cease to hold."""
    for leaf in (leaf for each in obligation.rule.constraints for leaf in leaves(each)):
        type = obligation.definitions.operand(leaf.left or "").type
        for value in values.right_values(leaf, type, UTC):
            edges = obligation.definitions.edges_of(value)
            yield from (instant_at(each) for each in edges if abs(each) < _FAR)
            if isinstance(value, Duration) and (end := value.after(start)).year < 9999:
                yield from (end, end + _MOMENT)
