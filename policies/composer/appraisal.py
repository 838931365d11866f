"""All that can be said of a form: its terms in English, what is wrong with it, its ODRL."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.dispatch import Signal

from core.accounts.models import GROUP_PREFIX, Account, Organisation
from policies import checking, definitions, documents, odrl, profiles, reasoning
from policies.composer.form import BadForm, Form
from policies.composer.source import source_of
from policies.composer.vocabulary import Vocabulary
from policies.composer.writing import compose
from policies.extents.services import extents_of
from policies.naming import group_name
from policies.odrl.definitions import Definitions
from policies.odrl.essence import label_of
from policies.odrl.verbalise import Writer

# The catalogue is above this package. It answers with the actor's own `Table`s.
tables_wanted = Signal()


@dataclass(frozen=True)
class Table:
    dataset: UUID
    title: str
    columns: list[str]


def tables_of(actor: Account, dataset: UUID | None = None) -> list[Table]:
    """Some of the organisation's datasets that have columns, or only that one."""
    answers: Any = tables_wanted.send(Table, actor=actor, dataset=dataset)
    return [table for _, tables in answers for table in tables]


def vocabulary_for(actor: Account, kind: str, source: str, dataset: UUID | None) -> Vocabulary:
    if len(source) > documents.MAX_DOCUMENT:
        raise ValidationError(
            {"document": f"A policy can have {documents.MAX_DOCUMENT:,} characters."}
        )
    try:
        about = source_of(source).policy.about
    except odrl.PolicyError as error:
        raise ValidationError({"document": error.message}) from None
    rows = list(Organisation.objects.values_list("id", "name", "groups", "industry"))
    groups = sorted({GROUP_PREFIX + group for _, _, groups, _ in rows for group in groups})
    return Vocabulary(
        kind,
        owner=actor.organisation.iri,
        organisations={id.urn: name for id, name, _, _ in rows},
        groups={iri: group_name(iri) for iri in groups},
        industries=sorted({industry for *_, industry in rows if industry}),
        columns=[
            name for t in (tables_of(actor, dataset) if dataset else ()) for name in t.columns
        ],
        profiles=[profiles.closed(p.document, p.iri) for p in profiles.visible_profiles(actor)],
        about=about,
        extents=extents_of(actor.organisation_id),
    )


class Appraisal:
    def __init__(self, form: Form, vocabulary: Vocabulary, actor: Account) -> None:
        try:
            composition = compose(form, vocabulary)
        except (BadForm, odrl.PolicyError) as error:
            raise ValidationError({"form": str(error)}) from None
        self.form, self.vocabulary, self.kind = form, vocabulary, vocabulary.kind
        self.source, self.faults = composition.document, composition.faults
        self.is_empty, self._rules = composition.is_empty, composition.rules
        self.document = definitions.self_contained(self.source, actor)
        self.rendering = documents.Rendering(self.kind, self.document, vocabulary.names)

    @cached_property
    def _bound(self) -> list[odrl.Rule | None]:
        def bound(rule: odrl.Rule) -> odrl.Rule:
            alone = odrl.Policy(obligations=(rule,))
            return documents.bind(alone, self.kind, **documents.STAND_INS).obligations[0]

        return [rule and bound(rule) for rule in self._rules]

    @cached_property
    def sentences(self) -> list[str]:
        """For each of the form's rules; empty for one that is unfinished."""
        names = {**documents.ROLE_NAMES, **self.vocabulary.names}
        writer = Writer(Definitions(documents.read(self.document).about), names)
        implied = (*documents.ROLE_NAMES, self.vocabulary.owner)
        return [writer.rule(rule, implied=implied) if rule else "" for rule in self._bound]

    @cached_property
    def problems(self) -> list[odrl.Problem]:
        if self.is_empty:
            return []
        try:
            found = documents.problems_of(self.document, self.kind)
        except odrl.PolicyError as error:
            return [odrl.Problem("error", error.code, error.message)]
        bound = documents.as_if_bound(self.document, self.kind)
        return [*found, *checking.cautions(bound, self.kind)]

    @cached_property
    def findings(self) -> list[reasoning.Finding]:
        if self.is_empty or any(problem.severity == "error" for problem in self.problems):
            return []
        found = checking.findings_of(self.document, self.kind)
        # A note beside an error would say the same again.
        return [each for each in found if each.severity != "note" or found[0].severity != "error"]

    @property
    def placed_findings(self) -> list[tuple[reasoning.Finding, list[int]]]:
        """Each with the numbers of the form's rules that it is about."""

        def label(rule: odrl.Rule) -> str:
            return label_of(replace(rule, assignees=()))

        labels = [{label(each) for each in rule.walk()} if rule else set() for rule in self._bound]
        return [
            (f, [n for n, own in enumerate(labels, 1) if not own.isdisjoint(map(label, f.rules))])
            for f in self.findings
        ]

    @property
    def obstacles(self) -> list[str]:
        """Why it cannot be published."""
        found: list[Any] = [*self.problems, *self.findings]
        return [
            *(f"Rule {fault.rule}: {fault.message}" for fault in self.faults),
            *(["Add at least one rule."] if self.is_empty and not self.faults else []),
            *(each.message for each in found if each.severity == "error"),
        ]
