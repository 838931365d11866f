"""The policies of an offer or agreement, with the target and parties written in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property, lru_cache
from typing import Any, Self
from uuid import UUID

from policies import documents, odrl
from policies.models import Kind, PolicyVersion, digest_of
from policies.naming import parties_in
from policies.odrl.definitions import Definitions
from policies.odrl.iris import ACD, ODRL, canonical
from policies.odrl.model import Entity, constraints_in
from policies.odrl.operands import Operand
from policies.odrl.phrases import Phrases
from policies.odrl.rules import conjuncts, timing
from policies.odrl.shaping import is_shaping, permits_reading
from policies.odrl.values import right_values
from policies.odrl.vocabulary import ANYONE, current

READ, CONSENT = ODRL + "read", ODRL + "obtainConsent"
DUTY = "urn:accordata:duty:"
PURPOSE, VERSION = ODRL + "purpose", ODRL + "version"


@dataclass(frozen=True)
class Term:
    kind: str
    version: UUID
    document: str

    @property
    def policy(self) -> odrl.Policy:
        return documents.read(self.document)


@dataclass(frozen=True)
class Terms:
    """Equal terms share their compiled engines, which is safe because terms never change."""

    terms: tuple[Term, ...]

    @classmethod
    def from_json(cls, stored: list[dict[str, str]]) -> Self:
        return cls(tuple(Term(t["kind"], UUID(t["policy_version"]), t["document"]) for t in stored))

    def to_json(self) -> list[dict[str, str]]:
        return [{**_identity(term), "document": term.document} for term in self.terms]

    def digests(self) -> list[dict[str, str]]:
        return [{**_identity(term), "sha256": digest_of(term.document)} for term in self.terms]

    @classmethod
    def offered(
        cls, versions: Iterable[PolicyVersion], *, offer: str, dataset: str, owner: str
    ) -> Self:
        terms = []
        for number, version in enumerate(versions, 1):
            kind, written = version.policy.kind, documents.read(version.document)
            # A promise names its assigner only once it has a consumer, and an ODRL Offer needs one.
            type = "Set" if kind == Kind.PROVISION else "Offer"
            policy = documents.bind(
                written,
                kind,
                dataset=dataset,
                owner=owner,
                consumer=None,
                uid=f"{offer}#{number}",
                type=type,
            )
            terms.append(Term(kind, version.id, odrl.write_policy(policy)))
        return cls(tuple(terms))

    def agreed(
        self,
        *,
        agreement: str,
        dataset: str,
        owners: list[str],
        consumers: list[str],
        owed: list[str],
    ) -> Self:
        """Joint owners grant and promise with the first. The promises are also to those `owed`."""
        terms = []
        for number, term in enumerate(self.terms, 1):
            policy = documents.bind(
                _jointly(term, owners),
                term.kind,
                dataset=dataset,
                owner=owners,
                consumer=consumers + owed if term.kind == Kind.PROVISION else consumers,
                uid=f"{agreement}#{number}",
                type="Agreement",
            )
            terms.append(replace(term, document=odrl.write_policy(policy)))
        return replace(self, terms=tuple(terms))

    def of_kind(self, kind: Kind) -> list[Term]:
        return [term for term in self.terms if term.kind == kind]

    def reading_permissions(self) -> list[odrl.Rule]:
        """The only rules that can open the gateway."""
        return [
            rule
            for term, policy in zip(self.terms, self.numbered(), strict=True)
            if term.kind == Kind.ACCESS
            for rule in filter(permits_reading, policy.permissions)
        ]

    def shaping_duties(self) -> list[odrl.Rule]:
        """Those that the gateway performs."""
        return list(self._shaping_duties)

    @cached_property
    def _shaping_duties(self) -> list[odrl.Rule]:
        return [d for rule in self.reading_permissions() for d in rule.duties if is_shaping(d)]

    @property
    def is_open(self) -> bool:
        return any(map(is_for_anyone, self.reading_permissions())) and not self.consents()

    def consents(self) -> list[odrl.Rule]:
        """The duties of a usage policy that hold every request for the owner's approval."""
        duties = (
            d
            for term, policy in zip(self.terms, self.numbered(), strict=True)
            if term.kind == Kind.USAGE
            for rule in policy.permissions
            for d in rule.duties
        )
        return [duty for duty in duties if CONSENT in actions_of(duty)]

    def consent_keys(self) -> set[str]:
        """Those of all duties to get consent, which an agreement that all have accepted meets."""
        duties = (
            d for policy in self.numbered() for rule in policy.permissions for d in rule.duties
        )
        return {duty.key for duty in duties if actions_of(duty) == {CONSENT}}

    def numbered(self) -> tuple[odrl.Policy, ...]:
        """With each duty named by its place, so that meeting one never meets its namesake."""
        return _numbered(self)

    def operands(self) -> dict[str, Operand]:
        return _operands(self)

    @property
    def depends_on_version(self) -> bool:
        return VERSION in self.operands()

    def named_purposes(self) -> dict[str, str]:
        """Those that a condition names, as a requester would declare them, with their labels."""
        words = Phrases(self.definitions(), {})
        names = (
            name
            for each in constraints_in(*(rule for term in self.terms for rule in term.policy.rules))
            if current(each.left or "") == PURPOSE
            for name in right_values(each, "purpose", UTC)
            if isinstance(name, str)
        )
        return {name.removeprefix(ACD): words.value(name, "purpose").strip("“”") for name in names}

    @cached_property
    def parties(self) -> frozenset[str]:
        return frozenset(parties_in(term.policy for term in self.terms))

    def definitions(self) -> Definitions:
        return _definitions(self)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.terms)

    def engine(self, *, reading: bool, open_only: bool) -> odrl.Engine:
        return _engine(self, reading, open_only)


