"""From the fields that a browser posts to a form, with its buttons' commands carried out."""

from collections.abc import Callable, Iterable
from dataclasses import fields as fields_of
from typing import Any

from django.http import QueryDict

from policies.composer import fields
from policies.composer.form import (
    LISTS,
    MAX_DEPTH,
    BadForm,
    Condition,
    Form,
    Node,
    Rule,
    child_path,
    walk,
)
from policies.composer.parts import functions_of
from policies.composer.vocabulary import DETAILS, SHAPES, Vocabulary

_PARTIES = ("assignees", "assigners", "targets")


def source_in(data: QueryDict) -> str:
    # Browsers send CRLF, which would make an untouched document a new version.
    return data.get("source", "").replace("\r\n", "\n")


def posted_form(data: QueryDict, vocabulary: Vocabulary) -> Form:
    form = Form([], data.get("conflict", "prohibit"), source_in(data), number_in(data.get("rest")))
    _fill(form, "", data, vocabulary)
    return form.checked()


def number_in(text: str | None) -> int | None:
    return int(text) if text and text.isascii() and text.isdecimal() and len(text) < 10 else None


def _fill(
    node: Node, path: str, data: QueryDict, vocabulary: Vocabulary, refines: str = ""
) -> None:
    """Each part has a field named by its path, which holds its operand or action as shown."""
    if path.count("-") > MAX_DEPTH:
        raise BadForm(f"A form can be nested {MAX_DEPTH} levels deep.")
    for name, (_, kind) in LISTS.items():
        holder = getattr(node, name, None)
        if name == "refinements" and isinstance(node, Rule):
            refines = next(iter(node.actions), "")
        elif isinstance(node, Rule):
            refines = ""
        while holder is not None and (inner := child_path(path, name, len(holder))) in data:
            part = _part(kind(), inner, data)
            _fill(part, inner, data, vocabulary, refines)
            if isinstance(part, Rule):
                _follow_action(part, str(data[inner]), vocabulary)
            elif not part.logic and not part.kept and part.operand != data[inner]:
                part = _follow_operand(part, str(data[inner]), refines, vocabulary)
            holder.append(part)


def _part(part: Any, path: str, data: QueryDict) -> Any:
    for name in (each.name for each in fields_of(part) if each.name not in LISTS):
        key, blank = f"{path}-{name}", getattr(part, name)
        if isinstance(blank, list):
            given = data.getlist(key)
            setattr(part, name, [] if name in _PARTIES and given == [""] else given)
        elif name == "origin":
            part.origin = number_in(data.get(key))
        elif key in data:
            setattr(part, name, True if name == "kept" else data[key])
    for number, clock in enumerate(
        data.getlist(f"{path}-clock")[: len(vars(part).get("values", ()))]
    ):
        if clock:
            part.values[number] += f"T{clock}{':00' if len(clock) == 5 else ''}Z"
    return part


def _follow_action(rule: Rule, was: str, vocabulary: Vocabulary) -> None:
    """Another action asks for its own details, and has no use for those of the last."""
    now = next(iter(rule.actions), "")
    rule.party = rule.party if functions_of(rule.actions) else ""
    if now != was and not rule.kept:
        outdated = [each.operand for each in DETAILS.get(was, [])]
        kept = (each for each in rule.refinements if each.operand not in outdated)
        rule.refinements = [] if was in SHAPES else list(kept)
        # As the consumer's own duty, anonymising needs no columns.
        is_own = now in SHAPES and (rule.when or vocabulary.kind != "access")
        if rule.kind in ("duty", "obligation") and not rule.refinements and not is_own:
            rule.refinements = vocabulary.first_details(now)
    if rule.kind != "permission":
        for duty in rule.duties:
            duty.when = ""


def _follow_operand(part: Condition, was: str, refines: str, vocabulary: Vocabulary) -> Condition:
    """What was entered stays if the new operand takes the same kind of value."""
    old, new = (vocabulary.operand(name) for name in (was, part.operand))
    if old and new and fields.type_of(old) == fields.type_of(new) and refines not in DETAILS:
        return part
    return vocabulary.new_condition(part.operand, refines)


