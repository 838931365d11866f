"""From a query's text to a `Query`."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from lark import Token

from core.text import unfenced
from monitoring.timeline.facts import spelling
from monitoring.timeline.facts.model import INSTANT, IRI, TYPE, Literal, Term, literal
from monitoring.timeline.tql.checking import check
from monitoring.timeline.tql.errors import QueryError
from monitoring.timeline.tql.grammar import tree_of
from monitoring.timeline.tql.query import (
    PRIME,
    Block,
    Expression,
    Operation,
    Pattern,
    Query,
    Sequence,
    Variable,
)

MAX_LENGTH = 10_000
MAX_PATTERNS = 50
MAX_DEPTH = 50
_DAY = 86_400
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY, "week": 7 * _DAY}
_PASTED = str.maketrans("\u201c\u201d\u201e\u2019\u02c6\u2212", '"""\'^-')
_NO_TEXT = re.compile("[\0\ud800-\udfff]")
_STRING_OR_ODD = re.compile(r'("(?:\\.|[^"\\\n])*")|[^\x00-\x7f]')
_SCOPES = ("as_of", "between", "throughout", "ever", "last")


def parse(text: str, prefixes: Mapping[str, str] = spelling.PREFIXES) -> Query:
    """Raises `QueryError`. The result is shared between callers, who must not change it."""
    return _parse(text, tuple(prefixes.items()))


@lru_cache(maxsize=256)
def _parse(text: str, prefixes: tuple[tuple[str, str], ...]) -> Query:
    if len(text) > MAX_LENGTH:
        raise QueryError(f"A query can be at most {MAX_LENGTH:,} characters.", text, MAX_LENGTH)
    text = unfenced(text).replace("\r\n", "\n").replace("\r", "\n")
    if odd := _NO_TEXT.search(text):
        raise QueryError("This is not a character of text.", text[: odd.start()], odd.start())
    if not text.isascii():
        # Quotes that a word processor curled are mended, but not those inside a proper string.
        text = _STRING_OR_ODD.sub(lambda found: found[1] or found[0].translate(_PASTED), text)
    query = _Builder(Query(text, spelling.PREFIXES | dict(prefixes))).build(tree_of(text))
    check(query)
    return query


