"""An offer's several policies as the one ODRL policy that the protocol carries, and back."""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

from catalog.peers.dsp.messages import CONTEXT, DETAILS, Invalid, Json, text
from core.rdf import terms as rdf
from policies import odrl
from policies.odrl.definitions import Definitions
from policies.odrl.essence import label_of
from policies.odrl.iris import ODRL, canonical
from policies.odrl.model import Action, Condition, Constraint, Entity, Policy, Rule
from policies.odrl.normalising import normalise
from policies.odrl.question import strategy
from policies.odrl.vocabulary import current
from policies.odrl.writing import rule_node

USAGE, ACCESS, PROVISION = KINDS = ("usage", "access", "provision")
# On each rule, the kind of policy that it came from.
KIND = "urn:accordata:dspace:kind"
TITLE = "dct:title"
MAX_SIZE = 500_000
# Policies, each with its kind.
Kinded: TypeAlias = Sequence[tuple[str, Policy]]
_PARTIES = ("target", "assigner", "assignee")


@dataclass(frozen=True)
class Cast:
    """Whom and what a contract is between, which the protocol says once and not in each rule."""

    dataset: str
    owners: Collection[str]
    consumers: Collection[str] = ()

    def left_out(self, rule: Rule, kind: str) -> Rule:
        def without(entities: tuple[Entity, ...], names: Collection[str]) -> tuple[Entity, ...]:
            # Beside another party, leaving one out would narrow the rule.
            plain = {Entity(name) for name in names}
            return () if plain.issuperset(entities) else entities

        gives, gets = (self.owners, self.consumers)[:: -1 if kind == PROVISION else 1]
        return replace(
            rule,
            targets=without(rule.targets, [self.dataset]),
            assigners=without(rule.assigners, gives),
            assignees=without(rule.assignees, gets),
        )


def _rules(policies: Kinded, cast: Cast) -> Iterator[tuple[int, str, Rule]]:
    """With one action each, as the protocol's schema wants."""
    for number, (kind, policy) in enumerate(policies):
        for rule in normalise(policy).rules:
            for actions in [rule.actions[n : n + 1] for n in range(len(rule.actions) or 1)]:
                yield number, kind, replace(cast.left_out(rule, kind), actions=actions)


def write(policies: Kinded, cast: Cast, id: str) -> Json:
    """An Offer without its target. The first owner is its assigner."""
    owner, included = next(iter(cast.owners), ""), list[Json]()
    offer: Json = {"@id": id, "@type": "Offer"} | ({"assigner": owner} if owner else {})
    writers = [_Writer(f"_:{id}-{n}-") for n in range(len(policies))]
    for number, kind, rule in _rules(policies, cast):
        if kind == PROVISION and owner and not rule.assignees:
            rule = replace(rule, assignees=(Entity(owner),))
        written = writers[number].rule(rule) | {KIND: kind}
        if isinstance(action := written.get("action"), dict):
            # The schema takes only a name here, so an action with refinements is given one.
            written["action"] = f"{id}#action-{len(included) + 1}"
            included.append(action | {"@id": written["action"]})
        offer.setdefault(rule.kind, []).append(written)
    for writer, (_, policy) in zip(writers, policies, strict=True):
        included += [n for n in map(writer.node, policy.about) if n not in included]
    is_lenient = all(strategy(policy) == "perm" for _, policy in policies)
    offer["odrl:conflict"] = {"@id": "odrl:perm" if is_lenient else "odrl:prohibit"}
    if profiles := sorted({each for _, policy in policies for each in policy.profiles}):
        offer["profile"] = profiles
    return offer | ({"@included": included} if included else {})


@dataclass(frozen=True)
class _Writer:
    # Keeps the blank nodes of one document apart from those of another.
    blank: str

    def rule(self, rule: Rule) -> Json:
        bare = replace(
            rule, actions=(), constraints=(), duties=(), consequences=(), remedies=(), uid=None
        )
        written = self.node(rule_node(bare))
        for name in _PARTIES:
            said = written.pop(f"odrl:{name}", [])
            names = [each["@id"] if list(each) == ["@id"] else _spelt(each) for each in said]
            written |= {name: _one_or_all(names)} if names else {}
        parts: dict[str, Any] = {
            "action": _one_or_all([self._action(each) for each in rule.actions]),
            "constraint": list(map(self._condition, rule.constraints)),
            "duty": list(map(self.rule, rule.duties)),
            "odrl:consequence": list(map(self.rule, rule.consequences)),
            "odrl:remedy": list(map(self.rule, rule.remedies)),
        }
        return {name: part for name, part in parts.items() if part} | written

    def _action(self, action: Action) -> str | Json:
        name = _short(current(action.iri or ""))
        if not (action.refinements or action.extras):
            return "use" if name == "odrl:use" else name
        refinements = {"odrl:refinement": list(map(self._condition, action.refinements))}
        return {rdf.RDF + "value": {"@id": name}} | refinements | self._said(action.extras)

    def _condition(self, condition: Condition) -> Json:
        if not isinstance(condition, Constraint):
            operands = {condition.operator: list(map(self._condition, condition.operands))}
            return operands | self._said(condition.extras)
        more = {"rightOperandReference": condition.references}
        more |= {"unit": (condition.unit,), "dataType": (condition.data_type,)}  # type: ignore[dict-item]
        said = ((ODRL + name, each) for name, terms in more.items() for each in terms if each)
        return {
            "leftOperand": _short(current(condition.left or "")),
            "operator": current(condition.operator or "").removeprefix(ODRL),
            "rightOperand": _one_or_all(list(map(self._value, condition.right))),
            **self._said((*said, *condition.extras)),
        }

    def node(self, node: rdf.Node) -> Json:
        return ({"@id": self._name(node.id)} if node.id else {}) | self._said(node.properties)

    def _said(self, properties: rdf.Properties) -> Json:
        said: Json = {}
        for predicate, value in properties:
            said.setdefault(_short(predicate), []).append(self._value(value))
        return said

    def _value(self, term: rdf.Term) -> Any:
        if isinstance(term, rdf.Literal):
            if term.language:
                return {"@value": term.text, "@language": term.language}
            is_plain = term.datatype == rdf.STRING
            return term.text if is_plain else {"@value": term.text, "@type": term.datatype}
        if isinstance(term, rdf.Collection):
            return {"@list": list(map(self._value, term.items))}
        return self.node(term) if isinstance(term, rdf.Node) else {"@id": self._name(term)}

    def _name(self, iri: str) -> str:
        return (self.blank + iri[2:]).replace("urn:uuid:", "") if rdf.is_blank(iri) else iri


