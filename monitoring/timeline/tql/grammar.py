"""TQL's grammar, and the words for a text that does not follow it."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from monitoring.timeline.tql.errors import QueryError

GRAMMAR = r"""
query: prefix* select where? sequence? _clause*
prefix: "PREFIX"i NAME IRI
select: "SELECT"i DISTINCT? ("*" | VARIABLE+)
where: "WHERE"i block
sequence: "NEXT"i NUMBER block until? | "WHILE"i block until
until: "UNTIL"i block

_clause: as_of | between | throughout | ever | last | valid_at | latest | order | limit
as_of: AS "OF"i _value
between: BETWEEN _value "AND"i _value
throughout: THROUGHOUT _value "AND"i _value
ever: EVER
last: LAST NUMBER UNIT
valid_at: VALID "AT"i _value
latest: LATEST VARIABLE ("PER"i VARIABLE+)?
order: ORDER "BY"i key+
key: VARIABLE (ASC | DESC)?
limit: LIMIT NUMBER

block: OPEN (triples? _break)* triples? "}"
_break: "." | filter | absent | rigid | likely
triples: (LATEST | RETRACTED)? _name said (";" said)*
said: (_name | A) object ("," object)*
object: (_name | _value) at? valid?
at: "AT"i (VARIABLE | _value)
valid: VALID (VARIABLE | _value) "TO"i (VARIABLE | _value)
filter: "FILTER"i "(" any ")"
absent: "NOT"i block
rigid: RIGID ALL? VARIABLE ("," VARIABLE)*
likely: LIKELY (VARIABLE (RISES | FALLS | WITHIN NUMBER) | "(" any ")")

?any: all | any OR all -> binary
?all: test | all BOTH test -> binary
?test: sum | sum COMPARISON sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: unary | product (STAR | SLASH) unary -> binary
?unary: _name | _constant | "(" any ")" | NUMBER UNIT -> duration
      | (BANG | MINUS) unary -> prefixed | FUNCTION "(" any ("," any)? ")" -> call

_name: VARIABLE | NAME | IRI
_value: _constant | negative
_constant: NUMBER | DATE | TRUTH | text
negative: MINUS NUMBER
text: STRING (LANGUAGE | "^^" (NAME | IRI))?

VARIABLE: /\?\w+'?/
NAME.3: /([^\W\d][\w-]*)?:([\w-]+([.:][\w-]+)*)?/
IRI.3: /<[^\s<>"?=\d(-][^\s<>"]*>/
DATE.2: /\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?/
NUMBER: /\d+(\.\d+)?([eE][+-]?\d+)?/
STRING: /"(\\.|[^"\\\n])*"/
LANGUAGE: /@[A-Za-z]+(-[A-Za-z0-9]+)*/
TRUTH: /(true|false)\b/i
UNIT: /(?a:(second|minute|hour|day|week)s?)\b/i
FUNCTION: /(?a:abs|bound|contains)\b/i
COMPARISON: /<=|>=|!=|<|>|=/
A: /a\b/
OPEN: "{"
OR: "||"
BOTH: "&&"
BANG: "!"
PLUS: "+"
MINUS: "-"
STAR: "*"
SLASH: "/"
%ignore /[\s\u200b\ufeff]+|#[^\n]*/
""" + "".join(
    f'{word}: "{word}"i\n'
    for word in "ALL AS ASC BETWEEN DESC DISTINCT EVER FALLS LAST LATEST LIKELY LIMIT ORDER "
    "RETRACTED RIGID RISES THROUGHOUT VALID WITHIN".split()
)

_KINDS = {
    "VARIABLE": "a variable",
    "NAME": "a name",
    "IRI": "a name",
    "A": "a name",
    **dict.fromkeys(("NUMBER", "DATE", "STRING", "TRUTH"), "a value"),
    **dict.fromkeys(("COMPARISON", "OR", "BOTH", "PLUS", "SLASH"), "an operator"),
    "FUNCTION": "a function",
    "UNIT": "a unit of time",
    "AS": "AS OF",
    "ORDER": "ORDER BY",
    "$END": "the end",
}
_UNSAID = ("LANGUAGE", "MINUS", "BANG")


@cache
def _parser() -> Lark:
    return Lark(GRAMMAR, start="query", parser="lalr")


def tree_of(text: str) -> Tree[Token]:
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            position, found = len(text.rstrip()), "The query ends too early."
        else:
            position = error.pos_in_stream or 0
            # The lexer may have read the start of a misspelt word as a keyword.
            while position and text[position - 1 : position + 1].isalpha():
                position -= 1
            word = re.split(r"\s", text[position : position + 30])[0]
            found = f"“{word}” cannot stand here."
            if word.startswith('"') and text[position:].partition("\n")[0].count('"') == 1:
                raise QueryError("This text has no closing quote.", text, position) from None
        raise QueryError(
            f"{found} Expected {_expected(text[:position])}.", text, position
        ) from None


def _expected(start: str) -> str:
    parser = _parser().parse_interactive(start)
    try:
        parser.exhaust_lexer()
    except UnexpectedInput:
        return "something else"
    words = sorted(
        {
            _KINDS.get(name) or _quoted(_parser().get_terminal(name).pattern.value)
            for name in parser.accepts()  # type: ignore[no-untyped-call]
            if name not in _UNSAID
        },
        key=lambda word: (not word.islower(), word),
    )
    return " or ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def _quoted(word: str) -> str:
    return word if word.isalpha() else f"“{word}”"