def actions_of(rule: odrl.Rule) -> set[str]:
    return {current(action.iri or "") for action in rule.actions}


def _jointly(term: Term, owners: list[str]) -> odrl.Policy:
    first, everyone = (Entity(owners[0]),), tuple(map(Entity, owners))

    def shared(rules: tuple[odrl.Rule, ...]) -> tuple[odrl.Rule, ...]:
        if term.kind == Kind.PROVISION:
            return tuple(
                replace(r, assignees=everyone) if r.assignees == first else r for r in rules
            )
        return tuple(replace(r, assigners=everyone) if r.assigners == first else r for r in rules)

    return replace(
        policy := term.policy,
        permissions=shared(policy.permissions),
        prohibitions=shared(policy.prohibitions),
        obligations=shared(policy.obligations),
    )


def _identity(term: Term) -> dict[str, Any]:
    return {"kind": str(term.kind), "policy_version": term.version.urn}


def is_for_anyone(rule: odrl.Rule) -> bool:
    return any(canonical(name) == ANYONE for party in rule.assignees for name in party.names)


@lru_cache(maxsize=2048)
def _definitions(terms: Terms) -> Definitions:
    return Definitions(node for term in terms.terms for node in term.policy.about)


@lru_cache(maxsize=2048)
def _numbered(terms: Terms) -> tuple[odrl.Policy, ...]:
    def number(rule: odrl.Rule, place: str) -> odrl.Rule:
        duties = (replace(duty, uid=f"{place}.{n}") for n, duty in enumerate(rule.duties, 1))
        return replace(rule, duties=tuple(duties))

    return tuple(
        replace(
            term.policy,
            permissions=tuple(
                number(rule, f"{DUTY}{t}.{p}") for p, rule in enumerate(term.policy.permissions, 1)
            ),
        )
        for t, term in enumerate(terms.terms, 1)
    )


def _conditions_of(duty: odrl.Rule) -> odrl.Rule:
    """Without "before the use" and its kin, which need no value."""
    kept = (each for each in conjuncts(duty.constraints) if not timing(each))
    return odrl.Rule("duty", constraints=tuple(kept))


@lru_cache(maxsize=2048)
def _operands(terms: Terms) -> dict[str, Operand]:
    """Those that a decision tests. A duty's refinements describe the duty instead."""
    rules = [r for term in terms.terms for r in term.policy.permissions + term.policy.prohibitions]
    tested = [
        replace(
            rule,
            remedies=(),
            duties=tuple(map(_conditions_of, rule.duties)),
        )
        for rule in rules
    ]
    definitions = terms.definitions()
    found = (definitions.operand(each.left) for each in constraints_in(*tested) if each.left)
    return {operand.iri: operand for operand in found}


@lru_cache(maxsize=2048)
def _engine(terms: Terms, reading: bool, open_only: bool) -> odrl.Engine:
    """Every policy's prohibitions count, but for reading only the access policies' permissions."""
    policies = []
    for term, numbered in zip(terms.terms, terms.numbered(), strict=True):
        # An offer leaves its consumer open; the stand-in lets reasons speak of "the consumer".
        policy = documents.bind(numbered, term.kind, **documents.STAND_INS)
        permissions = policy.permissions
        if term.kind != Kind.ACCESS:
            permissions = () if reading else permissions
        elif open_only:
            permissions = tuple(filter(is_for_anyone, permissions))
        policies.append(replace(policy, permissions=permissions, obligations=()))
    return odrl.Engine(policies)
