"""The derivatives of a solution, from its KKT matrix with the active set as equations.

Vectors here have an entry for each variable, and then one for each row.
"""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfsqp._kernel import max_norm, reduced_gradient, row_sizes
from pfsqp.criteria import Criteria
from pfsqp.driver.run import Runner
from pfsqp.driver.solve import Memory, solve
from pfsqp.linear.system import KktSystem, Workspace
from pfsqp.model.bounds import Bounds
from pfsqp.model.optimality import measure
from pfsqp.model.precision import EPSILON
from pfsqp.model.user_problem import UserPoint, finite, reals
from pfsqp.names import listed
from pfsqp.options import Options
from pfsqp.problem import Mask, Vector

# Times the accuracy: a multiplier or a gap that may be zero, and one that is.
_NONE, _LEAST_PULL = 10.0, 1e-4
_TOLERANCE, _MOST_SOLVES = 1e-10, 20
_ONWARD = Options(
    max_iter=50, presolve=False, without="restarts+second_look+constraint_relaxation+kinks"
)
_LOST = 1e-4  # of a test vector, on its way through the matrix and its inverse
_RIDGE = 1e-12  # of the largest curvature
_FLATTEST = 1e-6  # a curvature: multipliers in smaller units would be lost in rounding
_DEGENERATE = "the solution is degenerate"
_WEAK = "a bound of {} holds with no multiplier, so these derivatives may be right on one side only"
_LOOSE = "nothing settles {}, as far as curvature tells"
_DEPENDENT = "the multipliers of {} are not unique, since active rows or bounds are dependent"


class Change(NamedTuple):
    """Derivatives along a direction, or a column for each of several."""

    x: Vector
    multipliers: Vector
    bound_multipliers: Vector


class Sensitivity:
    """It raises ValueError unless the point is a minimiser, and warns of what is in doubt.

    A point within tol may be off a bound that holds, and have curvature that the solution lacks.
    So the solve goes on from it, to as many digits as it can get.
    """

    def __init__(
        self, point: UserPoint, multipliers: Vector, tol: float, system: KktSystem
    ) -> None:
        problem, n = point.problem, point.problem.n
        if getattr(problem.source, "hessian", None) is None:
            raise ValueError("sensitivities need the exact Hessian, and this problem has none")
        problem.x0, problem.multipliers0 = point.x, multipliers
        options = replace(_ONWARD, tol=min(tol, _TOLERANCE))
        closer = solve(problem, Runner(options, Criteria(), Workspace(), ()), Memory())
        ends = (point, multipliers), (closer.point, closer.multipliers)
        point, multipliers = min(ends, key=lambda end: measure(*end).worst)
        # Their product is an error, so a gap and its multiplier may both be as large as its root.
        accuracy = math.sqrt(measure(point, multipliers).worst + EPSILON)
        self._problem, self._system, y = problem, system, problem.sense * multipliers
        self.sides, is_weak = _active_set(point, y, accuracy)
        self._factor(point, y * (self.sides[n:] != 0))
        is_row, is_lost = np.arange(self._null.size) >= n, self._null != 0
        self.undetermined = self._told({_LOOSE: is_lost & ~is_row, _DEPENDENT: is_lost & is_row})
        self._doubts = self.undetermined + self._told({_WEAK: is_weak})

    def warn(self, stacklevel: int) -> None:
        for doubt in self._doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=stacklevel + 1)

    def along(self, **directions: ArrayLike | None) -> Change:
        """`Solver.sensitivity` explains the directions."""
        problem, n, m, sense = self._problem, self._problem.n, self._problem.m, self._problem.sense
        given = {
            name: _columns(name, value, m if name.startswith(("row", "constraints")) else n)
            for name, value in directions.items()
            if value is not None
        }
        if not given:
            raise TypeError(f"give a direction, as one or more of {', '.join(directions)}")
        if len(counts := {value.shape[1] for value in given.values()}) > 1:
            raise ValueError(f"the directions have different numbers of columns: {sorted(counts)}")
        moves = np.zeros((n + m, *counts))
        _follow(moves[:n], problem.variables, self.sides[:n], given, "")
        _follow(moves[n:], problem.rows, self.sides[n:], given, "row_")
        moves[n:] -= given.get("constraints", 0.0)
        x, y, z = self._change(sense * given.get("gradient", 0 * moves[:n]), moves)
        is_one = all(np.ndim(value) < 2 for value in directions.values())  # type: ignore[arg-type]
        return Change(
            *(part[:, 0] if is_one else part for part in (x, sense * y + 0, sense * z + 0))
        )

    def inverse_reduced_hessian(self, independent: ArrayLike) -> Vector:
        n, chosen = self._problem.n, np.asarray(independent)
        is_list = chosen.ndim == 1 and chosen.dtype.kind in "iu"
        if not (is_list and 0 < chosen.size == np.intersect1d(chosen, np.arange(n)).size):
            raise ValueError(
                f"independent must list different indices from 0 to {n - 1}, not {independent!r}"
            )
        for j in chosen[self.sides[chosen] != 0][:1]:
            name = self._problem.variable_name(int(j))
            raise ValueError(f"{name} is on a bound, so it is no independent variable")
        pushes = np.zeros((n, chosen.size))
        pushes[chosen, np.arange(chosen.size)] = -1.0
        inverse = self.along(gradient=pushes).x[chosen]
        return 0.5 * (inverse + inverse.T)

    def _change(self, gradient: Vector, moves: Vector) -> Change:
        """For a minimisation, given the changes in ∇f − Jᵀy and in the active bounds."""
        n, x, null = self._problem.n, moves[: self._problem.n], self._null
        rhs = np.vstack([-gradient - self._hessian @ x, moves[n:] - self._jacobian @ x])
        # A symmetric system has a solution only if its right side is clear of the null space.
        if (np.abs(null @ rhs) > _LOST * (np.abs(null) @ np.abs(rhs))).any():
            raise ValueError(f"{'; '.join(self.undetermined)}; it has no derivatives this way")
        found = np.array([self._solved(column) for column in rhs.T]).reshape(rhs.T.shape).T
        x, y = x + found[:n], -found[n:]
        z = (gradient + self._hessian @ x - self._jacobian.T @ y) * (self.sides[:n, None] != 0)
        return Change(x, y, z)

    def _factor(self, point: UserPoint, y: Vector) -> None:
        """A singular matrix loses part of a vector, whatever the factors. That part is null."""
        system, n, self._jacobian = self._system, self._problem.n, point.jacobian
        self._hessian: Any = point.given_hessian(self._problem.sense, -y)
        is_held = np.append(self.sides[:n] != 0, self.sides[n:] == 0)
        self._diagonal, self._sizes = np.where(is_held, math.inf, 0.0), np.maximum(1, abs(point.x))
        system.load(self._hessian, self._jacobian)
        curvature = max(max_norm(self._hessian) * max_norm(self._sizes), _FLATTEST)
        units = np.append(self._sizes, curvature / _slopes(point))
        test = np.random.default_rng(0).uniform(0.5, 1.0, units.size) * units * ~is_held
        top = self._hessian @ test[:n] + self._jacobian.T @ test[n:]
        image = np.append(top, self._jacobian @ test[:n])
        system.factoriser.forget_troubles()
        # Fast factors, then exact ones, and then with a ridge that picks an answer of little move.
        for ridge in 0.0, _RIDGE, 0.0:
            is_convex, lost = system.factor(self._diagonal, self._sizes), test - self._solved(image)
            self._null = np.where(np.abs(lost) <= _LOST * units, 0.0, lost)
            if is_convex and not self._null.any():
                return
            system.factoriser.improve(math.inf, math.inf)
            self._diagonal = self._diagonal + ridge * (self._null != 0) * curvature / units**2
        if not is_convex:
            raise ValueError(f"{_DEGENERATE}: it is no strict minimiser on its active set")

    def _told(self, faults: dict[str, Mask]) -> list[str]:
        return [
            f"{_DEGENERATE}: {words.format(listed(self._name, np.flatnonzero(marks)))}"
            for words, marks in faults.items()
            if marks.any()
        ]

    def _name(self, place: int) -> str:
        problem, n = self._problem, self._problem.n
        return problem.variable_name(place) if place < n else problem.row_name(place - n)

    def _solved(self, rhs: Vector) -> Vector:
        system = self._system
        while True:
            answer = system.solve(rhs, _TOLERANCE, _MOST_SOLVES, is_noisy=False)
            if answer.error <= 1 or not system.factoriser.improve(*answer[1:]):
                return answer.vector
            system.factor(self._diagonal, self._sizes)