def carry_out(form: Form, commands: Iterable[str], vocabulary: Vocabulary) -> str:
    """Paths are those of the form as it was posted. Returns the id of the control to focus."""
    parts: dict[str, tuple[Any, list[Any]]] = {path: (p, holder) for path, p, holder in walk(form)}
    parts[""] = form, []
    focused: tuple[Any, str] | None = None
    for command in commands:
        verb, path, argument = [*command.split(":", 2), "", ""][:3]
        if path not in parts:
            continue
        node, holder = parts[path]
        if verb == "remove" and path:
            holder[:] = [each for each in holder if each is not node]
            focused = parts[path.rpartition("-")[0]][0], "add"
        elif verb in ("more", "less") and not getattr(node, "kept", False):
            focused = _change_list(node, verb, argument) or focused
        elif verb in _ADDITIONS and isinstance(node, _ADDITIONS[verb][0]):
            focused = _ADDITIONS[verb][1](node, argument, vocabulary)
    paths = {id(part): path for path, part, _ in walk(form.checked())} | {id(form): "rules"}
    return f"{paths[id(focused[0])]}-{focused[1]}" if focused and id(focused[0]) in paths else ""


def _change_list(node: Node, verb: str, argument: str) -> tuple[Node, str] | None:
    name, _, place = argument.partition(":")
    if name not in (*_PARTIES, "actions", "values") or not hasattr(node, name):
        return None
    values = getattr(node, name)
    if verb == "more":
        # Beside a period goes another period, and not a date.
        is_time = isinstance(node, Condition) and node.operand == "dateTime"
        values.append(next(filter(fields.is_iri, values), "") if is_time else "")
    elif (number := number_in(place)) is not None:
        del values[number : number + 1]
    return node, f"{name}{max(len(values) - 1, 0)}"


def _add_rule(form: Form, kind: str, vocabulary: Vocabulary) -> tuple[Node, str]:
    usual = {("access", "permission"): "read", ("provision", "obligation"): "modify"}
    rule = Rule(kind, actions=[usual.get((vocabulary.kind, kind), "")])
    _follow_action(rule, "", vocabulary)
    form.rules.append(rule)
    return rule, "actions0"


def _add_duty(rule: Rule, when: str, vocabulary: Vocabulary) -> tuple[Node, str]:
    duty = (
        Rule(actions=[next(iter(SHAPES))]) if when == "shaping" else Rule(actions=[""], when=when)
    )
    _follow_action(duty, "", vocabulary)
    rule.duties.append(duty)
    return rule.duties[-1], "actions0"


def _add_refinement(rule: Rule, what: str, vocabulary: Vocabulary) -> tuple[Node, str]:
    if what == "group":
        rule.refinements.append(Condition(logic="or", conditions=[Condition(), Condition()]))
        return rule.refinements[-1], "logic"
    action, used = next(iter(rule.actions), ""), [each.operand for each in rule.refinements]
    names = (name for name, _ in vocabulary.operands(action)[0][1] if name not in used)
    rule.refinements.append(vocabulary.new_condition(next(names, ""), action))
    return rule.refinements[-1], "operand"


def _add_condition(node: Rule | Condition, what: str, vocabulary: Vocabulary) -> tuple[Node, str]:
    if what == "group":
        node.conditions.append(Condition(logic="or", conditions=[Condition(), Condition()]))
        return node.conditions[-1], "logic"
    if what == "period":
        days = [Condition("dateTime", operator, [""]) for operator in ("gteq", "lteq")]
        together = getattr(node, "logic", "") in ("", "and")
        node.conditions += days if together else [Condition(logic="and", conditions=days)]
        return days[0], "values0"
    if what == "named" and (periods := vocabulary.definitions.periods):
        first = min(periods.values(), key=lambda period: period.label.casefold())
        node.conditions.append(Condition("dateTime", "isPartOf", [first.iri]))
        return node.conditions[-1], "values0"
    if what == "deadline":
        node.conditions.append(Condition("elapsedTime", "lteq", ["30"], "days"))
        return node.conditions[-1], "values0"
    node.conditions.append(Condition())
    return node.conditions[-1], "operand"


_ADDITIONS: dict[str, tuple[Any, Callable[[Any, str, Vocabulary], tuple[Node, str]]]] = {
    "rule": (Form, _add_rule),
    "duty": (Rule, _add_duty),
    "refinement": (Rule, _add_refinement),
    "condition": (Rule | Condition, _add_condition),
}
