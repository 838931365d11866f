"""Finds the variables that a query uses where they have no value, or two meanings."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from monitoring.timeline.tql.errors import QueryError
from monitoring.timeline.tql.query import (
    FINISH,
    PRIME,
    START,
    Block,
    Query,
    Sequence,
    Variable,
    variables_in,
)


def check(query: Query) -> None:
    """Also fills in the columns of `SELECT *`."""
    if not query.where.patterns and not query.sequence:
        message = "The query ends too early. Expected WHERE, NEXT or WHILE."
        raise QueryError(message, query.text, len(query.text.rstrip()))
    names, primed = _check_block(query, query.where, []), []
    if sequence := query.sequence:
        _check_sequence(query, sequence)
        until = sequence.until.names if sequence.until else []
        names = [*names, *sequence.block.names, *until, START, FINISH]
        primed = [name + PRIME for name in sequence.block.names]
    query.columns = query.columns or [Variable(name) for name in dict.fromkeys(names)]
    if not query.columns:
        raise QueryError("The query has no variable to select.", query.text, 0)
    _require(query, query.wanted, names + primed)


def _fail(query: Query, variable: Variable, message: str) -> QueryError:
    return QueryError(f"?{variable.name} {message}", query.text, variable.position)


def _require(query: Query, variables: Iterable[Variable], bound: Collection[str]) -> None:
    for variable in variables:
        if variable.name not in bound:
            close = get_close_matches(variable.name, bound, 1)
            hint = f" Did you mean ?{close[0]}?" if close else ""
            raise _fail(query, variable, f"gets no value from a pattern here.{hint}")


def _check_block(
    query: Query, block: Block, given: list[str], changing: Collection[str] = ()
) -> list[str]:
    """Gives the names that have a value in it."""
    for variable in [each for pattern in block.patterns for each in pattern.variables]:
        if variable.name.endswith(PRIME):
            raise _fail(query, variable, "is a later value, which a pattern cannot bind.")
        if query.sequence and variable.name in (START, FINISH):
            raise _fail(query, variable, "is a time of the sequence. Use another name.")
        if variable.name in changing:
            message = "changes from step to step. Make it RIGID, or use another name in UNTIL."
            raise _fail(query, variable, message)
    bound = given + block.names
    for each in block.filters:
        _require(query, variables_in(each), bound)
    for inner in block.absent:
        _check_block(query, inner, bound, changing)
    return bound


def _check_sequence(query: Query, sequence: Sequence) -> None:
    given, names = query.where.names, sequence.block.names
    _check_block(query, sequence.block, given)
    constrained = sequence.rigid + sequence.all_rigid
    _require(query, constrained, names)
    for place, variable in enumerate(constrained):
        if variable in constrained[:place]:
            raise _fail(query, variable, "is already rigid.")
    fixed = given + [each.name for each in sequence.rigid]
    for each in sequence.likely:
        _require(query, variables_in(each), given + names + [name + PRIME for name in names])
        for variable in variables_in(each):
            name = variable.name.removesuffix(PRIME)
            if name != variable.name and (name in given or Variable(name) in constrained):
                message = "cannot change: it is rigid, or has its value from WHERE."
                raise _fail(query, Variable(name, variable.position), message)
    if sequence.until:
        _check_block(query, sequence.until, fixed, set(names) - set(fixed))
