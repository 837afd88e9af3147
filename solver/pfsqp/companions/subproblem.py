"""A nonlinear subproblem of a companion method, solved by pfsqp itself."""

from collections.abc import Callable
from dataclasses import dataclass

from pfsqp.options import Options
from pfsqp.problem import Matrix, Vector
from pfsqp.result import Outcome, Result
from pfsqp.solver import solve


@dataclass(frozen=True, kw_only=True)
class Subproblem:
    """A `Problem` put together from functions."""

    x0: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    constraints: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    hessian: Callable[[Vector, float, Vector], Matrix] | None = None
    multipliers0: Vector | None = None

    def solve(self, options: Options) -> Result:
        """Ctrl-C is passed on, since it is meant for the whole method."""
        result = solve(self, options)
        if result.outcome is Outcome.INTERRUPTED:
            raise KeyboardInterrupt
        return result
