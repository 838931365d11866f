"""From a query's text to a `Query`."""

import re
from collections.abc import Mapping

from core.text import unfenced
from monitoring.timeline.facts import spelling
from monitoring.timeline.facts.model import INSTANT, IRI, STRING, TYPE, Literal, Term, literal
from monitoring.timeline.tql.checking import check
from monitoring.timeline.tql.errors import QueryError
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
from monitoring.timeline.tql.tokens import (
    CONSTANTS,
    END,
    FUNCTIONS,
    LEVELS,
    NAMES,
    SECONDS,
    UNITS,
    Token,
    Tokens,
)

MAX_LENGTH = 10_000
MAX_PATTERNS = 50
MAX_DEPTH = 50
_TOO_DEEP = f"This is nested deeper than {MAX_DEPTH} levels."
_VALUES = (*CONSTANTS, "-")
_PASTED = str.maketrans("\u201c\u201d\u201e\u2019\u02c6\u2212", '"""\'^-')
_NO_TEXT = re.compile("[\0\ud800-\udfff]")
_STRING_OR_ODD = re.compile(r'("(?:\\.|[^"\\\n])*")|[^\x00-\x7f]')
_SCOPES = {"AS": "as_of", "THROUGHOUT": "throughout"} | dict.fromkeys(
    ("BETWEEN", "EVER", "LAST"), "between"
)


def parse(text: str, prefixes: Mapping[str, str] = spelling.PREFIXES) -> Query:
    """Raises `QueryError`."""
    if len(text) > MAX_LENGTH:
        raise QueryError(f"A query can be at most {MAX_LENGTH:,} characters.", text, MAX_LENGTH)
    text = unfenced(text).replace("\r\n", "\n").replace("\r", "\n")
    if odd := _NO_TEXT.search(text):
        raise QueryError("This is not a character of text.", text[: odd.start()], odd.start())
    if not text.isascii():
        # Quotes that a word processor curled are mended, but not those inside a proper string.
        text = _STRING_OR_ODD.sub(lambda found: found[1] or found[0].translate(_PASTED), text)
    query = _Parser(Query(text, {**spelling.PREFIXES, **prefixes})).read()
    check(query)
    return query


