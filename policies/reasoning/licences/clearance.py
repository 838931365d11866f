"""May these sources be adapted and combined, under which licence, and with which duties?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

from policies.odrl import Policy, PolicyError
from policies.odrl.iris import ACD, CC, ODRL
from policies.odrl.phrases import capitalised, joined
from policies.reasoning.errors import Undecided
from policies.reasoning.licences.records import Licence, licence_named, licence_of, records
from policies.reasoning.licences.rights import SHARE_ALIKE, Duty, Rights
from policies.reasoning.solver import TIMEOUT, Solver

Verdict: TypeAlias = Literal["allowed", "conditional", "forbidden"]
Terms: TypeAlias = Licence | str | Policy | Iterable[Policy]
VERDICTS: tuple[Verdict, ...] = ("allowed", "conditional", "forbidden")
NOT_ADVICE = "This is worked out from summaries of the terms, and is not legal advice."
# Duties that travel with the material, and so should be in the next licence too.
_TRAVELLING = (
    *(ODRL + name for name in ("attribute", "include", "nextPolicy")),
    *(CC + name for name in ("Notice", "SourceCode")),
    ACD + "markChanges",
)
_NEXT_POLICY = ODRL + "nextPolicy"
_BEFOREHAND = (ODRL + "compensate", ODRL + "obtainConsent")


@dataclass(frozen=True)
class Clearance:
    """`targets` and `conditional_targets` are the SPDX ids of the licences that would work.

    `limits` are the sources' restrictions, which terms of one's own would have to keep.
    """

    verdict: Verdict
    targets: list[str] = field(default_factory=list)
    conditional_targets: list[str] = field(default_factory=list)
    duties: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"notice": NOT_ADVICE}


class _Reason(NamedTuple):
    verdict: Verdict
    text: str
    # It is met by keeping a notice, which the list of duties asks for in any case.
    is_formality: bool = False


def clear(
    sources: Iterable[Terms], target: Terms | None = None, *, timeout: float = TIMEOUT
) -> Clearance:
    """Each is an SPDX id, a licence's address, or ODRL policies. It is directed: sources first."""
    sources = [sources] if isinstance(sources, str) else sources
    given = [licence_of(each, f"Source {n}") for n, each in enumerate(sources, 1)]
    if not given:
        raise PolicyError("bad-request", "Give at least one source.")
    wanted = None if target is None else licence_of(target, "the target")
    try:
        return _Clearing(list(dict.fromkeys(given)), Solver(timeout)).of(wanted)
    except Undecided as cause:
        return Clearance("forbidden", reasons=[f"The terms could not be cleared. {cause}"])


def _worst(reasons: Iterable[_Reason]) -> Verdict:
    return max((reason.verdict for reason in reasons), key=VERDICTS.index, default="allowed")


def _next_licences(duty: Duty) -> list[str]:
    """Those that a `nextPolicy` duty names, if all are well known."""
    named = list(map(licence_named, duty.key[1:])) if duty.action == _NEXT_POLICY else []
    return [each.id for each in named if each] if all(named) else []


