"""Finds values that satisfy a formula, with z3, within a budget of time."""

import threading
import time
from typing import Any

from policies.reasoning.errors import Undecided
from policies.reasoning.formulas import (
    Among,
    Formula,
    Junction,
    Model,
    Variable,
    given,
    nodes_of,
    runs_of,
    variables_of,
)

TIMEOUT = 20.0
_GUESSED = 2000
# A z3 context takes 10 ms to make, and must not be used by two threads at once.
_thread = threading.local()


class Solver:
    """All its questions share `timeout` seconds."""

    def __init__(self, timeout: float = TIMEOUT) -> None:
        self._timeout, self._end = timeout, time.monotonic() + timeout

    def remaining(self) -> float:
        if (seconds := self._end - time.monotonic()) <= 0:
            raise self._late()
        return seconds

    def solve(self, formula: Formula) -> Model | None:
        """Values for the variables that it mentions, or None if there are none."""
        seconds = self.remaining()
        if isinstance(formula, bool):
            return {} if formula else None
        # Most questions have many answers, and the first that comes to hand spares a call.
        if formula.size < _GUESSED and (masks := _guess(formula, {})) is not None:
            masks = {variable: masks.get(variable, 1) for variable in variables_of(formula)}
            return {variable: (mask & -mask).bit_length() - 1 for variable, mask in masks.items()}
        return self._ask_z3(formula, seconds)

    def _ask_z3(self, formula: Formula, seconds: float) -> Model | None:
        import z3

        if not hasattr(_thread, "solver"):
            _thread.solver, _thread.declared = z3.SimpleSolver(ctx=z3.Context()), 0
            z3.Z3_enable_concurrent_dec_ref(_thread.solver.ctx.ref())
        solver: Any = _thread.solver
        names = {variable: f"v{number}" for number, variable in enumerate(variables_of(formula))}
        # Declarations outlast a pop.
        for number in range(_thread.declared, len(names)):
            solver.from_string(f"(declare-const v{number} Int)")
            _thread.declared += 1
        solver.push()
        try:
            # As text, since building terms through the bindings costs more than solving them.
            solver.from_string(_script(formula, names))
            solver.set(timeout=int(min(seconds, 86_400) * 1000) + 1)
            if (answer := solver.check()) == z3.unsat:
                return None
            if answer != z3.sat:
                raise self._late()
            found = solver.model()
            values = {each.name(): found[each].as_long() for each in found.decls()}
            return {variable: values.get(name, 0) for variable, name in names.items()}
        finally:
            solver.pop()

    def _late(self) -> Undecided:
        return Undecided(f"The reasoner did not finish in {self._timeout:g} seconds.")


def _guess(formula: Among | Junction, masks: dict[Variable, int]) -> dict[Variable, int] | None:
    """Narrows the values by the first alternative that fits. Failing proves nothing."""
    if isinstance(formula, Among):
        mask = masks.get(formula.variable, -1) & formula.mask
        return {**masks, formula.variable: mask} if mask else None
    if not formula.is_all:
        return next(filter(None, (_guess(part, masks) for part in formula.parts)), None)
    for part in reversed(formula.parts):
        if (narrowed := _guess(part, masks)) is None:
            return None
        masks = narrowed
    return masks


def _script(formula: Formula, names: dict[Variable, str]) -> str:
    """SMT-LIB in which each variable is an integer, and each shared part is written once."""
    lines = [f"(assert (<= 0 {name} {variable.size - 1}))" for variable, name in names.items()]
    terms: dict[Among | Junction, str] = {}
    bindings: list[str] = []
    for node in nodes_of(formula):
        if isinstance(node, Among):
            name = names[node.variable]
            ranges = " ".join(f"(<= {low} {name} {high})" for low, high in runs_of(node.mask))
            terms[node] = f"(or {ranges})"
        else:
            terms[node] = f"n{len(bindings)}"
            parts = " ".join(terms[part] for part in node.parts)
            bindings.append(f"(let (({terms[node]} ({'and' if node.is_all else 'or'} {parts})))")
    return "".join(
        [*lines, "(assert ", *bindings, f"n{len(bindings) - 1}", ")" * len(bindings), ")"]
    )


def plainest(formula: Formula, model: Model) -> Model:
    """Another model, in which each variable has the most preferred value that the others allow."""
    model = dict(model)
    for variable in list(model):
        rest = given(formula, {other: model[other] for other in model if other is not variable})
        mask = rest.mask if isinstance(rest, Among) else -1
        model[variable] = next(value for value in variable.choices() if mask >> value & 1)
    return model
