"""IPOPT's `halt_on_ampl_error`: the first function that is undefined ends the run, by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pfsqp.names import label
from pfsqp.problem import Vector
from pfsqp_bridges._starts import Altered

_INSIDE = 1e-6  # of a variable's size or range


class HaltingProblem(Altered):
    """IPOPT never evaluates on a bound, so an error that goes away just inside is none."""

    def objective(self, x: Vector) -> float:
        return self._checked(self._problem.objective, x, lambda _: "the objective")

    def constraints(self, x: Vector) -> Vector:
        return self._checked(self._problem.constraints, x, lambda i: label(self._problem, "row", i))

    def _checked(self, function: Callable[..., Any], x: Vector, name: Callable[[int], str]) -> Any:
        if np.isfinite(values := function(x)).all():
            return values
        lower, upper = self._problem.lower, self._problem.upper
        margin = _INSIDE * np.minimum(np.maximum(1.0, np.abs(x)), upper - lower)
        is_undefined = ~np.isfinite(function(np.clip(x, lower + margin, upper - margin)))
        for place in np.flatnonzero(is_undefined)[:1]:
            raise ValueError(f"Error evaluating {name(int(place))}, and halt_on_ampl_error is set")
        return values
