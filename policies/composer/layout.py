"""A form as nested sentences of controls, for its template to draw."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC

from policies import documents
from policies.composer.controls import Control, select, unit_inputs, value_inputs, words
from policies.composer.fields import is_iri
from policies.composer.form import LOGIC, MAX_DEPTH, Condition, Form, Rule, child_path
from policies.composer.parts import UNDER, Fault, functions_of
from policies.composer.source import source_of
from policies.composer.vocabulary import DETAILS, SHAPES, Groups, Vocabulary
from policies.odrl.delivering import LEAD
from policies.odrl.phrases import capitalised
from policies.odrl.times import period_of, time_text
from policies.odrl.verbalise import Writer
from policies.odrl.vocabulary import SET_OPERATORS

_MODALS = [("permission", "may"), ("prohibition", "must not"), ("obligation", "must")]
_WHEN = [("before", "Before use,"), ("after", "After use,"), ("", "In return,")]
_LEADS = {"consequence": "If that is not done,", "remedy": "If it happens all the same,"}
_DAYS = {
    "lt": "Until 00:00 UTC on that day, which is not included.",
    "lteq": "That day is included, until midnight UTC.",
    "gt": "From midnight UTC at the end of that day.",
    "gteq": "From 00:00 UTC on that day.",
    "eq": "All of that day, in UTC.",
}
_SHAPING_HINTS = {
    "acd:selectRows": "A row whose cell is empty is left out. Write dates as 2030-12-31.",
    "acd:pseudonymize": "The same value gets the same token within one agreement, and in no other.",
    "anonymize": "Values become ranges and sets until each row is like enough others.",
    "aggregate": "Later steps see the groups, “count”, and columns such as “sum_rain”.",
    "watermark": "A number or date moves a little; other text becomes another value of its column.",
}
_HINTS = {
    "purpose": "The consumer states it, and is bound by it. Each includes its narrower purposes.",
    "spatial": "As the operator has verified it. An unverified consumer does not qualify.",
    "industry": "As the operator has verified it.",
    "count": "Counted for each organisation, the use being asked for included.",
}


@dataclass
class Block:
    """One rule, condition or group. `kept` is its wording, if it cannot be edited."""

    path: str
    kind: str
    title: str
    hidden: dict[str, object]
    controls: list[Control] = field(default_factory=list)
    kept: str = ""
    hint: str = ""
    errors: list[str] = field(default_factory=list)
    inner: list["Block"] = field(default_factory=list)
    # Each command with its label.
    additions: list[tuple[str, str]] = field(default_factory=list)
    duties: list["Block"] = field(default_factory=list)


class Layout:
    def __init__(self, form: Form, vocabulary: Vocabulary, faults: list[Fault]) -> None:
        self.form, self.vocabulary, self.faults = form, vocabulary, faults
        self.source = source_of(form.source)
        self.writer = Writer(vocabulary.definitions, {**documents.ROLE_NAMES, **vocabulary.names})

    def rules(self) -> list[Block]:
        return [
            self._rule(rule, child_path("", "rules", number), f"Rule {number + 1}", rule.kind)
            for number, rule in enumerate(self.form.rules)
        ]

    def _block(self, part: Rule | Condition, path: str, kind: str, title: str, was: str) -> Block:
        hidden: dict[str, object] = {path: was}
        hidden |= {} if part.origin is None else {f"{path}-origin": part.origin}
        hidden |= {f"{path}-kept": "1"} if part.kept else {}
        errors = [fault.message for fault in self.faults if fault.path == path]
        return Block(path, kind, title, hidden, errors=list(dict.fromkeys(errors)))

    def _marked(self, path: str, controls: list[Control]) -> list[Control]:
        wrong = {fault.field for fault in self.faults}
        return [replace(each, path=path, is_invalid=each.id in wrong) for each in controls]

    def _list(
        self,
        path: str,
        name: str,
        values: list[str],
        inputs: Callable[[str, str, str], list[Control]],
        conjunction: str,
        noun: str,
        can_grow: bool = True,
    ) -> list[Control]:
        controls = []
        for number, value in enumerate(values or [""]):
            controls += [words(conjunction)] if number else []
            controls += inputs(f"{path}-{name}{number}", f"{path}-{name}", value)
            if len(values) > 1:
                label = f"Remove {noun} {number + 1}"
                controls.append(Control("button", f"less:{path}:{name}:{number}", "", "×", label))
        if can_grow and values and values[-1].strip():
            label = f"Add another {noun}"
            more = Control("button", f"more:{path}:{name}", "", f"+ {conjunction}", label)
            controls.append(replace(more, id=f"{path}-{name}-more"))
        return controls

    def _parties(
        self, rule: Rule, path: str, role: str, label: str, groups: Groups
    ) -> list[Control]:
        values = getattr(rule, role)
        if len(values) > 1:
            groups = [(title, [c for c in choices if c[0]]) for title, choices in groups]

        def inputs(id: str, name: str, value: str) -> list[Control]:
            shown = self.writer.name(value) if value else ""
            return [replace(select(id, name, label, value, groups, shown), reshapes=True)]

        noun = "target" if role == "targets" else "party"
        return self._list(path, role, values, inputs, "and", noun, role != "targets")

    def _rule(
        self, rule: Rule, path: str, title: str, kind: str, owner_owes: bool = False
    ) -> Block:
        block = self._block(rule, path, kind, title, next(iter(rule.actions), ""))
        if rule.kept:
            base = self.source.rule(rule.origin)
            block.kept = self.writer.rule(base) if base else "Nothing."
            block.hidden[f"{path}-kind"] = rule.kind
            return block
        if self._shapes(rule, kind):
            return self._shaping(block, rule)
        is_top = "-" not in path
        owner_owes = self.vocabulary.kind == "provision" if is_top else owner_owes
        is_right = kind in ("permission", "prohibition")
        block.controls = self._marked(path, self._sentence(rule, path, kind, owner_owes))
        action = next(iter(rule.actions), "")
        block.inner = [
            *self._conditions(rule.refinements, path, "refinements", "where", action),
            *self._conditions(rule.conditions, path, "conditions", "if", is_duty=not is_right),
        ]
        if rule.targets and is_top:
            block.hint = "A rule that names its target can be offered on that dataset alone."
        additions = [("condition", "", "Condition")]
        if is_right:
            additions += [("condition", "period", "Date range"), ("condition", "group", "Group")]
        if self.vocabulary.definitions.periods:
            additions.insert(1, ("condition", "named", "Named period"))
        if not is_right and not owner_owes:
            additions.insert(0, ("condition", "deadline", "Deadline"))
        if not is_right and (action in DETAILS or rule.refinements):
            additions.insert(0, ("refinement", "", "Detail"))
        if kind == "permission" and self.vocabulary.kind == "access":
            additions.append(("duty", "shaping", "Shape the data"))
        if kind == "permission":
            additions += [
                ("duty", "before", "Duty before use"),
                ("duty", "after", "Duty after use"),
            ]
        elif kind in UNDER:
            additions.append(("duty", "", capitalised(UNDER[kind][0])))
        block.additions = [(f"{verb}:{path}:{what}", label) for verb, what, label in additions]
        inner = UNDER.get(kind, UNDER["duty"])[0]
        block.duties = [
            self._rule(
                duty,
                child_path(path, "duties", number),
                f"{capitalised(inner)} {number + 1}",
                inner,
                owner_owes,
            )
            for number, duty in enumerate(rule.duties)
        ]
        return block

    def _shapes(self, rule: Rule, kind: str) -> bool:
        is_plain = not (
            rule.when or rule.assignees or rule.assigners or rule.targets or rule.duties
        )
        is_one = len(rule.actions) == 1 and rule.actions[0] in SHAPES
        return is_plain and is_one and kind == "duty" and self.vocabulary.kind == "access"

    def _shaping(self, block: Block, rule: Rule) -> Block:
        path, [action] = block.path, rule.actions
        groups = self.vocabulary.actions("shaping")
        way = select(f"{path}-actions0", f"{path}-actions", "How it is delivered", action, groups)
        block.controls = self._marked(path, [words(LEAD), replace(way, reshapes=True)])
        block.hint = _SHAPING_HINTS.get(action, "")
        if not self.vocabulary.columns:
            block.hint = f"Choose a dataset at the top to pick its columns. {block.hint}"
        block.inner = [
            *self._conditions(rule.refinements, path, "refinements", "where", action),
            *self._conditions(rule.conditions, path, "conditions", "if"),
        ]
        if action == "acd:selectRows":
            block.additions = [
                (f"refinement:{path}:", "Test"),
                (f"refinement:{path}:group", "Group"),
            ]
        elif len(rule.refinements) < len(DETAILS[action]):
            block.additions = [(f"refinement:{path}:", "Detail")]
        return block

    def _sentence(self, rule: Rule, path: str, kind: str, owner_owes: bool) -> list[Control]:
        vocabulary, is_top = self.vocabulary, "-" not in path
        subject, other = ("the owner", "the consumer")[:: 1 if owner_owes else -1]
        is_right = kind in ("permission", "prohibition")
        controls = []
        if kind == "duty":
            when = f"{path}-when"
            controls.append(select(when, when, "When", rule.when, [("", _WHEN)]))
        elif not is_top:
            controls.append(words(_LEADS[kind]))
        subject = capitalised(subject) if is_top else subject
        if owner_owes and not rule.assignees:
            controls.append(words(subject))
        else:
            groups = vocabulary.parties(subject, many=is_right)
            controls += self._parties(rule, path, "assignees", "Who", groups)
        if is_top:
            modal = select(f"{path}-kind", f"{path}-kind", "May or must", kind, [("", _MODALS)])
            controls.append(replace(modal, reshapes=True))
        else:
            controls.append(words("must"))
        role = "right" if is_right else "promise" if owner_owes else "duty"

        def action(id: str, name: str, value: str) -> list[Control]:
            shown = vocabulary.verb(value, role) if value else ""
            chosen = select(id, name, "Do what", value, vocabulary.actions(role), shown)
            return [replace(chosen, reshapes=True)]

        conjunction = "or" if kind == "prohibition" else "and"
        actions = self._list(path, "actions", rule.actions, action, conjunction, "action", is_right)
        controls += actions
        if functions_of(rule.actions):
            name, groups = f"{path}-party", vocabulary.parties(other)
            controls.append(select(name, name, "Whom", rule.party, groups))
        if rule.targets:
            groups = [("", [("", "the dataset on offer")])]
            controls += [words("meaning"), *self._parties(rule, path, "targets", "Target", groups)]
        if rule.assigners or (owner_owes and kind == "obligation"):
            lead = "as decided by" if is_right else "as owed to"
            parties = self._parties(rule, path, "assigners", "Owed to", vocabulary.parties(other))
            controls += [words(lead), *parties]
        return controls

    def _conditions(
        self,
        conditions: list[Condition],
        path: str,
        name: str,
        lead: str,
        refines: str = "",
        is_duty: bool = False,
    ) -> list[Block]:
        blocks = []
        for number, condition in enumerate(conditions):
            inner = child_path(path, name, number)
            noun = (
                "Detail" if name == "refinements" else "Group" if condition.logic else "Condition"
            )
            block = self._block(condition, inner, "condition", f"{noun} {number + 1}", "")
            controls = [words("and" if number else lead)] if lead else []
            if condition.kept:
                base = self.source.condition(condition.origin)
                block.kept = self.writer.clause(base) if base else "Nothing."
            elif condition.logic:
                controls += self._group(block, condition, refines, is_duty)
            else:
                block.hidden[inner] = condition.operand
                controls += self._comparison(block, condition, refines, is_duty)
            block.controls = self._marked(inner, controls)
            blocks.append(block)
        return blocks

    def _group(self, block: Block, group: Condition, refines: str, is_duty: bool) -> list[Control]:
        path, block.kind = block.path, "group"
        block.inner = self._conditions(group.conditions, path, "conditions", "", refines, is_duty)
        block.additions = [(f"condition:{path}:", "Condition")]
        if path.count("-") < MAX_DEPTH - 3:
            block.additions += [(f"condition:{path}:period", "Date range")] * (not refines)
            if self.vocabulary.definitions.periods and not refines:
                block.additions.append((f"condition:{path}:named", "Named period"))
            block.additions.append((f"condition:{path}:group", "Group"))
        name, groups = f"{path}-logic", [("", list(LOGIC.items()))]
        return [select(name, name, "How many must hold", group.logic, groups), words("of these:")]

    def _comparison(
        self, block: Block, condition: Condition, refines: str, is_duty: bool
    ) -> list[Control]:
        vocabulary, path, name = self.vocabulary, block.path, condition.operand
        field, shown = f"{path}-operand", name and vocabulary.wording(name, refines)
        chosen = select(field, field, "About what", name, vocabulary.operands(refines), shown)
        controls = [replace(chosen, reshapes=True)]
        if not (operand := vocabulary.operand(name)):
            return controls
        field, operator = f"{path}-operator", condition.operator
        of_period = operand.type == "time" and any(map(is_iri, condition.values))
        groups = [("", vocabulary.operators(operand, operator, of_period))]
        controls.append(
            replace(select(field, field, "Comparison", operator, groups), reshapes=True)
        )

        def inputs(id: str, name: str, value: str) -> list[Control]:
            return value_inputs(id, name, operand, value, vocabulary)

        conjunction = "and" if operator in ("isAllOf", "hasPart") else "or"
        several = operator in SET_OPERATORS
        values = self._list(path, "values", condition.values, inputs, conjunction, "value", several)
        if several and values[-1].type == "text":
            # It is typed in, so no redrawing would bring the button.
            more = f"more:{path}:values"
            values.append(Control("button", more, f"{path}-more", "+ or", "Add another value"))
        block.hint = _HINTS.get(name, "")
        if of_period:
            block.hint = "The policy keeps the period as it is defined when the policy is saved."
        elif operand.type == "time":
            has_clock = any("T" in value for value in condition.values)
            block.hint = "The time is in UTC." if has_clock else _DAYS.get(operator, "")
            # A browser shows a date in its own order of day and month.
            if period := period_of(next(iter(condition.values), ""), UTC):
                block.hint = f"{time_text(period).removesuffix(' (UTC)')}. {block.hint}"
        if is_duty and name in ("dateTime", "elapsedTime") and operator in ("lt", "lteq"):
            block.hint = f"This is the deadline. {block.hint}".strip()
        return [*controls, *values, *unit_inputs(f"{path}-unit", operand, condition.unit)]
