"""Puts a policy into English, leaving out no constraint."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo

from core.rdf.terms import Node, items_of
from policies.odrl.conditions import operator_of
from policies.odrl.definitions import Definitions
from policies.odrl.delivering import delivery
from policies.odrl.facts import COUNT, NOW
from policies.odrl.iris import ODRL
from policies.odrl.model import Action, Condition, Constraint, Entity, Policy, Rule, RuleKind
from policies.odrl.normalising import normalise
from policies.odrl.operands import words
from policies.odrl.phrases import FROM_PERIOD, Phrases, capitalised, joined
from policies.odrl.profiles import Profile, with_profiles
from policies.odrl.provision import PROVIDE, schema_in
from policies.odrl.question import grants, strategy
from policies.odrl.rules import conjuncts, is_frequency, names_of, timing
from policies.odrl.shaping import permits_reading
from policies.odrl.unread import unread
from policies.odrl.values import text_of
from policies.odrl.vocabulary import ACTIONS, PARTY_FUNCTIONS, current

_ELAPSED, _MODIFY, _PURPOSE = ODRL + "elapsedTime", ODRL + "modify", ODRL + "purpose"
# Conditions that read better as part of the verb than after an "if".
_ADVERBS = {
    (NOW, "lt"): "before {}",
    (NOW, "lteq"): "up to and including {}",
    (NOW, "gt"): "after {}",
    (NOW, "gteq"): "from {}",
    (NOW, "eq"): "on {}",
    **{(_PURPOSE, name): "for {}" for name in ("isA", "isAnyOf", "isPartOf")},
    (_PURPOSE, "isNoneOf"): "for any purpose other than {}",
    (COUNT, "lteq"): "at most {} times",
    (COUNT, "lt"): "fewer than {} times",
    (_ELAPSED, "lt"): "for less than {} from the start of the agreement",
    (_ELAPSED, "lteq"): "for up to {} from the start of the agreement",
}
_DUTY_ADVERBS = {
    **{key: text for key, text in _ADVERBS.items() if key[0] == NOW},
    (NOW, "lteq"): "no later than {}",
    (_ELAPSED, "lt"): "in less than {}",
    (_ELAPSED, "lteq"): "within {}",
}
_TIMING = {"lt": "before the use", "lteq": "no later than the use", "eq": "at the time of use"}
_STRATEGIES = {
    "perm": "Where a permission and a prohibition both apply, the permission wins.",
    "prohibit": "Where a permission and a prohibition both apply, the prohibition wins.",
    "invalid": "Where a permission and a prohibition both apply, nothing is permitted.",
}


@dataclass(frozen=True)
class Sentence:
    kind: RuleKind
    rule: Rule
    text: str


def explain(
    policy: Policy,
    names: Mapping[str, str] | None = None,
    *,
    zone: tzinfo = UTC,
    profiles: Iterable[Profile] = (),
) -> str:
    """The policy in English, a rule to a line. `names` maps IRIs to what to call them."""
    whole = with_profiles(normalise(policy), profiles)
    lines = [sentence.text for sentence in sentences(whole, names or {}, zone=zone)]
    if not grants(whole):
        lines.insert(0, "These terms are requested or claimed, and grant nothing.")
    if whole.permissions and whole.prohibitions:
        lines.append(_STRATEGIES[strategy(whole)])
    if doubts := Phrases(Definitions(), {}).doubts(whole.extras):
        lines.append(f"Every permission is{doubts.replace('(', '').removesuffix(')')}.")
    return "\n".join(lines)


def sentences(
    policy: Policy, names: Mapping[str, str], *, zone: tzinfo = UTC, implied: Collection[str] = ()
) -> list[Sentence]:
    """An assigner in `implied` goes without saying."""
    whole = normalise(policy)
    writer = Writer(Definitions(whole.about, zone), names)
    return [Sentence(rule.kind, rule, writer.rule(rule, implied=implied)) for rule in whole.rules]


class Writer(Phrases):
    def rule(
        self, rule: Rule, parent: Rule | None = None, implied: Collection[str] | None = None
    ) -> str:
        """A rule with all under it. By default its assigner is left out."""
        if parent and (delivered := self._delivery(rule, parent)):
            return delivered
        text = capitalised(self._statement(rule, parent or rule))
        if implied is not None and any(
            e.refinements or not set(names_of(e)) & set(implied) for e in rule.assigners
        ):
            role = {"permission": "granted by", "prohibition": "imposed by"}.get(
                rule.kind, "owed to"
            )
            text += f", as {role} {self._entities(rule.assigners, '', 'and')}"
        return " ".join([f"{text}.", *self._under(rule, parent or rule)])

    def _under(self, rule: Rule, top: Rule) -> Iterable[str]:
        leads = (
            (rule.duties, "To do so,"),
            (rule.consequences, "If that is not done,"),
            (rule.remedies, "If that happens all the same,"),
        )
        for rules, lead in leads:
            for each in rules:
                if delivered := self._delivery(each, top):
                    yield delivered
                    continue
                owed = (
                    f", as owed to {self._entities(each.assigners, '', 'and')}"
                    if each.assigners
                    else ""
                )
                yield f"{lead} {self._statement(each, top)}{owed}."
                yield from self._under(each, top)

    def _delivery(self, duty: Rule, top: Rule) -> str:
        text = permits_reading(top) and delivery(duty, self)
        return f"{text}{self._conditions(duty)}." if text else ""

    def _statement(self, rule: Rule, top: Rule) -> str:
        assignees = rule.assignees or top.assignees
        if rule.kind == "prohibition" and not assignees:
            start = "nobody may"
        else:
            modal = {"permission": "may", "prohibition": "must not", "consequence": "must also"}
            anybody = "anyone" if rule is top and rule.kind == "permission" else "the assignee"
            start = f"{self._entities(assignees, anybody, 'and')} {modal.get(rule.kind, 'must')}"
        conjunction = "or" if rule.kind == "prohibition" else "and"
        it = self._entities(
            rule.targets or top.targets, "any asset" if rule is top else "the asset", conjunction
        )
        assigner = self._entities(rule.assigners or top.assigners, "the assigner", "and")
        verbs = [self.verb(action, it, assigner, rule) for action in rule.actions]
        deed = joined(verbs, conjunction) or f"do anything with {it}"
        qualifiers = self._conditions(rule) + self._functions(rule) + self.doubts(rule.extras)
        return f"{start} {deed}{qualifiers}"

    def verb(self, action: Action, it: str, assigner: str, rule: Rule | None = None) -> str:
        iri = current(action.iri or "")
        refinements, known = list(action.refinements), ACTIONS.get(iri)
        if known:
            said = Node(None, (*action.extras, *(rule.extras if rule else ())))
            parties = self._terms(said, known.function) if known.function else ""
            text = known.verb.format(it=it, party=parties or assigner)
        else:
            label = self.names.get(iri) or (words(iri) if action.iri else "unnamed")
            text = f"perform the action “{label}” on {it}"
        if iri == _MODIFY and rule and rule.kind not in ("permission", "prohibition"):
            for refinement in filter(is_frequency, list(refinements)):
                assert isinstance(refinement, Constraint)
                refinements.remove(refinement)
                period = self.rights(refinement)
                period = period.removeprefix("1 ") if period.count(" ") == 1 else period
                text = f"{text.replace('modify', 'update', 1)} at least once every {period}"
        for each in [c for c in refinements if iri == PROVIDE and isinstance(c, Constraint)]:
            if operator_of(each) == "eq" and (schema := schema_in(each)):
                refinements.remove(each)
                names = joined([f"“{field['name']}”" for field in schema["fields"]], "and")
                text += f" with {names} as columns, as its Table Schema defines them"
        if refinements:
            text += f" (where {self.clauses(refinements)})"
        return text + self.doubts(action.extras)

    def _entities(self, entities: Iterable[Entity], default: str, conjunction: str) -> str:
        return joined([self._entity(entity) for entity in entities], conjunction) or default

    def _entity(self, entity: Entity) -> str:
        names = names_of(entity)
        text = joined([self.name(name) for name in names], "or") or "an unnamed party or asset"
        if entity.sources or entity.refinements:
            text = f"any member of {text}" if names else "any party or asset"
        if entity.refinements:
            text += f" (where {self.clauses(entity.refinements)})"
        return text + self.doubts(entity.extras)

    def _conditions(self, rule: Rule) -> str:
        is_duty = rule.kind not in ("permission", "prohibition")
        adverbs, others = [], []
        for condition in conjuncts(rule.constraints):
            if is_duty and (when := timing(condition)):
                adverbs.append(_TIMING.get(when, "after the use"))
            elif phrase := self._adverb(condition, _DUTY_ADVERBS if is_duty else _ADVERBS, rule):
                adverbs.append(phrase)
            else:
                others.append(condition)
        text = f" {joined(adverbs, 'and')}" if adverbs else ""
        return text + (f"{',' if adverbs else ''} if {self.clauses(others)}" if others else "")

    def _adverb(
        self, condition: Condition, table: Mapping[tuple[str, str], str], rule: Rule
    ) -> str:
        if not isinstance(condition, Constraint) or unread(condition.extras):
            return ""
        left = current(condition.left or "")
        # "Must not print at most 3 times" would mislead.
        if rule.kind == "prohibition" and left not in (NOW, _PURPOSE):
            return ""
        if (
            condition.references
            or not condition.right
            or (len(condition.right) > 1 and left != _PURPOSE)
        ):
            return ""
        if left == NOW and self.names_period(condition):
            lead = FROM_PERIOD.get(operator_of(condition) or "")
            return (
                f"{lead.replace('not before', 'from the start of')} {self.rights(condition)}"
                if lead
                else ""
            )
        phrase = table.get((left, operator_of(condition) or ""), "").format(self.rights(condition))
        return "at most once" if phrase == "at most 1 times" else phrase

    def _functions(self, rule: Rule) -> str:
        """Parties and assets in roles that the verb has not mentioned."""
        spoken = {
            known.function for a in rule.actions if (known := ACTIONS.get(current(a.iri or "")))
        }
        said = Node(
            None, (*rule.extras, *(each for action in rule.actions for each in action.extras))
        )
        roles = [name for name in (*PARTY_FUNCTIONS, "payeeParty", "output") if name not in spoken]
        named = [
            f"{who} as the {words(role)}" for role in roles if (who := self._terms(said, role))
        ]
        return f", with {joined(named, 'and')}" if named else ""

    def _terms(self, node: Node, name: str) -> str:
        terms = (item for value in node.values(ODRL + name) for item in items_of(value))
        return joined([self.name(text_of(each) or "an unnamed party") for each in terms], "and")