def _short(iri: str) -> str:
    return f"odrl:{iri.removeprefix(ODRL)}" if iri.startswith(ODRL) else iri


def _spelt(value: Any) -> Any:
    """Where the context would take a text for an IRI."""
    return {"@value": value} if isinstance(value, str) else value


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def read(policy: Json) -> Kinded:
    """An Offer or Agreement, whoever wrote it. Its target and parties are left open."""
    left = {"@id": "urn:accordata:policy", "@type": "Set", "@context": CONTEXT}
    skipped = (*_PARTIES, "timestamp", TITLE, DETAILS)
    document = json.dumps({name: policy[name] for name in policy if name not in skipped} | left)
    if len(document) > MAX_SIZE:
        raise Invalid("bad-policy", f"A policy can have {MAX_SIZE:,} characters.")
    try:
        return _read(document, text(policy.get("assigner")))
    except odrl.PolicyError as error:
        raise Invalid("bad-policy", f"Its policy cannot be read. {error.message}") from None


@lru_cache(maxsize=256)
def _read(document: str, owner: str) -> Kinded:
    whole = normalise(odrl.read_policy(document))
    if not whole.permissions and not whole.prohibitions:
        raise Invalid("bad-policy", "Its policy has no permission and no prohibition.")

    def kind_of(rule: Rule) -> str:
        stated = (v.text for name, v in rule.extras if name == KIND and isinstance(v, rdf.Literal))
        is_promise = rule.kind == "obligation" and Entity(canonical(owner)) in rule.assignees
        return next((each for each in stated if each in KINDS), PROVISION if is_promise else ACCESS)

    def of(kind: str, rules: Iterable[Rule]) -> tuple[Rule, ...]:
        return tuple(
            replace(
                Cast("", [owner]).left_out(rule, kind),
                actions=tuple(replace(each, uid=None) for each in rule.actions),
                extras=tuple(said for said in rule.extras if said[0] != KIND),
            )
            for rule in rules
            if kind_of(rule) == kind
        )

    parts = (
        replace(
            whole,
            permissions=of(kind, whole.permissions),
            prohibitions=of(kind, whole.prohibitions),
            obligations=of(kind, whole.obligations),
        )
        for kind in KINDS
    )
    return tuple((kind, part) for kind, part in zip(KINDS, parts, strict=True) if part.rules)


def gist(policies: Kinded, cast: Cast) -> frozenset[tuple[bool, str]]:
    """Equal for the same rules, in any order or spelling."""
    blanks = [
        {node.id: _digest(node) for node in policy.about if node.id and rdf.is_blank(node.id)}
        for _, policy in policies
    ]
    return frozenset(
        (kind == PROVISION, label_of(_described(rule, blanks[number])))
        for number, kind, rule in _rules(policies, cast)
    )


def _described(rule: Rule, blanks: Mapping[str, str]) -> Rule:
    """A party without a name goes by what is said of it, as each document labels it anew."""

    def said(extras: rdf.Properties) -> rdf.Properties:
        return tuple((name, known(v) if name.startswith(ODRL) else v) for name, v in extras)

    def known(value: rdf.Term) -> rdf.Term:
        if isinstance(value, rdf.Node):
            return _digest(value)
        return blanks.get(value, value) if isinstance(value, str) else value

    def under(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        return tuple(_described(each, blanks) for each in rules)

    return replace(
        rule,
        extras=said(rule.extras),
        actions=tuple(replace(each, extras=said(each.extras)) for each in rule.actions),
        duties=under(rule.duties),
        consequences=under(rule.consequences),
        remedies=under(rule.remedies),
    )


def _digest(node: rdf.Node) -> str:
    return "_:" + hashlib.sha256(repr(node.properties).encode()).hexdigest()


def meaning(policies: Kinded, cast: Cast) -> tuple[Any, ...]:
    """Also all that defines the words in them."""
    own = Definitions(node for _, policy in policies for node in policy.about)
    is_lenient = all(strategy(policy) == "perm" for _, policy in policies)
    defined = (own.broader, own.actions, own.implied, own.periods, own.regions)
    return gist(policies, cast), is_lenient, defined