class _Clearing:
    def __init__(self, sources: Sequence[Licence], solver: Solver) -> None:
        self.solver = solver
        self.sources = [self._rights(source) for source in sources]
        self.share_alike = [
            s for s in self.sources if any(d.action == SHARE_ALIKE for d in s.duties)
        ]

    def _rights(self, licence: Licence) -> Rights:
        """Policies that say they are a known licence count as it only if they have its effect."""
        rights = Rights(licence, self.solver)
        if licence.id and not licence.is_public and (record := licence_named(licence.id)):
            known = Rights(record, self.solver)
            return (
                known
                if rights.permits_the_same(known)
                else Rights(replace(licence, id=""), self.solver)
            )
        return rights

    def of(self, target: Licence | None) -> Clearance:
        general = list(self._general())
        notes = [s.note for s in (*(each.licence for each in self.sources), target) if s and s.note]
        first, *others = self.sources
        if _worst(general) != "forbidden" and others and not first.shares_a_use_with(others):
            limits = (f"{s.licence.title}: {each}." for s in self.sources for each in s.limits())
            text = " ".join(["There is no use that all the sources permit.", *limits])
            general.append(_Reason("forbidden", text))
        if _worst(general) == "forbidden":
            obstacles = [reason.text for reason in general if reason.verdict == "forbidden"]
            return Clearance("forbidden", reasons=list(map(capitalised, obstacles + notes)))
        # An older share-alike licence has no record, and may be the only one that works.
        older = {s.licence.id: s.licence for s in self.share_alike if s.licence.id}
        known = {**older, **records()}
        by_id = {id: list(self._against(self._rights(each))) for id, each in known.items()}
        targets = [id for id, reasons in by_id.items() if _worst(reasons) == "allowed"]
        open_ones = [id for id, reasons in by_id.items() if _worst(reasons) != "forbidden"]
        if target:
            general += self._against(self._rights(target))
        else:
            targets = targets or [id for id in open_ones if all(r.is_formality for r in by_id[id])]
            general += [] if targets else self._without_target([by_id[id] for id in open_ones])
        verdict = _worst(general)
        general.sort(key=lambda reason: -VERDICTS.index(reason.verdict))
        reasons = [r.text for r in general if verdict != "forbidden" or r.verdict == verdict]
        return Clearance(
            verdict,
            targets,
            [id for id in open_ones if id not in targets],
            [
                capitalised(f"{s.licence.title}: {duty.text}")
                for s in self.sources
                for duty in s.duties
            ],
            [
                capitalised(f"{s.licence.title}: {limit}")
                for s in self.sources
                for limit in s.limits()
            ],
            list(
                map(capitalised, dict.fromkeys([*(reasons or ["The sources permit it."]), *notes]))
            ),
        )

    def _general(self) -> Iterator[_Reason]:
        """What holds whatever the target is."""
        for source in self.sources:
            title = source.licence.title
            if obstacle := source.obstacle():
                yield _Reason("forbidden", obstacle)
            elif source.depends_on_holder():
                limits = joined(source.limits(), "and")
                text = f"{title} permits it only within limits: {limits}."
                yield _Reason("conditional", text)
            if source.is_ambiguous():
                text = f"{title} is about several assets, and all are taken to be the source."
                yield _Reason("conditional", text)
            if source.licence.doubt:
                yield _Reason("conditional", source.licence.doubt)
            for duty in source.duties:
                if duty.action in _BEFOREHAND:
                    yield _Reason("conditional", f"{title} sets a condition. {duty.text}")

    def _without_target(self, conditional: Sequence[list[_Reason]]) -> list[_Reason]:
        """No well-known licence is free of doubt, but a source's own terms may do for all."""
        own = [list(self._against(source)) for source in self.sources]
        if not self.share_alike and (not conditional or any(not each for each in own)):
            text = "No well-known licence keeps every limit. Publish under terms that do."
            return [_Reason("allowed" if any(not each for each in own) else "conditional", text)]
        if self.share_alike:
            own = [list(self._against(source)) for source in self.share_alike]
        return min([*own, *conditional], key=lambda each: (VERDICTS.index(_worst(each)), len(each)))

    def _against(self, target: Rights) -> Iterator[_Reason]:
        next_one = target.licence
        for source in self.sources:
            licence = source.licence
            if licence.id and licence.id == next_one.id:
                continue
            if next_one.id in licence.compatible_with:
                text = (
                    f"The steward of {licence.title} declares {next_one.title} compatible with it."
                )
                yield _Reason("allowed", text, is_formality=True)
                continue
            if source in self.share_alike:
                if licence.id or not source.permits_the_same(target):
                    text = f"{licence.title} requires adaptations to be under the same terms"
                    yield _Reason("forbidden", f"{text}, not under {next_one.title}.")
                continue
            if reservation := next_one.reservations.get(licence.id):
                yield _Reason("conditional", reservation)
            example, is_passing = source.excess(target)
            if is_passing:
                text = f"{licence.title} rules out for a time some of what {next_one.title} permits"
                yield _Reason("conditional", f"{text}, as when {example}.")
            elif example:
                yield self._excess(source, target, example)
            kept = {duty.key for duty in target.duties}
            for duty in source.duties:
                if required := _next_licences(duty):
                    if next_one.id not in required:
                        text = f"{licence.title} requires {joined(required, 'or')} for recipients"
                        yield _Reason("forbidden", f"{text}, not {next_one.title}.")
                elif duty.action in _TRAVELLING and duty.key not in kept:
                    text = f"{licence.title} still binds, though {next_one.title} does not say so: "
                    yield _Reason("conditional", text + duty.text, is_formality=True)

    def _excess(self, source: Rights, target: Rights, example: str) -> _Reason:
        title, next_one = source.licence.title, target.licence.title
        text = f"{title} rules out some of what {next_one} would permit, as when {example}."
        if self.share_alike:
            barring = self.share_alike[0].licence.title
            return _Reason("forbidden", f"{text} And {barring} lets no restriction be added.")
        if source.licence.is_public and target.licence.covers_own_contribution:
            return _Reason(
                "conditional",
                f"{text} That is discouraged: your licence would cover only what you added, and "
                f"recipients could overlook that {title} still applies to the rest.",
            )
        return _Reason("forbidden", text)