def _slopes(point: UserPoint) -> Vector:
    return np.where((slopes := row_sizes(point.jacobian)) > 0, slopes, 1.0)


def _active_set(point: UserPoint, y: Vector, accuracy: float) -> tuple[Vector, Mask]:
    """The side that holds, and whether gap and multiplier may both be zero."""
    problem, slopes = point.problem, np.append(np.ones(point.x.size), _slopes(point))
    below, above = np.hstack(
        [
            problem.variables.steps_from(point.x, math.inf),
            problem.rows.steps_from(point.constraints, math.inf),
        ]
    )
    z = reduced_gradient(problem.sense * point.gradient, point.jacobian, y)
    pulls = np.append(z, y) * slopes / max(1.0, max_norm(point.gradient))
    is_equal = np.append(*(b.lower == b.upper for b in (problem.variables, problem.rows)))
    sides = np.where(np.where(is_equal, pulls > 0, -below < above), 1, -1)
    moves, values = np.where(sides > 0, below, above), np.append(point.x, point.constraints)
    gaps = -sides * moves / np.maximum(slopes, np.abs(values))
    is_active = is_equal | (sides * pulls - gaps > _LEAST_PULL * accuracy)
    is_weak = (np.maximum(np.abs(gaps), np.abs(pulls)) <= _NONE * accuracy) & ~is_equal
    return sides * is_active, is_weak


def _follow(
    moves: Vector, bounds: Bounds, sides: Vector, given: dict[str, Vector], prefix: str
) -> None:
    """Enters how the active bounds move. An equality follows the one side that is given."""
    lower, upper = given.get(f"{prefix}lower"), given.get(f"{prefix}upper")
    for side, own, other in (1, lower, upper), (-1, upper, lower):
        if own is not None:
            follows = (sides == side) | ((bounds.lower == bounds.upper) & (other is None))
            moves[follows] = own[follows]


def _columns(name: str, value: Any, size: int) -> Vector:
    array = reals(name, value.toarray() if hasattr(value, "toarray") else value)
    if array.ndim not in (1, 2) or len(array) != size:
        raise ValueError(f"{name} has shape {array.shape}, but must be ({size},) or ({size}, k)")
    finite(name, array.ravel())
    return array if array.ndim == 2 else array[:, None]
