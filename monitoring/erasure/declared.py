"""Free text that a person declared, such as a purpose, and wherever it was copied or quoted."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TypeAlias
from uuid import UUID

from django.db.models import QuerySet

from catalog.access.declarations import Declared
from catalog.access.models import AccessRequest, Offer, Proposal, Report
from core.notifications.models import Notification
from ledger.models import Entry, SealedField
from monitoring.erasure import entries
from monitoring.erasure.dealings import Dealing
from monitoring.erasure.plan import Plan, everywhere
from monitoring.erasure.vocabulary import Vocabulary
from policies.odrl.iris import short

# Each an operand and one of its values.
Values: TypeAlias = set[tuple[str, str]]

# Sealed beside declared values: what was written as prose, and what the operator verified.
_UNDECLARED = ("reason", "message", "note", "policy", "spatial", "industry", "groups")
_DEPARTURE = re.compile(r"(The agreed .+? is )(.*)(\. Another needs a new request\..*)", re.DOTALL)


def find(plan: Plan) -> None:
    known: dict[UUID, Dealing] = {}

    def dealing_of(id: UUID) -> Dealing:
        if id not in known:
            dealing = Dealing.around(id)
            known.update(dict.fromkeys(dealing.ids, dealing))
        return known[id]

    @cache
    def vocabulary_of(offer: UUID) -> Vocabulary:
        return Vocabulary([Offer.objects.get(id=offer).terms])

    for entry, fields in entries.by_entry(_stated_by(plan)):
        if entry.content.data.get("request"):
            continue
        # Stated for one decision or report, beside whatever the agreement declares.
        stated = _pairs({name: field.value for name, field in fields.items()})
        if entry.content.agreements:
            dealing = dealing_of(id := UUID(entry.content.agreements[0]))
            stated -= _pairs(next(each for each in dealing.agreements if each.id == id).declared)
            vocabulary = dealing.vocabulary
        else:
            vocabulary = vocabulary_of(UUID(entry.content.data["terms"]["id"]))
        if eraser := _Eraser(plan, vocabulary, stated):
            eraser.in_entry(entry)

    in_requests, done = cache(entries.sealed_in_requests), set[UUID]()
    proposed = Proposal.objects.filter(proposer=plan.person.organisation_id).exclude(declared={})
    for proposal in proposed.select_related("entry").iterator():
        if proposal.entry.content.actor == plan.person.iri and proposal.request_id not in done:
            dealing = dealing_of(proposal.request_id)
            done.update(dealing.ids)
            if eraser := _Eraser(plan, dealing.vocabulary, set(_introduced(plan, dealing))):
                assert proposal.entry.dataset is not None
                eraser.in_dealing(dealing, in_requests(proposal.entry.dataset))


def _stated_by(plan: Plan) -> QuerySet[SealedField]:
    own = entries.sealed_by(plan.person).filter(entry__kind__in=["decision", "report.made"])
    return own.exclude(name__in=_UNDECLARED)


def _pairs(declared: Declared) -> Values:
    return {(operand, value) for operand, values in declared.items() for value in values}


def _introduced(plan: Plan, dealing: Dealing) -> Iterator[tuple[str, str]]:
    """A value is the text of whoever first proposed it. Later versions only carry it along."""
    seen: Values = set()
    for proposal in dealing.proposals:
        if proposal.entry.content.actor == plan.person.iri:
            yield from _pairs(proposal.declared) - seen
        seen |= _pairs(proposal.declared)


class _Eraser:
    """Of those of some values that are free text. False if there are none."""

    def __init__(self, plan: Plan, vocabulary: Vocabulary, values: Values) -> None:
        self.plan, self.vocabulary = plan, vocabulary
        self.gone: dict[str, set[str]] = defaultdict(set)
        for operand, value in values:
            if vocabulary.is_free(value):
                self.gone[operand].add(value)
                plan.counts["declared_values"] += 1
        # The longest first, since one can hold another.
        self.texts = sorted(set().union(*self.gone.values()), key=len, reverse=True)

    def __bool__(self) -> bool:
        return bool(self.texts)

    def in_entry(self, entry: Entry) -> None:
        self._in_sealed(entry.sealed_fields.all())
        if report := entry.content.data.get("report"):
            self._in_report(Report.objects.get(id=UUID(report)))

    def in_dealing(self, dealing: Dealing, sealed: dict[UUID, list[SealedField]]) -> None:
        plan = self.plan
        for proposal in dealing.proposals:
            plan.rewrite(proposal, "declared", self._declared, about=proposal.request_id)
        for request in dealing.requests:
            self._in_request(request, sealed.get(request.id, []))
        for agreement in dealing.agreements:
            plan.quotes[str(agreement.id)].append(("declared", self._declared))
            for row in agreement.declarations.all():
                if (values := self._values(row.operand, row.values)) != row.values:
                    if row.salt:
                        self._stand_in(agreement.commitments[row.operand], row.values)
                        plan.commitments.add(agreement.commitments[row.operand])
                    plan.set(row, values=values, salt=b"")
            under = entries.sealed_in(agreement.id)
            self._in_sealed(under.filter(entry__kind__in=["decision", "report.made"]).iterator())
            for report in agreement.reports.all():
                self._in_report(report)

    def _in_request(self, request: AccessRequest, sealed: list[SealedField]) -> None:
        # A refusal that someone else typed is their text, whatever it repeats.
        typed = [f for f in sealed if f.name == "reason" and entries.is_typed_refusal(f)]
        self._in_sealed(field for field in sealed if field not in typed)
        if not typed:
            self.plan.rewrite(request, "reasons", everywhere(self._unquoted))
            for notice in Notification.objects.filter(
                organisation__in=request.current.roles,
                kind="request.refused",
                data__request=str(request.id),
            ):
                self.plan.rewrite(notice, "text", self._unquoted_notice)

    def _in_report(self, report: Report) -> None:
        self.plan.rewrite(report, "declared", self._declared)
        self.plan.rewrite(report, "finding", self._unquoted)

    def _in_sealed(self, fields: Iterable[SealedField]) -> None:
        for field in fields:
            if field.name == "reason":
                self.plan.drop_if_quoting(field, self._unquoted)
            elif field.name in self.gone and not self.gone[field.name].isdisjoint(field.value):
                self.plan.drop(field)
                self._stand_in(field.entry.content.sealed[field.name], field.value)

    def _stand_in(self, commitment: str, values: list[str]) -> None:
        """With nobody's free text, so that no later erasure has to touch it."""
        free = filter(self.vocabulary.is_free, values)
        self.plan.stand_ins[commitment] = self.vocabulary.without(values, free)

    def _values(self, operand: str, values: list[str]) -> list[str]:
        return self.vocabulary.without(values, self.gone.get(operand, ()))

    def _declared(self, declared: Declared) -> Declared:
        return {operand: self._values(operand, values) for operand, values in declared.items()}

    def _unquoted(self, reason: str) -> str:
        """Only where the server quotes a value, so that "e" does not match every reason."""
        placeholder = self.vocabulary.placeholder
        if departure := _DEPARTURE.fullmatch(reason):
            listed = f", {departure[2]}, "
            for text in self.texts:
                listed = listed.replace(f", {text}, ", f", {placeholder}, ")
            return departure[1] + listed[2:-2] + departure[3]
        for text in self.texts:
            reason = reason.replace(f"“{text}”", f"“{placeholder}”")
            if ":" in text and " " not in text:
                iri = rf"(?<= ){re.escape(short(text))}(?=[,.]?( |$))"
                reason = re.sub(iri, placeholder, reason)
        return reason

    def _unquoted_notice(self, text: str) -> str:
        """The title that it begins with is in quotes too."""
        title, ended, reason = text.partition("” has ended. ")
        return title + ended + self._unquoted(reason)
