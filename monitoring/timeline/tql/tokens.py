"""A query's text as tokens, and the words for one that cannot stand where it does."""

import re

from monitoring.timeline.tql.errors import QueryError

# Its kind, its text and its position. The kind of a keyword or a sign is itself, in capitals.
Token = tuple[str, str, int]

END = "end"
NAMES = ("name", "iri")
CONSTANTS = ("number", "date", "string", "TRUE", "FALSE")
FUNCTIONS = ("ABS", "BOUND", "CONTAINS")
_LENGTHS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": 86_400, "WEEK": 604_800}
SECONDS = _LENGTHS | {f"{unit}S": seconds for unit, seconds in _LENGTHS.items()}
UNITS = tuple(SECONDS)
# From loosest to tightest.
LEVELS = (("||",), ("&&",), ("=", "!=", "<", "<=", ">", ">="), ("+", "-"), ("*", "/"))

_TOKEN = re.compile(
    r"""(?:[\s\u200b\ufeff]++|\#[^\n]*+)*+(?:
      (?P<variable> \?\w+'? )
    | (?P<name> (?:[^\W\d][\w-]*+)?:(?:[\w-]+(?:[.:][\w-]+)*)? )
    | (?P<iri> <[^\s<>"?=\d(-][^\s<>"]*+> )
    | (?P<date> \d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)? )
    | (?P<number> \d+(?:\.\d+)?(?:[eE][+-]?\d+)? )
    | (?P<string> "(?:\\.|[^"\\\n])*+" )
    | (?P<language> @[A-Za-z]+(?:-[A-Za-z0-9]+)* )
    | (?P<fixed> [A-Za-z]+ | [<>!]= | \|\| | && | \^\^ | [!-~] )
    | (?P<other> . )
    | (?P<end> \Z )
    )""",
    re.VERBOSE,
)
_KINDS = {
    "variable": "a variable",
    **dict.fromkeys((*NAMES, "A"), "a name"),
    **dict.fromkeys(CONSTANTS, "a value"),
    **{sign: "an operator" for level in LEVELS for sign in level},
    **dict.fromkeys(FUNCTIONS, "a function"),
    **dict.fromkeys(UNITS, "a unit of time"),
    "*": "“*”",
    "AS": "AS OF",
    "ORDER": "ORDER BY",
    END: "the end",
}
_UNSAID = ("language", "-", "!")


class Tokens:
    """Notes the kinds that were looked for in vain at the next token, to say what was expected."""

    def __init__(self, text: str) -> None:
        self.text, self._end = text, 0
        self._advance()

    def _advance(self) -> None:
        found = _TOKEN.match(self.text, self._end)
        assert found is not None
        kind = found.lastgroup or END
        text = found[kind]
        self.kind = text.upper() if kind == "fixed" else kind
        self.position, self._end = found.span(kind)
        self._word = text
        self._tried: tuple[str, ...] = ()

    def take(self, *kinds: str) -> Token | None:
        if self.kind not in kinds:
            self._tried += kinds
            return None
        token = self.kind, self._word, self.position
        self._advance()
        return token

    def need(self, *kinds: str) -> Token:
        if token := self.take(*kinds):
            return token
        raise self._unexpected()

    def after_operand(self) -> None:
        """No name can follow one, so in `?a<:b&&?c>1` the bracket is a comparison."""
        if self.kind == "iri":
            self.kind, self._word, self._end = "<", "<", self.position + 1

    def _unexpected(self) -> QueryError:
        text, position = self.text, self.position
        if self.kind == '"':
            return QueryError("This text has no closing quote.", text, position)
        if self.kind == END:
            position, found = len(text.rstrip()), "The query ends too early."
        else:
            found = f"“{text[position : position + 30].split()[0]}” cannot stand here."
        said = {_KINDS.get(kind) or _quoted(kind) for kind in self._tried if kind not in _UNSAID}
        if "an operator" in said:
            said.discard("“*”")
        words = sorted(said, key=lambda word: (not word.islower(), word))
        expected = " or ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
        return QueryError(f"{found} Expected {expected}.", text, position)


def _quoted(word: str) -> str:
    return word if word.isalpha() else f"“{word}”"