class _Parser:
    """Recursive descent, by the syntax in docs/tql.md.

    A parser generator's tree took longer to build than a selective query takes to run.
    """

    def __init__(self, query: Query) -> None:
        self.query, self.patterns = query, 0
        self.tokens = tokens = Tokens(query.text)
        self.take, self.need = tokens.take, tokens.need

    def fail(self, message: str, position: int) -> QueryError:
        return QueryError(message, self.query.text, position)

    def read(self) -> Query:
        query, take, need = self.query, self.take, self.need
        while need("PREFIX", "SELECT")[0] == "PREFIX":
            _, prefix, position = need("name")
            if not prefix.endswith(":"):
                raise self.fail("A prefix ends with its colon.", position)
            query.prefixes[prefix[:-1]] = need("iri")[1][1:-1]
        query.distinct = bool(take("DISTINCT"))
        if not take("*"):
            query.columns = list(dict.fromkeys(self.variables()))
        if take("WHERE"):
            query.where = self.block()
        if opening := take("NEXT", "WHILE"):
            query.sequence = self.sequence(is_counted=opening[0] == "NEXT")
        seen = set()
        while (token := need(END, *_SCOPES, "VALID", "LATEST", "ORDER", "LIMIT"))[0] != END:
            kind, _, position = token
            if (group := "scope" if kind in _SCOPES else kind) in seen:
                raise self.fail("The query already has a clause of this kind.", position)
            seen.add(group)
            if kind in _SCOPES:
                self.scope(kind, position)
            else:
                self.clause(kind)
        return query

    def clause(self, kind: str) -> None:
        query = self.query
        if kind == "VALID":
            self.need("AT")
            query.valid_at = self.time(self.need(*_VALUES))
        elif kind == "LATEST":
            query.latest = [self.variable(), *(self.variables() if self.take("PER") else ())]
        elif kind == "ORDER":
            self.need("BY")
            while key := self.take("variable") if query.order else self.need("variable"):
                way = self.take("ASC", "DESC")
                query.order.append((_variable(key), way is not None and way[0] == "DESC"))
        else:
            query.limit = self.count(least=0)

    def scope(self, kind: str, position: int) -> None:
        query = self.query
        query.scope = _SCOPES[kind]
        if kind == "THROUGHOUT" and query.sequence:
            raise self.fail("A sequence takes BETWEEN or AS OF, not THROUGHOUT.", position)
        if kind == "LAST":
            query.last = self.count(least=1) * SECONDS[self.need(*UNITS)[0]] * 1_000_000
            query.times.setdefault(Literal(0, INSTANT), position)
        elif kind != "EVER":
            if kind != "AS":
                query.start = self.time(self.need(*_VALUES))
            self.need("OF" if kind == "AS" else "AND")
            query.end = self.time(end := self.need(*_VALUES))
            if end[0] == "date":
                query.end = spelling.last_instant(end[1])
            if query.start is not None and query.start > query.end:
                raise self.fail("The period ends before it starts.", end[2])

    def sequence(self, is_counted: bool) -> Sequence:
        sequence = Sequence(self.count(least=1) if is_counted else 0)
        sequence.block = self.block(sequence)
        if self.take("UNTIL") if is_counted else self.need("UNTIL"):
            sequence.until = self.block()
        return sequence

    def count(self, least: int) -> int:
        _, text, position = self.need("number")
        if not text.isdecimal() or len(text) > 9 or int(text) < least:
            raise self.fail(f"Expected a whole number from {least} to 999999999.", position)
        return int(text)

    def variable(self) -> Variable:
        return _variable(self.need("variable"))

    def variables(self) -> list[Variable]:
        found = [self.variable()]
        while token := self.take("variable"):
            found.append(_variable(token))
        return found

    def block(self, sequence: Sequence | None = None, depth: int = 0) -> Block:
        opening, block = self.need("{")[2], Block()
        if depth > MAX_DEPTH:
            raise self.fail(_TOO_DEEP, opening)
        while True:
            if first := self.take("variable", *NAMES, "LATEST", "RETRACTED"):
                block.patterns += self.triples(first)
            kind, _, position = self.need("}", ".", "FILTER", "NOT", "RIGID", "LIKELY")
            if kind == "}":
                break
            if kind == "FILTER":
                block.filters.append(self.test())
            elif kind == "NOT":
                block.absent.append(self.block(depth=depth + 1))
            elif kind != ".":
                if sequence is None:
                    raise self.fail(f"{kind} belongs directly in NEXT or WHILE.", position)
                self.constrain(sequence, kind)
        if not block.patterns:
            message = "A block needs a pattern: a subject, a predicate and an object."
            raise self.fail(message, opening)
        return block

    def constrain(self, sequence: Sequence, kind: str) -> None:
        if kind == "LIKELY":
            token = self.take("variable")
            sequence.likely.append(self.trend(_variable(token)) if token else self.test())
            return
        kept = sequence.all_rigid if self.take("ALL") else sequence.rigid
        kept.append(self.variable())
        while self.take(","):
            kept.append(self.variable())

    def trend(self, now: Variable) -> Expression:
        pair = (Variable(now.name + PRIME, now.position), now)
        kind = self.need("RISES", "FALLS", "WITHIN")[0]
        if kind == "WITHIN":
            change = Operation("abs", (Operation("-", pair),))
            return Operation("<=", (change, self.term(self.need("number"))))
        return Operation(">" if kind == "RISES" else "<", pair)

    def triples(self, first: Token) -> list[Pattern]:
        take, need, patterns = self.take, self.need, []
        mode = first[1].lower() if first[0] in ("LATEST", "RETRACTED") else ""
        subject = self.place(need("variable", *NAMES) if mode else first)
        separator = ";"
        while True:
            if separator == ";":
                verb = self.place(need("variable", *NAMES, "A"))
            value = need("variable", *NAMES, *_VALUES)
            places = {1: subject, 2: verb, 3: self.place(value)}
            if take("AT"):
                places[4] = self.stamp()
            if take("VALID"):
                places[5] = self.stamp()
                need("TO")
                places[6] = self.stamp()
            patterns.append(Pattern(places, mode))
            self.patterns += 1
            if self.patterns > MAX_PATTERNS:
                raise self.fail(f"A query can have at most {MAX_PATTERNS} patterns.", value[2])
            if not (token := take(",", ";")):
                return patterns
            separator = token[0]

    def test(self) -> Expression:
        position = self.need("(")[2]
        test = self.expression()
        self.need(")")
        # A long chain of operators is deep too, without a bracket.
        level = [test]
        for _ in range(MAX_DEPTH + 1):
            level = [o for each in level if isinstance(each, Operation) for o in each.operands]
            if not level:
                return test
        raise self.fail(_TOO_DEEP, position)

    def expression(self, depth: int = 0, level: int = 0) -> Expression:
        if level == len(LEVELS):
            operand = self.operand(depth)
            self.tokens.after_operand()
            return operand
        left = self.expression(depth, level + 1)
        while operator := self.take(*LEVELS[level]):
            left = Operation(operator[0], (left, self.expression(depth, level + 1)))
            # Comparisons do not chain.
            if "=" in LEVELS[level]:
                break
        return left

    def operand(self, depth: int) -> Expression:
        kind, _, position = token = self.need("variable", *NAMES, *_VALUES, *FUNCTIONS, "(", "!")
        if depth > MAX_DEPTH:
            raise self.fail(_TOO_DEEP, position)
        if kind in ("!", "-"):
            return Operation("negate" if kind == "-" else kind, (self.operand(depth + 1),))
        if kind == "(":
            inner = self.expression(depth + 1)
            self.need(")")
            return inner
        if kind in FUNCTIONS:
            self.need("(")
            operands = [self.expression(depth + 1)]
            if self.take(","):
                operands.append(self.expression(depth + 1))
            self.need(")")
            if len(operands) != (wanted := 1 + (kind == "CONTAINS")):
                raise self.fail(f"{kind} takes {('one', 'two')[wanted - 1]}.", position)
            return Operation(kind.lower(), tuple(operands))
        if kind == "number" and (unit := self.take(*UNITS)):
            return Operation("*", (self.term(token), literal(SECONDS[unit[0]])))
        return self.place(token)

    def place(self, token: Token) -> Term | Variable:
        return _variable(token) if token[0] == "variable" else self.term(token)

    def stamp(self) -> Term | Variable:
        token = self.need("variable", *_VALUES)
        return _variable(token) if token[0] == "variable" else self.time_term(token)

    def time(self, token: Token) -> int:
        return int(self.time_term(token).value)

    def time_term(self, token: Token) -> Literal:
        term = self.term(token)
        try:
            time = Literal(spelling.time_of(term), term[1])
        except ValueError as error:
            raise self.fail(str(error), token[2]) from None
        self.query.times.setdefault(time, token[2])
        return time

    def term(self, token: Token) -> Term:
        kind, text, position = token
        if kind in NAMES or kind == "A":
            return self.name(token)
        datatype, language = STRING, None
        if kind == "-":
            text += self.need("number")[1]
        elif kind == "string" and (tag := self.take("language", "^^")):
            if tag[0] == "language":
                language = tag[1][1:]
            else:
                datatype = self.name(self.need(*NAMES))
        try:
            if kind == "string":
                return spelling.typed(spelling.unquoted(text), datatype, language)
            if kind in ("TRUE", "FALSE"):
                return literal(kind == "TRUE")
            return spelling.instant(text) if kind == "date" else spelling.number(text)
        except ValueError as error:
            raise self.fail(str(error), position) from None

    def name(self, token: Token) -> IRI:
        kind, text, position = token
        prefix, _, local = text.partition(":")
        if kind != "name":
            name = TYPE if kind == "A" else IRI(text[1:-1])
        elif prefix in self.query.prefixes:
            name = IRI(self.query.prefixes[prefix] + local)
        else:
            known = ", ".join(sorted(f"{each}:" for each in self.query.prefixes if each)[:20])
            message = f"The prefix {prefix}: is unknown. Declare it with PREFIX, or use {known}"
            raise self.fail(message, position)
        self.query.names.setdefault(name, position)
        return name


def _variable(token: Token) -> Variable:
    return Variable(token[1][1:], token[2])
