"""A parsed query."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from monitoring.timeline.facts.model import IRI, Literal, Term

# What a sequence's first and last time are called.
START, FINISH = "start", "end"
# Marks the value at the next step in a constraint, and at the last step in a result.
PRIME = "'"


# Not frozen, which would triple the cost of making one.
@dataclass(slots=True, unsafe_hash=True)
class Variable:
    name: str
    position: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Expression", ...]


Expression = Term | Variable | Operation


def variables_in(expression: Expression) -> Iterator[Variable]:
    if isinstance(expression, Variable):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from variables_in(operand)


@dataclass(slots=True)
class Pattern:
    # By the number of the place in a fact: 1 to 3 for the statement, 4 to 6 for its times.
    places: dict[int, Term | Variable]
    # "latest", "retracted", or empty.
    mode: str = ""
    variables: list[Variable] = field(init=False)

    def __post_init__(self) -> None:
        self.variables = [each for each in self.places.values() if isinstance(each, Variable)]


@dataclass
class Block:
    patterns: list[Pattern] = field(default_factory=list)
    filters: list[Expression] = field(default_factory=list)
    absent: list["Block"] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The variables that its patterns bind, as they first appear."""
        return list({v.name: None for each in self.patterns for v in each.variables})


@dataclass
class Sequence:
    """`block` holds at a first step and `steps` more, and then up to `until` if there is one."""

    steps: int
    block: Block = field(default_factory=Block)
    rigid: list[Variable] = field(default_factory=list)
    all_rigid: list[Variable] = field(default_factory=list)
    likely: list[Expression] = field(default_factory=list)
    until: Block | None = None


@dataclass
class Query:
    text: str
    prefixes: dict[str, str]
    columns: list[Variable] = field(default_factory=list)
    distinct: bool = False
    where: Block = field(default_factory=Block)
    sequence: Sequence | None = None
    # "as_of", "between" or "throughout". An end that is None is open.
    scope: str = "as_of"
    start: int | None = None
    end: int | None = None
    # In place of those two: how many microseconds to look back from now.
    last: int | None = None
    valid_at: int | None = None
    # The variable to maximise, then those to group by.
    latest: list[Variable] = field(default_factory=list)
    # Each with whether it descends.
    order: list[tuple[Variable, bool]] = field(default_factory=list)
    limit: int | None = None
    # Where names and times stand in the text, for errors that depend on the facts.
    names: dict[IRI, int] = field(default_factory=dict)
    times: dict[Literal, int] = field(default_factory=dict)

    @property
    def is_distinct(self) -> bool:
        """Over a period, how often a row matches would depend on how time is cut up."""
        return self.distinct or self.scope == "between" or self.sequence is not None

    @property
    def wanted(self) -> list[Variable]:
        """The columns, then what else choosing and ordering the rows needs."""
        if not (self.latest or self.order):
            return self.columns
        return list(dict.fromkeys([*self.columns, *self.latest, *(v for v, _ in self.order)]))