class _Builder:
    """Walks lark's tree, whose nodes are trees or tokens as the grammar says."""

    def __init__(self, query: Query) -> None:
        self.query, self.patterns = query, 0

    def fail(self, message: str, node: Any) -> QueryError:
        return QueryError(message, self.query.text, _position(node))

    def build(self, tree: Any) -> Query:
        query, seen = self.query, set()
        for node in tree.children:
            kind, parts = str(node.data), node.children
            group = "scope" if kind in _SCOPES else kind
            if group in seen and kind != "prefix":
                raise self.fail("The query already has a clause of this kind.", node)
            seen.add(group)
            if kind == "prefix":
                if not parts[0].endswith(":"):
                    raise self.fail("A prefix ends with its colon.", node)
                query.prefixes[parts[0][:-1]] = parts[1][1:-1]
            elif kind == "select":
                query.distinct = any(part.type == "DISTINCT" for part in parts)
                query.columns = list(dict.fromkeys(_variables(parts)))
            elif kind == "where":
                query.where = self.block(parts[0])
            elif kind == "sequence":
                query.sequence = self.sequence(parts)
            elif kind in _SCOPES:
                self.scope(kind, parts)
            elif kind == "valid_at":
                query.valid_at = self.time(parts[1])
            elif kind == "latest":
                query.latest = _variables(parts)
            elif kind == "order":
                keys = [key.children for key in parts[1:]]
                query.order = [(_variables(key)[0], key[-1].type == "DESC") for key in keys]
            else:
                query.limit = self.count(parts[1], least=0)
        return query

    def scope(self, kind: str, parts: list[Any]) -> None:
        query = self.query
        query.scope = "between" if kind in ("ever", "last") else kind
        if kind == "throughout" and query.sequence:
            raise self.fail("A sequence takes BETWEEN or AS OF, not THROUGHOUT.", parts[0])
        if kind == "last":
            query.last = self.count(parts[1], least=1) * _seconds(parts[2]) * 1_000_000
            query.times.setdefault(Literal(0, INSTANT), _position(parts[0]))
        elif kind != "ever":
            query.end = self.time(parts[-1])
            if getattr(parts[-1], "type", "") == "DATE":
                query.end = spelling.last_instant(parts[-1])
            if kind != "as_of":
                query.start = self.time(parts[1])
                if query.start > query.end:
                    raise self.fail("The period ends before it starts.", parts[2])

    def sequence(self, parts: list[Any]) -> Sequence:
        is_counted = isinstance(parts[0], Token)
        sequence = Sequence(self.count(parts[0], least=1) if is_counted else 0)
        sequence.block = self.block(parts[is_counted], sequence)
        if parts[-1].data == "until":
            sequence.until = self.block(parts[-1].children[0])
        return sequence

    def count(self, token: Token, least: int) -> int:
        if not token.isdecimal() or len(token) > 9 or int(token) < least:
            raise self.fail(f"Expected a whole number from {least} to 999999999.", token)
        return int(token)

    def block(self, tree: Any, sequence: Sequence | None = None, depth: int = 0) -> Block:
        if depth > MAX_DEPTH:
            raise self.fail(f"This is nested deeper than {MAX_DEPTH} levels.", tree)
        block = Block()
        for node in tree.children[1:]:
            parts = node.children
            if node.data == "triples":
                block.patterns += self.triples(parts)
            elif node.data == "filter":
                block.filters.append(self.expression(parts[0]))
            elif node.data == "absent":
                block.absent.append(self.block(parts[0], depth=depth + 1))
            elif sequence is None:
                raise self.fail(f"{parts[0].upper()} belongs directly in NEXT or WHILE.", node)
            elif node.data == "rigid":
                kept = sequence.all_rigid if parts[1].type == "ALL" else sequence.rigid
                kept += _variables(parts)
            else:
                sequence.likely.append(self.likelihood(parts[1:]))
        if not block.patterns:
            raise self.fail("A block needs a pattern: a subject, a predicate and an object.", tree)
        return block

    def likelihood(self, parts: list[Any]) -> Expression:
        if len(parts) == 1:
            return self.expression(parts[0])
        [now] = _variables(parts)
        pair = (Variable(now.name + PRIME, now.position), now)
        if parts[1].type == "WITHIN":
            change = Operation("abs", (Operation("-", pair),))
            return Operation("<=", (change, self.term(parts[2])))
        return Operation(">" if parts[1].type == "RISES" else "<", pair)

    def triples(self, parts: list[Any]) -> list[Pattern]:
        mode = parts[0].lower() if parts[0].type in ("LATEST", "RETRACTED") else ""
        subject, *saids = parts[bool(mode) :]
        patterns = []
        for verb, *objects in (said.children for said in saids):
            for value, *stamps in (each.children for each in objects):
                places = {n: self.place(each) for n, each in enumerate((subject, verb, value), 1)}
                for stamp in stamps:
                    times = stamp.children[stamp.data == "valid" :]
                    for n, each in enumerate(times, 4 if stamp.data == "at" else 5):
                        places[n] = self.place(each)
                        if not isinstance(places[n], Variable):
                            self.time(each)
                patterns.append(Pattern(places, mode))
                self.patterns += 1
                if self.patterns > MAX_PATTERNS:
                    raise self.fail(f"A query can have at most {MAX_PATTERNS} patterns.", value)
        return patterns

    def expression(self, node: Any, depth: int = 0) -> Expression:
        if depth > MAX_DEPTH:
            raise self.fail(f"This is nested deeper than {MAX_DEPTH} levels.", node)
        if isinstance(node, Token) or node.data == "text":
            return self.place(node)
        parts = list(node.children)
        if node.data == "duration":
            return Operation("*", (self.term(parts[0]), literal(_seconds(parts[1]))))
        operator = parts.pop(node.data == "binary")
        operands = tuple(self.expression(part, depth + 1) for part in parts)
        if node.data == "call" and len(parts) != (wanted := 1 + (operator.lower() == "contains")):
            raise self.fail(f"{operator.upper()} takes {('one', 'two')[wanted - 1]}.", operator)
        return Operation(
            "negate" if operator == "-" and len(parts) == 1 else operator.lower(), operands
        )

    def place(self, node: Any) -> Term | Variable:
        return (
            Variable(node[1:], node.start_pos)
            if getattr(node, "type", "") == "VARIABLE"
            else self.term(node)
        )

    def time(self, node: Any) -> int:
        term = self.term(node)
        try:
            time = spelling.time_of(term)
        except ValueError as error:
            raise self.fail(str(error), node) from None
        self.query.times.setdefault(Literal(time, term[1]), _position(node))
        return time

    def term(self, node: Any) -> Term:
        kind = node.type if isinstance(node, Token) else node.data
        if kind in ("A", "IRI", "NAME"):
            return self.name(node)
        datatype = self.name(node.children[-1]) if kind == "text" and _is_typed(node) else None
        try:
            if kind == "text":
                text, *tag = node.children
                if datatype:
                    return spelling.typed(spelling.unquoted(text), datatype)
                return spelling.typed(spelling.unquoted(text), language=tag[0][1:] if tag else None)
            if kind == "TRUTH":
                return literal(node.lower() == "true")
            if kind == "DATE":
                return spelling.instant(str(node))
            return spelling.number("".join(node.children) if kind == "negative" else str(node))
        except ValueError as error:
            raise self.fail(str(error), node) from None

    def name(self, token: Token) -> IRI:
        prefix, _, local = token.partition(":")
        if token.type != "NAME":
            name = TYPE if token.type == "A" else IRI(token[1:-1])
        elif prefix in self.query.prefixes:
            name = IRI(self.query.prefixes[prefix] + local)
        else:
            known = ", ".join(sorted(f"{each}:" for each in self.query.prefixes if each)[:20])
            message = f"The prefix {prefix}: is unknown. Declare it with PREFIX, or use {known}"
            raise self.fail(message, token)
        self.query.names.setdefault(name, _position(token))
        return name


def _seconds(unit: Token) -> int:
    return _SECONDS[unit.casefold().removesuffix("s")]


def _is_typed(text: Any) -> bool:
    return text.children[-1].type in ("NAME", "IRI")


def _variables(parts: list[Any]) -> list[Variable]:
    return [Variable(part[1:], part.start_pos) for part in parts if part.type == "VARIABLE"]


def _position(node: Any) -> int:
    while not isinstance(node, Token):
        node = node.children[0]
    return node.start_pos or 0
