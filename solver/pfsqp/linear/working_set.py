"""The primal-dual active-set method: one factorisation a guess, changing many bounds at once.

It ends at once when the working set is nearly right, as it is in most SQP iterations, but it
has no guarantee of convergence, so it gives up early.
"""

import math
import time
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import Program, QpPoint, max_norm, solve_quickly
from pfsqp.linear.factoriser import REGULARISATION
from pfsqp.linear.qp import Region, Status
from pfsqp.linear.system import MOST_SOLVES, KktSystem
from pfsqp.problem import Vector

Sides: TypeAlias = NDArray[np.int8]  # +1 at the lower bound, −1 at the upper, 0 between them

ACCURATE = 10.0  # tolerances of 1e-10: the error at which a QP is solved
_TIGHT = 1e-11  # of each block's right-hand side
_MOST_ROUNDS = 10
_SETBACK = (
    0.7  # of the fewest wrong guesses: two rounds that leave more show that the method is lost
)
_QUICK = REGULARISATION, _TIGHT, ACCURATE, MOST_SOLVES, _MOST_ROUNDS


class Model(NamedTuple):
    """gradientᵀs + ½sᵀ(hessian + ridge·I)s, plus ½‖violation‖² if the rows are soft."""

    hessian: Any
    gradient: Vector
    region: Region
    ridge: float = 0.0
    is_soft: bool = False


class Guess(NamedTuple):
    status: Status
    point: QpPoint
    sides: Sides


class WorkingSetMethod:
    def __init__(self, system: KktSystem, model: Model, deadline: float = math.inf) -> None:
        hessian, gradient, region, ridge, is_soft = model
        system.load(hessian, region.jacobian, ridge)
        system.factoriser.start_afresh(expects_singularity=True)
        bounds = region.lower, region.upper, region.row_lower, region.row_upper
        self.program = Program(system.kkt, gradient, *bounds, is_soft)
        self._system, self._deadline = system, deadline

    def solve(self, start: QpPoint, sides: Sides, rounds: int = _MOST_ROUNDS) -> Guess:
        """It fails at the very start if the first guess has no minimiser."""
        program, failure = self.program, Guess(Status.FAILED, start, sides)
        fewest, setbacks = math.inf, 0
        for _ in range(rounds):
            if (point := self._minimiser_on(start, sides)) is None:
                break
            revised = program.revised(point, sides)
            changes = int(np.count_nonzero(revised != sides))
            if not changes and max(program.errors(point)) <= ACCURATE:
                return Guess(Status.SOLVED, point, sides)
            if program.is_disproved(start, point):
                return Guess(Status.INFEASIBLE, point, sides)
            failure = Guess(Status.FAILED, point, sides)
            setbacks += changes > _SETBACK * fewest
            if not changes or setbacks == 2 or time.perf_counter() >= self._deadline:
                break
            sides, fewest = revised, min(fewest, changes)
        return failure

    def _minimiser_on(self, start: QpPoint, sides: Sides) -> QpPoint | None:
        """With the working set as equations; None if the model is not convex there."""
        program, system = self.program, self._system
        is_convex = system.factor(program.diagonal(sides), system.ones)
        if not (is_convex or (program.is_surely_convex and system.factoriser.has_factors)):
            return None
        point, rhs = self.program.onto(start, sides)
        answer = self._system.solve(rhs, _TIGHT, is_noisy=False)
        is_finite = max_norm(answer.vector) < math.inf
        return self.program.moved(point, answer.vector) if is_finite else None


def minimize_quickly(
    system: KktSystem, model: Model, multipliers: Vector | None, sides: Sides | None
) -> tuple[Vector, Vector, float, Sides] | None:
    """The same method in one call of the kernel, which gives up at the first trouble."""
    hessian, gradient, region, ridge, _ = model
    system.load(hessian, region.jacobian, ridge)
    if (factors := system.factoriser.plain_factors) is None:
        return None
    bounds = region.lower, region.upper, region.row_lower, region.row_upper
    system.factoriser.has_factors = False
    rounds, found = solve_quickly(
        system.kkt, factors, gradient, *bounds, multipliers, sides, _QUICK
    )
    system.factorisations += rounds * (found is not None)  # else the general method counts them
    return found
